"""What differs between two runs, and what that did to each bound."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.review.reviewer import review_words
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import user_references

# The numbers of a table that are results. The ends of confidence intervals would only repeat them.
_RESULT = re.compile(
    r"(vertical_)?(p[\d_]+|max|rms|overbound_sigma)_(m|mm_s|mm_km)|samples|unbounded|denied_share|availability|"
    r"(growth|one_in_a_billion|limit)_mm_s|(overbound_)?(intercept_m|slope_m_per_1000km)|threat_sigma_m"
)
_BOUND_COLUMNS = ["table", "row", "column", "before", "after", "change_percent", "verdict_before", "verdict_after"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each table holds only what differs. `unchanged` names the tables of bounds that are the same in both."""

    settings: pd.DataFrame
    inputs: pd.DataFrame
    station_days: pd.DataFrame
    bounds: pd.DataFrame
    unchanged: list[str]


def compare_runs(before: Selection, after: Selection) -> Comparison:
    bounds, unchanged = [], []
    for name, analysis in ANALYSES.items():
        units = [run.view.products.get(name) for run in (before, after)]
        if not all(units):
            continue
        products = [run.product(name) for run in (before, after)[: len(set(units))]]
        for table, make in analysis.tables.items():
            tables = [make(product) for product in products]
            if any(map(_RESULT.fullmatch, tables[0])):
                changed = _changed_bounds(tables[0], tables[-1]).assign(table=table) if len(tables) > 1 else ()
                if len(changed):
                    bounds.append(changed)
                else:
                    unchanged.append(table)
    return Comparison(
        _differences("setting", _settings(before), _settings(after)),
        _differences("file", _inputs(before), _inputs(after)),
        _differences("station_day", _station_days(before), _station_days(after)),
        pd.concat(bounds, ignore_index=True)[_BOUND_COLUMNS] if bounds else pd.DataFrame(columns=_BOUND_COLUMNS),
        unchanged,
    )


def _differences(name: str, before: dict[str, str], after: dict[str, str]) -> pd.DataFrame:
    rows = [(key, before.get(key, "absent"), after.get(key, "absent")) for key in sorted(before | after)]
    return pd.DataFrame([row for row in rows if row[1] != row[2]], columns=[name, "before", "after"])


def _settings(run: Selection) -> dict[str, str]:
    (manifest,) = run.manifests()
    sections = manifest.settings | {name: run.about(name)["settings"] for name in run.view.products}
    values = {f"{section}.{key}": value for section, fields in sections.items() for key, value in fields.items()}
    flat = {key: json.dumps(value) for key, value in values.items() if key != "exclusions.intervals"}
    for interval in run.view.exclusions:
        tracks = f"{interval['station'] or 'all'} {interval['satellite'] or 'all'}"
        flat[f"exclusion {tracks} {interval['start']} to {interval['end']}"] = interval["reason"]
    for quantity, reference in user_references(run).items():
        flat[f"reference {quantity}"] = f"{reference.value:g} ({reference.source})"
    return flat | {"software": manifest.software} | {f"product {name}": "made" for name in run.view.products}


def _inputs(run: Selection) -> dict[str, str]:
    return {file.file: f"{file.status} {file.sha256[:12]}".strip() for file in run.manifests()[0].files}


def _station_days(run: Selection) -> dict[str, str]:
    return {
        f"{entry.station} {record.day}": f"{entry.samples:,} samples, version {entry.truth.partition('/')[2][:8]}"
        for record in run.days()
        for entry in record.stations
    }


def _changed_bounds(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """A row is known by the fewest first columns that tell the rows apart, and by a horizon or distance after them."""
    columns = list(before)
    size = next(
        n
        for n in range(1, len(columns) + 1)
        if not any(table.duplicated(columns[:n]).any() for table in (before, after))
    )
    if size < len(columns) and columns[size] in ("horizon_s", "distance_from_km"):
        size += 1
    keys, results = columns[:size], [name for name in columns[size:] if _RESULT.fullmatch(name)]

    def labelled(table: pd.DataFrame) -> pd.DataFrame:
        labels = [", ".join(map(_label, keys, row)) for row in table[keys].to_numpy(object)]
        return table[results].astype(float).set_axis(labels)

    old, new = labelled(before), labelled(after)
    rows = old.index.union(new.index, sort=False)
    was, now = old.reindex(rows).to_numpy(), new.reindex(rows).to_numpy()
    row, column = np.nonzero((was != now) & ~(np.isnan(was) & np.isnan(now)))
    was, now = was[row, column], now[row, column]
    percent = np.round(100 * (now / np.where(was == 0, np.nan, was) - 1), 2)
    found = {"row": rows[row], "column": np.array(results, object)[column], "before": was, "after": now}
    largest = np.isin(found["column"], ("max_m", "max_mm_s"))
    for name, table, labels in (("verdict_before", before, old.index), ("verdict_after", after, new.index)):
        words = pd.Series([review_words(case).removeprefix("; ") for case in table.itertuples()], labels, object)
        found[name] = np.where(largest, words.reindex(rows[row]).fillna(""), "")
    return pd.DataFrame(found | {"change_percent": percent})


def _label(column: str, value: Any) -> str:
    return value if isinstance(value, str) else f"{column} {value:g}"

"""A table as the templates show it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import pandas as pd
from markupsafe import Markup

from iono_pipeline.analyses.core.figures import pair_links
from iono_pipeline.analyses.review.reviewer import REVIEW_COLUMNS
from iono_pipeline.charts.links import window_links
from iono_pipeline.report.table_words import HEADING_PREFIXES, HEADINGS, cell_words

_TRACK_KEYS = {f"{end}_{name}": name for end in ("max", "first") for name in ("station", "satellite", "time")}
_TRACK_KEYS |= {"second_station": "other_station", "second_satellite": "other_satellite"}
_UNITS = {"m_per_1000km": "m/1000 km", "mm_km": "mm/km", "mm_s": "mm/s", "m_s": "m/s", "deg": "°", "nt": "nT"}
_UNITS |= {unit: unit for unit in ("m", "mm", "km", "s", "ns", "sfu")} | {"percent": "%", "tecu_min": "TECU/min"}
_WORDS = {"max": "largest", "give": "GIVE", "igp": "grid point", "rms": "RMS", "sha256": "SHA-256", "dst": "Dst"}
_WORDS |= {"roti": "ROTI", "aatr": "AATR", "kp": "Kp", "lat": "latitude", "lon": "longitude"}


def table_cells(table: pd.DataFrame, most_rows: int, hidden: Sequence[str] = ()) -> dict[str, Any]:
    """Each cell's text and class. Columns that are empty throughout are left out, and `hidden` ones only make links."""
    shown = table.head(most_rows)
    weak = shown["unsupported"].str.split() if "unsupported" in shown else [()] * len(shown)
    shown = _review_beside_its_maximum(shown)
    shown = shown.drop(columns=["unsupported", "simulated", *hidden], errors="ignore")
    shown = shown.dropna(axis="columns", how="all") if len(shown) else shown
    numeric = [pd.api.types.is_numeric_dtype(shown[name].infer_objects()) for name in shown]
    names, classes = list(shown), ["number" if is_number else "" for is_number in numeric]
    rows = [
        [
            (_cell(name, value), "weak number" if name in unsupported else its_class)
            for name, value, its_class in zip(names, row, classes, strict=True)
        ]
        for row, unsupported in zip(shown.to_numpy(object), weak, strict=True)
    ]
    head = [(name, heading(name), is_number) for name, is_number in zip(shown, numeric, strict=True)]
    return {"head": head, "rows": rows, "more": len(table) - len(rows), "tracks": _tracks(table.head(most_rows))}


def _review_beside_its_maximum(table: pd.DataFrame) -> pd.DataFrame:
    """Exports have these columns last, where a reader of a wide page would miss them."""
    review = [name for name in (*REVIEW_COLUMNS, "is_lower_limit") if name in table]
    others = [name for name in table if name not in review]
    maximum = next((name for name in ("max_m", "max_mm_s", "verdict") if name in others), None)
    at = others.index(maximum) + 1 if maximum else len(others)
    return table[[*others[:at], *review, *others[at:]]]


def _tracks(table: pd.DataFrame) -> list[dict[str, str]]:
    """Where each row leads, if the table names a station, a satellite and a time."""
    if "max_first" in table:
        return pair_links(table)
    table = table.rename(columns=lambda name: _TRACK_KEYS.get(name, name))
    if not {"station", "satellite", "time"} <= set(table):
        return []
    table = table.loc[:, ~table.columns.duplicated(keep="last")]
    more = {name: table[name] for name in ("horizon_s", "model", "other_station", "other_satellite") if name in table}
    more |= {"model": "linear"} if "denied_share" in table and "model" not in table else {}
    return window_links(table["station"], table["satellite"], table["time"], **more)


@lru_cache(maxsize=1024)
def heading(column: str) -> str:
    """A column's name in words, with its unit: `p99_9_mm_s` is "99.9% (mm/s)"."""
    suffix = max((unit for unit in _UNITS if column.endswith(f"_{unit}")), key=len, default="")
    name = column.removesuffix(f"_{suffix}") if suffix else column
    return _name_in_words(name) + (f" ({_UNITS[suffix]})" if suffix else "")


def _name_in_words(name: str) -> str:
    if name in HEADINGS:
        return HEADINGS[name]
    for prefix, words in HEADING_PREFIXES.items():
        if name.startswith(prefix):
            return words + name.removeprefix(prefix).replace("_", " ")
    name = re.sub(r"^(p[\d_]+)_events$", r"episodes_that_reach_\1", name)
    name = re.sub(r"^max(?=_(station|satellite|time|source|first|second|verdict)$)", "its", name)
    name = re.sub(r"^(max_)?is_lower_limit$", "lower_limit", name)
    name = re.sub(r"(?<![^_])p(\d+(?:_\d+)?)", lambda bound: bound[1].replace("_", ".") + "%", name)
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def _cell(column: str, value: Any) -> str:
    """A key is shown in words, with the name that exports give it as a tooltip."""
    if isinstance(value, str) and (words := cell_words(column, value)) != value:
        return Markup('<span title="{}">{}</span>').format(value, words)
    return cell_text(value)


def cell_text(value: Any) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < abs(value) < 0.001 else f"{value:.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)

"""Histograms as a product with containment bounds, and that product as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.review.reviewer import REVIEW_COLUMNS
from iono_pipeline.columns import Array
from iono_pipeline.stats.histogram import bin_edges
from iono_pipeline.stats.plain_bootstrap import TOO_NARROW, plain_intervals
from iono_pipeline.stats.resampling import CONFIDENCE, bound_intervals, events_reaching

_EMPTY = {"f": np.nan, "i": 0, "O": ""}


def bound_name(percent: float, unit: str = "m") -> str:
    return f"p{percent:g}_{unit}".replace(".", "_")


def rounded_up(values: Array) -> Array:
    return np.ceil(values * 1e6) / 1e6


def containment_rows(partial: Partial, percents: Sequence[float], unit: str = "m") -> xr.Dataset:
    """The bounds of each histogram, along `row`. `unit` is as names end in it: m, mm_s or mm_km."""
    histograms, units = partial.histograms, {"units": unit.replace("_", "/")}
    maximum = np.round(histograms.maximum, 6)
    resample = plain_intervals if partial.plain_bootstrap else bound_intervals
    intervals = resample(histograms, partial.blocks, percents)
    unsupported = [
        " ".join(bound_name(percent, unit) for percent, supported in zip(percents, row, strict=True) if not supported)
        for row in np.array([histograms.supports(percent) for percent in percents]).T
    ]
    plain = {
        "samples": (histograms.samples, "samples"),
        "max_origin": (histograms.origin, "where the largest value came from"),
        "unsupported": (np.array(unsupported, object), "bounds with fewer than 1/(1 - p) samples"),
        "resampled": (intervals.blocks, "independent episodes that have samples"),
        "interval_note": (intervals.note, "why confidence intervals are blank"),
    }
    if partial.blocks and not partial.plain_bootstrap:
        for percent, events in zip(percents, events_reaching(histograms, partial.blocks, percents).T, strict=True):
            plain[bound_name(percent, "events")] = (events, f"independent episodes that reach the {percent:g}% bound")
    measured = {
        f"max_{unit}": (maximum, "largest absolute value"),
        f"overbound_sigma_{unit}": (rounded_up(histograms.overbound_sigma()), "sigma of the Gaussian overbound"),
    }
    highest = maximum if partial.plain_bootstrap else np.inf
    for column, percent in enumerate(percents):
        for part, meaning, values, ceiling in (
            ("", "containment bound", histograms.bound(percent), maximum),
            ("low_", f"bound: lower end of its {CONFIDENCE:.0%} interval", intervals.low[:, column], maximum),
            ("high_", f"bound: upper end of its {CONFIDENCE:.0%} interval", intervals.high[:, column], highest),
        ):
            measured[bound_name(percent, part + unit)] = (
                np.minimum(rounded_up(values), ceiling),
                f"{percent:g}% {meaning}",
            )
    edges = bin_edges(histograms.counts.shape[1])
    return xr.Dataset(
        {
            "counts": (("row", "bin"), histograms.counts, {"long_name": "samples in each bin of absolute value"}),
            **{name: ("row", values, {"long_name": meaning}) for name, (values, meaning) in plain.items()},
            **{name: ("row", values, {"long_name": meaning} | units) for name, (values, meaning) in measured.items()},
        },
        {
            "group": ("row", histograms.group),
            "position": ("row", histograms.position),
            f"bin_from_{unit}": ("bin", edges[:-1], units),
            f"bin_to_{unit}": ("bin", edges[1:], units),
        },
    )


def containment_product(
    partial: Partial, group: str, groups: Sequence[str], position: str, percents: Sequence[float]
) -> xr.Dataset:
    """The same in metres, on a grid of `group` by `position`. A cell without samples has bounds of NaN."""
    rows, histograms = containment_rows(partial, percents), partial.histograms
    positions = np.unique(histograms.position)
    cell = [groups.index(name) for name in histograms.group], np.searchsorted(positions, histograms.position)
    variables = {}
    for name, variable in rows.data_vars.items():
        values = variable.values.astype(object) if variable.dtype.kind in "OUT" else variable.values
        grid = np.full((len(groups), len(positions), *variable.shape[1:]), _EMPTY[values.dtype.kind], values.dtype)
        grid[cell] = values
        variables[name] = xr.Variable((group, position, *variable.dims[1:]), grid, variable.attrs)
    coordinates = {
        group: (group, np.array(groups, object)),
        position: (position, positions, {"units": position.rpartition("_")[2]}),
        **{name: rows[name].variable for name in ("bin_from_m", "bin_to_m")},
    }
    return xr.Dataset(variables, coordinates)


def containment_table(product: xr.Dataset, percents: Sequence[float], unit: str = "m") -> pd.DataFrame:
    """One row for each histogram that has samples. A product of an earlier release lacks the last columns."""
    first = ["samples", *(bound_name(percent, unit) for percent in percents), f"max_{unit}", "unsupported"]
    ends = [bound_name(percent, f"{end}_{unit}") for percent in percents for end in ("low", "high")]
    last = [f"overbound_sigma_{unit}", "resampled", *ends]
    last += [name for name in REVIEW_COLUMNS if name in product]
    last += [*(bound_name(percent, "events") for percent in percents), "interval_note"]
    present = [name for name in (*first, "max_origin", *last) if name in product]
    table = product[present].to_dataframe(product["samples"].dims).reset_index().drop(columns="row", errors="ignore")
    labels = [name for name in table if name not in present]
    if "interval_note" not in table:
        table["interval_note"] = TOO_NARROW
    return table[table["samples"] > 0].reindex(columns=[*labels, *first, "max_origin", *last]).reset_index(drop=True)


def spelled_out(table: pd.DataFrame, parts: Sequence[str], order: Sequence[str] = ()) -> pd.DataFrame:
    """The table with columns for the tab-separated `parts` of `max_origin` in its place, in `order` if there is one."""
    at = table.columns.get_loc("max_origin")
    split = pd.DataFrame([origin.split("\t", len(parts) - 1) for origin in table["max_origin"]], table.index, parts)
    return pd.concat([table.iloc[:, :at], split[list(order or parts)], table.iloc[:, at + 1 :]], axis=1)


def whole_if_possible(values: pd.Series) -> pd.Series:
    return values.astype(int) if (values % 1 == 0).all() else values

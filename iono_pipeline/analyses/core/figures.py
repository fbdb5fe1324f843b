"""What the figures of several analyses share: histograms under bound curves, tails, and tracks through time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.containment import bound_name
from iono_pipeline.analyses.core.spatial import pair_end
from iono_pipeline.charts.chart import (
    BLACK,
    DASHES,
    GREEN,
    ORANGE,
    PINK,
    Axis,
    Cells,
    Scale,
    Series,
    centres,
)
from iono_pipeline.charts.links import window_links
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.stats.histogram import bin_edges

TIME = Axis("GPS time")
SAMPLES = Scale("Samples", log=True, palette="pale")
SHARE_BEYOND = Axis("Share of samples at or beyond", log=True)
BOUND_COLOURS = (BLACK, GREEN, ORANGE, PINK)
_ROWS = 50


def counts_as_cells(counts: Array, x_edges: Array, top: float, bottom: float = 0) -> Cells:
    """The cells of a heat map. `counts` has a histogram for each x interval.

    With a `bottom` the rows are even on a log axis, and the lowest holds all smaller values too.
    """
    rows = np.geomspace(bottom, top, _ROWS + 1) if bottom else np.linspace(0, top, _ROWS + 1)
    middles = np.clip(centres(bin_edges(counts.shape[1])), rows[0], rows[-1])
    gathered = np.array([np.histogram(middles, rows, weights=histogram)[0] for histogram in counts]).T
    return Cells(x_edges, rows, np.where(gathered > 0, gathered, np.nan))


def _band(table: pd.DataFrame, percent: float, unit: str) -> tuple[Array, Array]:
    """The ends of a bound's interval, which are NaN where it has none or lacks samples."""
    weak = [bound_name(percent, unit) in text.split() for text in table["unsupported"]]
    low, high = (table[bound_name(percent, f"{end}_{unit}")].to_numpy(float) for end in ("low", "high"))
    return np.where(weak, np.nan, low), np.where(weak, np.nan, high)


def bound_curves(table: pd.DataFrame, x: Array, percents: Sequence[float], unit: str = "m") -> Iterator[Series]:
    """A curve for each bound of a containment table. A bound that lacks samples is a ring.

    Of the first two bounds, the higher one that has a confidence interval is shaded. More would overlap.
    """
    bands = {percent: _band(table, percent, unit) for percent in percents[:2]}
    shaded = max((percent for percent in bands if np.isfinite(bands[percent][0]).any()), default=None)
    for percent, colour, dash in zip(percents, BOUND_COLOURS, DASHES, strict=False):
        name = bound_name(percent, unit)
        bound, weak = table[name].to_numpy(), np.array([name in text.split() for text in table["unsupported"]])
        if not weak.all():
            firm, band = np.where(weak, np.nan, bound), bands[percent] if percent == shaded else None
            label, interval = f"{percent:g}%", f"Confidence interval of the {percent:g}% bound"
            yield Series(label, x, firm, mark="both", colour=colour, dash=dash, band=band, band_name=interval)
        if weak.any():
            label = f"{percent:g}%, too few samples"
            yield Series(label, x[weak], bound[weak], mark="rings", colour=colour)


def exceedance(counts: Array, points: int = 120) -> tuple[Array, Array]:
    """Values, and the share of samples that reach each: few enough points to draw, and evenly spread on both axes."""
    bins = np.flatnonzero(counts)
    values, share = bin_edges(len(counts))[bins], np.cumsum(counts[::-1])[::-1][bins] / max(counts.sum(), 1)
    if len(bins) < points:
        return values, share
    along = values / values[-1] + np.log(share) / np.log(min(share[-1], 0.5)) + 1 - share
    kept = np.unique(np.searchsorted(along, np.linspace(0, along[-1], points)))
    return values[kept], share[kept]


def arc_series(name: str, time_s: Array, values: Array, arc: Array, **style: Any) -> Series:
    """A line that breaks wherever an arc ends."""
    breaks = np.flatnonzero(starts(arc))[1:]
    time_s, values = np.insert(time_s, breaks, time_s[breaks]), np.insert(values.astype(float), breaks, np.nan)
    return Series(name, to_datetime64(time_s), values, **style)


def pair_links(table: pd.DataFrame) -> list[dict[str, str]]:
    """A link to both tracks of each maximum in a table of pairs."""
    first, second = pair_end(table["max_first"]), pair_end(table["max_second"])
    more = {"other_station": second["station"], "other_satellite": second["satellite"]}
    return window_links(first["station"], first["satellite"], table["max_time"], **more)

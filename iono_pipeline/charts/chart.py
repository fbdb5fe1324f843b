"""A figure as data. The report, the dashboard, the files for papers and the downloads are all made from this."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in their dashes too.
BLACK, GREEN, ORANGE, PINK, BLUE, RED, SKY = "#000000", "#009E73", "#E69F00", "#CC79A7", "#0072B2", "#D55E00", "#56B4E9"
GREY, SLATE = "#8a96a3", "#4d5966"
COLOURS = (BLUE, ORANGE, GREEN, PINK, BLACK, RED, SKY, GREY)
Mark = Literal["line", "thin", "both", "points", "dots", "rings", "triangles", "crosses", "bars", "levels"]
Dash = Literal["solid", "dash", "dashdot", "dot"]
DASHES: tuple[Dash, ...] = ("solid", "dash", "dashdot", "dot")
MOST_LEVEL_NAMES = 6  # more names than this along x are turned on their side
PALETTES = {
    "pale": ("#dbe9f6", "#9ec3e2", "#5f9bcb"),  # to lie under curves
    "sequential": ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"),
    "diverging": ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"),
}


@dataclass(frozen=True)
class Axis:
    """The label includes the unit. Values may be numbers, datetime64 or text, and limits either of the first two."""

    label: str
    log: bool = False
    limits: tuple[Any, Any] | None = None


@dataclass(frozen=True)
class Scale(Axis):
    """What colour means. Without limits it spans the values of all frames. `blank` says what no colour means."""

    palette: Literal["pale", "sequential", "diverging"] = "sequential"
    blank: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """A NaN breaks a line. One without a name is scenery: it is in neither the legend nor the data.

    `values` colour the points on the chart's scale. `band` is shaded from a low to a high y. `notes` are shown on
    hover. `tracks` give each point's station, satellite and time, and the dashboard opens that track on a click.
    `labels` are written beside the points. A `reference` is a published or required curve, and not of the data.
    The legend names the band if it has a `band_name`. The mark "levels" is a short line over each group of bars.
    """

    name: str
    x: Array
    y: Array
    _: KW_ONLY
    mark: Mark = "line"
    colour: str = BLUE
    dash: Dash = "solid"
    in_legend: bool = True
    values: Array | None = None
    band: tuple[Array, Array] | None = None
    notes: Sequence[str] | None = None
    tracks: Sequence[Mapping[str, str]] | None = None
    labels: Sequence[str] | None = None
    reference: bool = False
    band_name: str = ""

    @property
    def points(self) -> int:
        """How many can be drawn."""
        return int((pd.notna(np.asarray(self.x)) & pd.notna(np.asarray(self.y))).sum())

    @property
    def is_empty(self) -> bool:
        return not self.points


@dataclass(frozen=True)
class Rule:
    """A line across the whole chart at one value of an axis, such as a requirement. The legend names it."""

    name: str
    value: Any
    _: KW_ONLY
    axis: Literal["x", "y"] = "y"
    colour: str = RED
    dash: Dash = "dash"


@dataclass(frozen=True)
class Label:
    """Words at a place on the chart, such as the name of a region. `align` is the part of them that lies at `x`."""

    text: str
    x: Any
    y: float
    align: Literal["left", "center", "right"] = "center"


@dataclass(frozen=True, eq=False)
class Cells:
    """`values` has a row for each y interval and a column for each x interval. NaN is blank."""

    x_edges: Array
    y_edges: Array
    values: Array
    contoured: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """One moment of a chart with a time slider. All frames of a chart have the same series in the same order."""

    label: str
    series: Sequence[Series] = ()
    cells: Cells | None = None

    @property
    def values_drawn(self) -> int:
        """How many cells and points of the data it has. Scenery and references do not count."""
        points = sum(series.points for series in self.series if series.name and not series.reference)
        return points + (int(np.isfinite(self.cells.values).sum()) if self.cells else 0)


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` is unique, and fit for a file or a URL. `series` lie over the frames, of which `shown` stands for all
    where only one can. `aspect` is the length of a unit of y over that of a unit of x.

    `words` gives what the reader sees in place of a series' name, or the label or a text value of x; `table` keeps
    the originals.
    `stamp` says which event and days the data are of, and is printed on a PNG or PDF. A chart of only some of the
    run's days has those as `days`.
    A chart that is `data_only` is on no page, but its numbers can still be downloaded by name.
    """

    name: str
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series] = ()
    _: KW_ONLY
    cells: Cells | None = None
    scale: Scale | None = None
    frames: Sequence[Frame] = ()
    shown: int = 0
    aspect: float | None = None
    caption: str = ""
    simulated: bool = False
    rules: Sequence[Rule] = ()
    labels: Sequence[Label] = ()
    words: Mapping[str, str] = field(default_factory=dict)
    stamp: str = ""
    days: Sequence[str] = ()
    data_only: bool = False

    @property
    def is_empty(self) -> bool:
        """Whether it has nothing of the data to show."""
        return not any(frame.values_drawn for frame in (Frame("", self.series), *self.moments))

    def stamped(self, event: str, days: Iterable[str]) -> "Chart":
        """The chart with its event, and the first and last of its ISO days."""
        ordered = sorted(days)
        dates = " to ".join(dict.fromkeys(ordered[:1] + ordered[-1:]))
        return replace(self, stamp=", ".join(filter(None, [event, dates])))

    def as_read(self) -> "Chart":
        """The chart as it is drawn: in the reader's `words`, without series that have no points, and showing its
        fullest frame if the one chosen is blank."""

        def worded(series: Series) -> Series:
            x = np.array([self.words.get(key, key) for key in series.x], object) if is_text(series.x) else series.x
            return replace(series, name=self.words.get(series.name, series.name), x=x)

        shown = self.shown
        if self.frames and not self.frames[shown].values_drawn:
            shown = int(np.argmax([frame.values_drawn for frame in self.frames]))
        frames = [replace(frame, series=[worded(series) for series in frame.series]) for frame in self.frames]
        still = [worded(series) for series in self.series if not series.is_empty]
        x_axis = replace(self.x, label=self.words.get(self.x.label, self.x.label))
        return replace(self, x=x_axis, series=still, frames=frames, shown=shown, words={})

    @property
    def moments(self) -> Sequence[Frame]:
        """The frames, or the one picture of a still chart."""
        return self.frames or [Frame("", (), self.cells)]

    def colour_limits(self) -> tuple[float, float]:
        if self.scale and self.scale.limits:
            return self.scale.limits
        coloured = [frame.cells.values for frame in self.moments if frame.cells]
        every = [*self.series, *(series for frame in self.frames for series in frame.series)]
        values = np.concatenate([[], *map(np.ravel, coloured), *(s.values for s in every if s.values is not None)])
        log = bool(self.scale and self.scale.log)
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
        if self.scale and self.scale.palette == "diverging":
            return -max(-low, high, 1e-9), max(-low, high, 1e-9)
        return low, max(high, low * 10) if log else high if high > low else low + 1

    def table(self) -> pd.DataFrame:
        """Every number that is drawn, headed by the labels of the axes."""
        parts, colour = [], self.scale.label if self.scale else "value"
        for frame in [Frame("", self.series), *self.moments]:
            of_frame = {"frame": frame.label} if self.frames else {}
            for series in (drawn for drawn in frame.series if drawn.name):
                columns = {"series": series.name, self.x.label: series.x, self.y.label: series.y}
                columns |= {} if series.values is None else {colour: series.values}
                columns |= dict(zip(("low", "high"), series.band or (), strict=False))
                parts.append(pd.DataFrame(of_frame | columns | ({"note": series.notes} if series.notes else {})))
            if cells := frame.cells:
                row, column = np.nonzero(np.isfinite(cells.values))
                place = {self.x.label: centres(cells.x_edges)[column], self.y.label: centres(cells.y_edges)[row]}
                parts.append(
                    pd.DataFrame(of_frame | {"series": "cell centres"} | place | {colour: cells.values[row, column]})
                )
        for rule in self.rules:
            axis = self.x if rule.axis == "x" else self.y
            parts.append(pd.DataFrame({"series": [rule.name], axis.label: [rule.value]}))
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["series"])
        return table.assign(simulated=self.simulated)


def is_text(values: Array) -> bool:
    return np.asarray(values).dtype.kind in "OUT"


def category_names(every: Iterable[Series]) -> list[str]:
    """The text values of x, in their order along the axis."""
    return list(dict.fromkeys(name for series in every if is_text(series.x) for name in series.x))


def centres(edges: Array) -> Array:
    return edges[:-1] + np.diff(edges) / 2

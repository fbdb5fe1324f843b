"""A chart as PNG or PDF, drawn by matplotlib, so that no browser is needed."""

import io
import textwrap
from typing import Any

import matplotlib
import matplotlib.axis
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from iono_pipeline.charts.chart import (
    MOST_LEVEL_NAMES,
    PALETTES,
    Cells,
    Chart,
    Series,
    category_names,
    centres,
    is_text,
)
from iono_pipeline.columns import Array

_DASHES = {"solid": "-", "dash": "--", "dashdot": "-.", "dot": ":"}
_MARKERS: dict[str, dict[str, Any]] = {
    "points": {"s": 24},
    "dots": {"s": 5, "linewidths": 0},
    "rings": {"s": 36, "facecolors": "none"},
    "triangles": {"s": 24, "marker": "v"},
    "crosses": {"s": 26, "marker": "x"},
}
_SOFT = "#566573"
_STYLE: dict[Any, Any] = {
    "date.converter": "concise",
    "lines.dotted_pattern": (1.2, 1.2),
    "font.size": 9,
    "pdf.fonttype": 42,
    "axes.axisbelow": True,
}


def render_chart(chart: Chart, forms: tuple[str, ...]) -> dict[str, bytes]:
    """The file of each form, such as png and pdf."""
    with matplotlib.rc_context(_STYLE):
        figure, files = paper_figure(chart), {form: io.BytesIO() for form in forms}
        for form, file in files.items():
            figure.savefig(file, format=form, dpi=200)
    return {form: file.getvalue() for form, file in files.items()}


def paper_figure(chart: Chart) -> Figure:
    """The chart with its title, stamp and legend. Of several frames it has the one that is shown."""
    chart = chart.as_read()
    figure = Figure(figsize=(6.4, 4.8), layout="compressed" if chart.aspect else "constrained")
    axes, frame, colouring = figure.add_subplot(), chart.moments[chart.shown], dict[str, Any]()
    if chart.scale:
        norm = (LogNorm if chart.scale.log else Normalize)(*chart.colour_limits())
        colouring = {"norm": norm, "cmap": LinearSegmentedColormap.from_list("", PALETTES[chart.scale.palette])}
        bar = figure.colorbar(ScalarMappable(**colouring), ax=axes, label=chart.scale.label, aspect=30)
        if chart.scale.log:
            _plain_log_ticks(bar.ax.yaxis)
    if frame.cells:
        _draw_cells(axes, frame.cells, colouring)
    every = [series for series in (*frame.series, *chart.series) if not series.is_empty]
    bars = [series for series in every if series.mark == "bars"]
    names = category_names(every)
    for series in every:
        x = np.array([names.index(name) for name in series.x]) if is_text(series.x) else series.x
        if series in bars:
            width = 0.8 / len(bars)
            shifted = x + (bars.index(series) - (len(bars) - 1) / 2) * width
            axes.bar(shifted, series.y, width, color=series.colour, label=_label(series))
        else:
            _draw_series(axes, x, series, colouring)
    _draw_rules_and_labels(axes, chart)
    if len(names) > MOST_LEVEL_NAMES:
        axes.set_xticks(range(len(names)), [_text(name) for name in names], rotation=45, ha="right", fontsize=8)
    elif names:
        axes.set_xticks(range(len(names)), [_text(textwrap.fill(name, 14)) for name in names])
    for letter, axis in (("x", chart.x), ("y", chart.y)):
        axes.set(
            **{f"{letter}label": _text(axis.label)}
            | ({f"{letter}scale": "log"} if axis.log and _has_positive(every, letter) else {})
        )
        axes.set(**{f"{letter}lim": axis.limits} if axis.limits else {})
    for ticked in (axes.xaxis, axes.yaxis):
        if ticked.get_scale() == "log":
            _plain_log_ticks(ticked)
    axes.set_aspect(chart.aspect or "auto")
    axes.grid(color="#edf0f3")
    title = textwrap.fill(", ".join(filter(None, [chart.title, frame.label])), 80)
    figure.suptitle(_text(title), x=0.01, ha="left", fontsize=10)
    if chart.stamp:
        axes.set_title(_text(textwrap.fill(chart.stamp, 70)), loc="left", fontsize=8, color=_SOFT)
    if isinstance(axes.xaxis.get_major_formatter(), ConciseDateFormatter):
        _date_ticks(axes.xaxis, with_year=not chart.stamp)
    _draw_legend(figure, axes, chart.scale.blank if chart.scale else "")
    return figure


def _date_ticks(axis: matplotlib.axis.Axis, with_year: bool) -> None:
    """Each day is labelled with its month.

    The year comes beside the date of the last tick, which is often the day after the data, so a stamp replaces it.
    """
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    at_zero = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    locator = AutoDateLocator(minticks=4, maxticks=9)
    axis.set_major_locator(locator)
    axis.set_major_formatter(
        ConciseDateFormatter(locator, formats=formats, zero_formats=at_zero, show_offset=with_year)
    )


def _plain_log_ticks(axis: matplotlib.axis.Axis) -> None:
    """A short log axis is labelled with ordinary numbers, and more often than once a decade."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades <= 3.5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades > 0.8 else np.arange(1, 10).tolist()))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _draw_legend(figure: Figure, axes: Axes, blank: str) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if blank:
        handles, labels = [*handles, Patch(facecolor="white", edgecolor=_SOFT)], [*labels, _text(blank)]
    if labels:
        columns = max(1, min(len(labels), 108 // (max(map(len, labels)) + 10)))
        figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=8, handlelength=3
        )


def _draw_rules_and_labels(axes: Axes, chart: Chart) -> None:
    for rule in chart.rules:
        draw = axes.axvline if rule.axis == "x" else axes.axhline
        draw(rule.value, color=rule.colour, linestyle=_DASHES[rule.dash], linewidth=1.2, label=_text(rule.name))
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    for label in chart.labels:
        axes.text(label.x, label.y, _text(label.text), ha=label.align, va="center", fontsize=8, zorder=4, bbox=backing)


def _draw_cells(axes: Axes, cells: Cells, colouring: dict[str, Any]) -> None:
    values = np.ma.masked_invalid(cells.values)
    if cells.contoured and values.count():
        levels = np.linspace(colouring["norm"].vmin, colouring["norm"].vmax, 17)
        axes.contourf(centres(cells.x_edges), centres(cells.y_edges), values, levels, extend="both", **colouring)
    else:
        axes.pcolormesh(cells.x_edges, cells.y_edges, values, rasterized=True, **colouring)


def _has_positive(every: list[Series], letter: str) -> bool:
    """matplotlib refuses a log axis with nothing on it."""
    return any((np.asarray(getattr(series, letter), float) > 0).any() for series in every)


def _draw_series(axes: Axes, x: Array, series: Series, colouring: dict[str, Any]) -> None:
    if series.band:
        axes.fill_between(x, *series.band, color=series.colour, alpha=0.19, linewidth=0, label=_text(series.band_name))
    if series.mark == "levels":
        axes.hlines(series.y, x - 0.46, x + 0.46, series.colour, linewidth=2, label=_label(series), zorder=3)
    elif series.mark in _MARKERS:
        paint: dict[str, Any] = {"edgecolors" if series.mark == "rings" else "color": series.colour}
        if series.values is not None:
            paint = {"c": series.values, **colouring}
            paint |= {"edgecolors": "#1c2733", "linewidths": 0.5} if series.mark == "points" else {}
        axes.scatter(x, series.y, label=_label(series), zorder=3, **_MARKERS[series.mark] | paint)
    else:
        width, marker = 0.7 if series.mark == "thin" else 1.5, "." if series.mark == "both" else ""
        style: dict[str, Any] = {"linestyle": _DASHES[series.dash], "linewidth": width, "marker": marker}
        axes.plot(x, series.y, color=series.colour, label=_label(series), **style)
    for text, *place in zip(series.labels or (), x, series.y, strict=False):
        axes.annotate(
            _text(text), tuple(place), (0, 5), textcoords="offset points", ha="center", fontsize=7, color=series.colour
        )


def _label(series: Series) -> str:
    return _text(series.name) * series.in_legend


def _text(text: str) -> str:
    """matplotlib would read what lies between dollar signs as mathematics."""
    return text.replace("$", r"\$")

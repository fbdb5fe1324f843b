"""A chart as the JSON that plotly.js draws. Plain dictionaries, because plotly's own classes take seconds."""

import html
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from iono_pipeline.charts.chart import (
    MOST_LEVEL_NAMES,
    PALETTES,
    Axis,
    Cells,
    Chart,
    Frame,
    Label,
    Rule,
    Series,
    category_names,
    centres,
)
from iono_pipeline.columns import Array

Json = dict[str, Any]
_MARKERS: dict[str, Json] = {
    "both": {"size": 5},
    "points": {"size": 8},
    "dots": {"size": 4},
    "rings": {"size": 9, "symbol": "circle-open"},
    "triangles": {"size": 9, "symbol": "triangle-down"},
    "crosses": {"size": 8, "symbol": "x"},
}


def plotly_figure(chart: Chart, most_frames: int = 1000) -> Json:
    """Frames beyond `most_frames` are thinned evenly, and the one that is shown stays."""
    chart = chart.as_read()
    step = -(-len(chart.moments) // most_frames)
    frames = chart.moments[chart.shown % step :: step]
    every = [*chart.series, *frames[0].series]
    layout: Json = {
        "xaxis": _axis(chart.x, [series.x for series in every]) | _wrapped_ticks(category_names(every)),
        "yaxis": _axis(chart.y, [series.y for series in every])
        | ({"scaleanchor": "x", "scaleratio": chart.aspect} if chart.aspect else {}),
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2733"},
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "font": {"size": 11},
            "tracegroupgap": 0,
        },
        "showlegend": bool(chart.rules) or any(series.name and series.in_legend for series in every),
        "shapes": [*map(_rule, chart.rules), *_levels(every)],
        "annotations": [_label(chart, label) for label in chart.labels],
        "hovermode": "closest",
        "dragmode": False,
    }
    if chart.scale:
        layout["coloraxis"] = _colour_axis(chart)
    figure = {"data": [*_frame(chart, frames[chart.shown // step]), *_frame(chart, Frame("", chart.series))]}
    if not chart.frames:
        return figure | {"layout": layout}
    moments = [{"label": frame.label, "data": _frame(chart, frame)} for frame in frames]
    return figure | {"layout": layout, "moments": moments, "shown": chart.shown // step}


def _wrapped_ticks(names: list[str]) -> Json:
    """plotly.js would slant long names, and leave the plot little room."""
    if not 0 < len(names) <= MOST_LEVEL_NAMES:
        return {}
    lines = {_text(name): "<br>".join(map(_text, textwrap.wrap(name, 13))) for name in names}
    return {"labelalias": lines, "tickangle": 0, "tickfont": {"size": 11}}


def _levels(every: list[Series]) -> Iterator[Json]:
    names = category_names(every)
    for series in every:
        if series.mark == "levels":
            for name, level in zip(series.x, _listed(series.y), strict=True):
                if level is not None:
                    ends = {"x0": names.index(name) - 0.46, "x1": names.index(name) + 0.46, "y0": level, "y1": level}
                    yield {"type": "line", "line": {"color": series.colour, "width": 2.5}} | ends


def _rule(rule: Rule) -> Json:
    (value,), across = _listed(np.array([rule.value])), "x" if rule.axis == "y" else "y"
    return {
        "type": "line",
        "name": _text(rule.name),
        "showlegend": True,
        "line": {"color": rule.colour, "dash": rule.dash, "width": 1.5},
        f"{rule.axis}0": value,
        f"{rule.axis}1": value,
        f"{across}ref": f"{across} domain",
        f"{across}0": 0,
        f"{across}1": 1,
    }


def _label(chart: Chart, label: Label) -> Json:
    (x,), (y,) = _placed(chart.x, np.array([label.x])), _placed(chart.y, np.array([label.y]))
    text = _text(label.text).replace("\n", "<br>")
    style = {"showarrow": False, "font": {"size": 11}, "bgcolor": "rgba(255,255,255,0.7)"}
    return {"text": text, "x": x, "y": y, "xanchor": label.align} | style


def _placed(axis: Axis, values: Array) -> Any:
    """plotly.js takes the ranges and annotations of a log axis as logarithms, though not its data or shapes."""
    return _listed(np.log10(values) if axis.log else values, 9)


def _axis(axis: Axis, values: list[Array]) -> Json:
    limits = axis.limits and _placed(axis, np.array(axis.limits))
    return {
        "title": {"text": _text(axis.label), "standoff": 6},
        "automargin": True,
        "showline": True,
        "mirror": True,
        "linecolor": "#aab4be",
        "gridcolor": "#edf0f3",
        "zeroline": False,
        "ticks": "outside",
        "constrain": "domain",
        **(_log_ticks(axis, values) if axis.log else {"exponentformat": "none"}),
        **({"range": limits} if limits else {}),
    }


def _log_ticks(axis: Axis, values: list[Array]) -> Json:
    """Left alone, plotly.js labels a short log axis with bare digits that read as values."""
    shown = np.array(axis.limits, float) if axis.limits else np.concatenate([[], *values])
    decades = np.ptp(np.log10(shown[shown > 0])) if (shown > 0).any() else 0
    if decades > 3.5:
        return {"type": "log", "exponentformat": "power", "dtick": 1 + decades // 8}
    return {"type": "log", "tickformat": "~g"} | ({"dtick": "D2"} if decades > 0.8 else {})


def _colour_axis(chart: Chart) -> Json:
    assert chart.scale
    low, high = _coloured(chart, np.array(chart.colour_limits()))
    bar: Json = {"title": {"text": _text(chart.scale.label), "side": "right"}, "thickness": 12, "outlinewidth": 0}
    if chart.scale.log:
        powers = range(int(np.floor(low)), int(high) + 1)
        if high - low > 2.5:
            ticks = {float(power): f"10<sup>{power}</sup>" for power in powers}
        else:
            ticks = {power + np.log10(digit): f"{digit * 10.0**power:g}" for power in powers for digit in (1, 2, 5)}
        bar |= {"tickvals": list(map(float, ticks)), "ticktext": list(ticks.values())}
    colours = PALETTES[chart.scale.palette]
    stops = [[index / (len(colours) - 1), colour] for index, colour in enumerate(colours)]
    return {"cmin": low, "cmax": high, "colorscale": stops, "colorbar": bar | {"xpad": 2}}


def _coloured(chart: Chart, values: Array) -> Any:
    if chart.scale and chart.scale.log:
        values = np.log10(np.where(values > 0, values, np.nan))
    return _listed(values, 4)


def _frame(chart: Chart, frame: Frame) -> list[Json]:
    cells = [_cells(chart, frame.cells)] if frame.cells else []
    return [*cells, *(trace for series in frame.series for trace in _traces(chart, series))]


def _cells(chart: Chart, cells: Cells) -> Json:
    assert chart.scale
    value = "10<sup>%{z:.2f}</sup>" if chart.scale.log else "%{z}"
    shared = {
        "z": _coloured(chart, cells.values),
        "coloraxis": "coloraxis",
        "hoverongaps": False,
        "hovertemplate": f"%{{x}}, %{{y}}<br>{_text(chart.scale.label)}: {value}<extra></extra>",
    }
    if not cells.contoured:
        return shared | {"type": "heatmap", "x": _listed(cells.x_edges), "y": _listed(cells.y_edges)}
    x, y = _listed(centres(cells.x_edges)), _listed(centres(cells.y_edges))
    # Filled contours cannot share a colour axis with points: plotly.js would warn without end.
    lines = {"ncontours": 16, "contours": {"coloring": "heatmap"}, "line": {"width": 0.4, "color": "#ffffff"}}
    return shared | {"type": "contour", "x": x, "y": y} | lines


def _traces(chart: Chart, series: Series) -> Iterator[Json]:
    x, silent = _listed(series.x), {"showlegend": False, "hoverinfo": "skip", "legendgroup": series.name}
    if series.band:
        known = np.isfinite(series.band[0] + series.band[1])
        # Each unbroken run is an outline of its own, so that no shading spans a blank interval.
        for run in np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2):
            along, low, high = (values[slice(*run)] for values in (series.x, *series.band))
            around = {"x": _listed(np.concatenate([along, along[::-1]])), "y": _listed(np.append(low, high[::-1]))}
            yield silent | around | {"fill": "toself", "fillcolor": series.colour + "30", "mode": "none"}
    trace = {"x": x, "y": _listed(series.y), "name": _text(series.name), "legendgroup": series.name}
    marker = {"color": series.colour} | _MARKERS.get(series.mark, {})
    if series.values is not None:
        outlined = {"line": {"width": 0.7, "color": "#1c2733"}} if series.mark == "points" else {}
        marker |= {"color": _coloured(chart, series.values), "coloraxis": "coloraxis"} | outlined
    if series.mark == "bars":
        trace |= {"type": "bar", "marker": marker}
    elif series.mark == "levels":
        dash = {"symbol": "line-ew", "size": 14, "line": {"color": series.colour, "width": 2.5}}
        trace |= {"mode": "markers", "marker": dash}  # for the legend and the hover; `_levels` draws the lines
    else:
        mode = {"line": "lines", "thin": "lines", "both": "lines+markers"}.get(series.mark, "markers")
        line = {"color": series.colour, "dash": series.dash, "width": 1 if series.mark == "thin" else 2}
        trace |= {"mode": mode, "line": line, "marker": marker}
        if series.labels:
            written = [_text(label) for label in series.labels]
            trace |= {
                "mode": f"{mode}+text",
                "text": written,
                "textposition": "top center",
                "textfont": {"size": 10, "color": series.colour},
            }
    trace |= {"hovertext": [_text(note) for note in series.notes]} if series.notes else {}
    trace |= {"customdata": list(series.tracks)} if series.tracks else {}
    if series.values is not None and series.name and series.in_legend:
        # plotly.js has no colour axis in its legend, and would take the first value for a colour.
        sample = {"x": [None], "y": [None], "name": trace["name"], "mode": "markers", "showlegend": True}
        yield trace | {"showlegend": False}
        yield silent | sample | {"marker": {"color": series.colour} | _MARKERS.get(series.mark, {})}
    else:
        yield trace | ({"showlegend": series.in_legend} if series.name else silent)


def _text(text: str) -> str:
    """plotly.js would act on tags."""
    return html.escape(text, quote=False)


def _listed(values: Array, digits: int = 6) -> Any:
    values = np.asarray(values)
    if values.dtype.kind == "M":
        return np.where(np.isnat(values), np.array(None), np.datetime_as_string(values, "s")).tolist()
    if values.dtype.kind in "OUT":
        return [_text(str(value)) for value in values]
    known = np.isfinite(values := values.astype(float))
    scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(np.where(known & (values != 0), values, 1)))), 0, 22)
    return np.where(known, np.round(values * scale) / scale, np.array(None)).tolist()

"""The figures of each analysis. They are drawn from stored products alone."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from iono_pipeline.analyses.containment import bound_name
from iono_pipeline.analyses.decorrelation import PERCENTS as DECORRELATION_PERCENTS
from iono_pipeline.analyses.prediction import PERCENTS as PREDICTION_PERCENTS
from iono_pipeline.columns import Array

# Okabe and Ito's colours, told apart by line style too, over a single-hue scale.
_CURVES = (("#000000", "-"), ("#009E73", "--"), ("#E69F00", "-."), ("#CC79A7", (0, (3, 1, 1, 1, 1, 1))))
_COUNTS = LinearSegmentedColormap.from_list("counts", ["#dbe9f6", "#9ec3e2", "#5f9bcb"])
_ROWS = 60
_MODELS = {
    "hold": "Hold the last value",
    "linear": "Linear fit",
    "linear_raim": "Linear fit, without the largest error",
    "screened": "Screened fit",
    "screened_raim": "Screened fit, without the largest error",
}
_PAIRS = {"all": "All pairs", "similar_look": "Pairs with a similar look"}


@dataclass(frozen=True, eq=False)
class Drawing:
    name: str
    title: str
    figure: Figure

    def rendered(self, form: str, dpi: int = 150) -> bytes:
        self.figure.savefig(image := io.BytesIO(), format=form, dpi=dpi)
        return image.getvalue()


def _histogram(
    cells: xr.Dataset, edges: Array, percents: tuple[float, ...], title: str, labels: tuple[str, str]
) -> Figure:
    """Counts on a log colour scale, under the bound curves. A bound that its samples cannot support is hollow."""
    figure = Figure(figsize=(6, 4.2))
    axes = figure.add_axes((0.12, 0.21, 0.72, 0.71))
    top_m = max(float(cells["max_m"].max()), 0.01) * 1.04
    rows_m = np.linspace(0, top_m, _ROWS + 1)
    centres_m = (cells["bin_from_m"].values + cells["bin_to_m"].values) / 2
    counts = np.array(
        [np.histogram(np.minimum(centres_m, top_m), rows_m, weights=own)[0] for own in cells["counts"].values]
    )
    mesh = axes.pcolormesh(
        edges, rows_m, np.ma.masked_equal(counts.T, 0), cmap=_COUNTS, norm=LogNorm(1, max(counts.max(), 10))
    )
    figure.colorbar(mesh, cax=figure.add_axes((0.86, 0.21, 0.025, 0.71)), label="Samples")
    x = cells["centre"].values
    for percent, (colour, style) in zip(percents, _CURVES, strict=False):
        bound_m = cells[bound_name(percent)].values
        weak = np.array([bound_name(percent) in text.split() for text in cells["unsupported"].values])
        axes.plot(
            x,
            np.where(weak, np.nan, bound_m),
            color=colour,
            linestyle=style,
            marker=".",
            markersize=3,
            label=f"{percent:g}%",
        )
        axes.plot(x[weak], bound_m[weak], "o", color=colour, markerfacecolor="none", markersize=7)
    axes.plot(x, cells["max_m"].values, "v", color="#D55E00", markersize=4, label="Largest")
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, edges[-1]), ylim=(0, top_m))
    axes.set_title(title + (" (simulated)" if cells.attrs["simulated"] else ""), loc="left", fontsize=11)
    figure.legend(loc="lower center", ncols=5, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def _groups(product: xr.Dataset, dimension: str, titles: Mapping[str, str]) -> Iterator[tuple[str, str, xr.Dataset]]:
    return (
        (name, title, cells)
        for name, title in titles.items()
        if (cells := product.sel({dimension: name}))["samples"].any()
    )


def _prediction(product: xr.Dataset) -> Iterator[Drawing]:
    horizons_s = product["horizon_s"].values
    steps_s = np.diff(horizons_s, prepend=0)
    edges = np.append(horizons_s - steps_s / 2, horizons_s[-1] + steps_s[-1] / 2)
    for model, title, cells in _groups(product.assign(centre=product["horizon_s"]), "model", _MODELS):
        figure = _histogram(cells, edges, PREDICTION_PERCENTS, title, ("Horizon (s)", "Slant prediction error (m)"))
        yield Drawing(f"prediction-{model}", title, figure)


def _decorrelation(product: xr.Dataset) -> Iterator[Drawing]:
    width_km = product.attrs["settings"]["bin_km"]
    edges = np.arange(round(float(product["distance_to_km"][-1]) / width_km) + 1) * width_km
    empty = {"counts": 0, "samples": 0, "unsupported": ""}
    product = product.reindex(distance_from_km=edges[:-1], fill_value=empty, method="nearest", tolerance=1e-6)
    for pairs, title, cells in _groups(
        product.assign(centre=product["distance_from_km"] + width_km / 2), "pairs", _PAIRS
    ):
        labels = ("Distance between pierce points (km)", "Difference of vertical delay (m)")
        yield Drawing(f"decorrelation-{pairs}", title, _histogram(cells, edges, DECORRELATION_PERCENTS, title, labels))


@dataclass(frozen=True)
class Chapter:
    """How the report presents an analysis."""

    title: str
    explanation: str
    draw: Callable[[xr.Dataset], Iterator[Drawing]]


CHAPTERS = {
    "prediction": Chapter(
        "Prediction error",
        "How far the slant delay strays from a prediction made at the start of the horizon. The screen denies steep "
        "or poor fits, and the RAIM models leave out each station's largest error at each time.",
        _prediction,
    ),
    "decorrelation": Chapter(
        "Decorrelation",
        "How much the vertical delay differs between two pierce points at one time. Pairs with a similar look share "
        "most of the thin shell's error.",
        _decorrelation,
    ),
}

"""Differences of vertical delay against distance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.figures import (
    BOUND_COLOURS,
    SAMPLES,
    bound_curves,
    counts_as_cells,
    exceedance,
    pair_links,
)
from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.decorrelation.analysis import PERCENTS, decorrelation_table, fit_table
from iono_pipeline.analyses.decorrelation.fit import PUBLISHED_INTERCEPT_M, PUBLISHED_SLOPE_M_PER_1000KM, SIGMA_COLUMNS
from iono_pipeline.analyses.decorrelation.overbound import sigmas_to_cover_m
from iono_pipeline.charts.chart import BLUE, DASHES, ORANGE, RED, SLATE, Axis, Chart, Series
from iono_pipeline.charts.links import link_notes
from iono_pipeline.vocabulary import in_sentence

_TITLES = {"all": "All pairs", "similar_look": "Pairs with a similar look"}
_DISTANCE, _DIFFERENCE = "Distance between pierce points (km)", "Difference of vertical delay (m)"


def _centres_km(table: pd.DataFrame) -> np.ndarray:
    return (table["distance_from_km"] + table["distance_to_km"]).to_numpy() / 2


def _firm(table: pd.DataFrame, sigma_column: str) -> np.ndarray:
    """The sigmas whose bounds have enough samples."""
    return table[sigma_column].mask(table["unsupported"].str.contains(sigma_column.replace("_sigma", ""))).to_numpy()


def _histogram(product: xr.Dataset, pairs: str, table: pd.DataFrame) -> Chart:
    width_km, top_m = product.attrs["settings"]["bin_km"], max(table["max_m"].max(), 0.01) * 1.06
    place = np.rint(product["distance_from_km"].values / width_km).astype(int)
    counts = np.zeros((place[-1] + 1, product.sizes["bin"]))
    counts[place] = product["counts"].sel(pairs=pairs).values
    edges_km = width_km * np.arange(len(counts) + 1)
    x, tracks = _centres_km(table), pair_links(table)
    largest = Series(
        "Largest", x, table["max_m"].to_numpy(), mark="triangles", colour=RED, notes=link_notes(tracks), tracks=tracks
    )
    return Chart(
        f"decorrelation-{pairs}",
        f"Difference of vertical delay by distance: {in_sentence(_TITLES[pairs])}",
        Axis(_DISTANCE, limits=(0, edges_km[-1])),
        Axis(_DIFFERENCE, limits=(0, top_m)),
        [*bound_curves(table, x, PERCENTS), largest],
        cells=counts_as_cells(counts, edges_km, top_m),
        scale=SAMPLES,
        data_only=pairs != "all",
    )


def _cumulative(product: xr.Dataset, table: pd.DataFrame) -> Chart:
    """The histograms as cumulative curves, as a download."""
    series = []
    for row in table.itertuples():
        counts = product["counts"].sel(pairs="all", distance_from_km=row.distance_from_km).values
        value_m, share = exceedance(counts, 40)
        name = f"{row.distance_from_km:g}\N{EN DASH}{row.distance_to_km:g} km"
        series.append(Series(name, value_m, 100 * (1 - share)))
    title, y = "Cumulative curve of each distance bin", Axis("Pairs within (%)")
    return Chart("decorrelation-cumulative", title, Axis(_DIFFERENCE), y, series, data_only=True)


def _line(name: str, intercept_m: float, slope: float, to_km: float, colour: str) -> Series:
    x = np.array([0, to_km], float)
    label = f"{name}: {intercept_m:.2f} m + {slope:.2f} m/1000 km"
    return Series(label, x, intercept_m + slope * x / 1e3, colour=colour)


def _sigmas(table: pd.DataFrame, fit: pd.Series) -> Chart:
    series = [
        Series(
            f"{percent:g}%",
            _centres_km(table),
            _firm(table, column),
            mark="both",
            colour=colour,
            dash=dash,
        )
        for percent, column, colour, dash in zip(PERCENTS, SIGMA_COLUMNS, BOUND_COLOURS, DASHES, strict=True)
    ]
    published = _line("Published quiet day", PUBLISHED_INTERCEPT_M, PUBLISHED_SLOPE_M_PER_1000KM, 1700, SLATE)
    series.append(replace(published, dash="dash", reference=True))
    caption = "Each curve is the sigma of a Gaussian with the same bound, so Gaussian differences would give one curve."
    if fit.supported_km > 0:
        caption += f" The samples support all four up to {fit.supported_km:g} km."
    if np.isfinite(fit.intercept_m):
        series.append(_line("Fit", fit.intercept_m, fit.slope_m_per_1000km, fit.fitted_to_km, BLUE))
    if np.isfinite(fit.overbound_intercept_m):
        covered_m = sigmas_to_cover_m(table).to_numpy()
        line = fit.overbound_intercept_m, fit.overbound_slope_m_per_1000km, fit.overbound_to_km
        series.append(Series("Overbound of each bin", _centres_km(table), covered_m, mark="triangles", colour=RED))
        series.append(_line("Overbound", *line, RED))
        caption += " Quote the overbound: the fit runs through the curves and bounds nothing."
    return Chart(
        "decorrelation-sigmas",
        "Sigma of the difference of vertical delay, by distance",
        Axis(_DISTANCE),
        Axis("Equivalent sigma (m)"),
        series,
        caption=caption,
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    product = subject.product
    tables = dict(list(decorrelation_table(product).groupby("pairs", sort=False)))
    yield from (_histogram(product, pairs, table) for pairs, table in tables.items())
    yield _cumulative(product, tables["all"])
    yield _sigmas(tables["all"], fit_table(product).iloc[0])
    yield Chart(
        "decorrelation-looks",
        "Difference of vertical delay: all pairs beside those with a similar look",
        Axis(_DISTANCE),
        Axis("Half the 95% bound (m)"),
        [
            Series(_TITLES[pairs], _centres_km(rows), _firm(rows, "p95_sigma_m"), mark="both", colour=colour, dash=dash)
            for (pairs, rows), colour, dash in zip(tables.items(), (BLUE, ORANGE), DASHES, strict=False)
        ],
        caption="A gap at short distance may be the thin shell's error. The two curves also come from different "
        "places and times, above all in a sparse network.",
        data_only=len(tables) < 2,
    )


CHAPTER = Chapter(
    DECORRELATION.name,
    "spatial",
    "Decorrelation",
    "How much the vertical delay differs between two pierce points at one time. A pair has a similar look if its "
    "lines of sight point nearly the same way, so that the thin shell should mislead both alike.",
    _draw,
)

"""Differences of vertical delay against distance."""

from collections.abc import Iterator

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
from iono_pipeline.charts.chart import BLUE, COLOURS, DASHES, GREY, ORANGE, RED, Axis, Chart, Series
from iono_pipeline.charts.links import link_notes

_TITLES = {"all": "All pairs", "similar_look": "Pairs with a similar look"}
_DISTANCE, _DIFFERENCE = "Distance between pierce points (km)", "Difference of vertical delay (m)"
_CURVES = 6


def _centres_km(table: pd.DataFrame) -> np.ndarray:
    return (table["distance_from_km"] + table["distance_to_km"]).to_numpy() / 2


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
        _TITLES[pairs],
        Axis(_DISTANCE, limits=(0, edges_km[-1])),
        Axis(_DIFFERENCE, limits=(0, top_m)),
        [*bound_curves(table, x, PERCENTS), largest],
        cells=counts_as_cells(counts, edges_km, top_m),
        scale=SAMPLES,
    )


def _cumulative(product: xr.Dataset, table: pd.DataFrame) -> Chart:
    """Every bin is drawn, and a few are picked out."""
    picked = np.unique(np.linspace(0, len(table) - 1, _CURVES).round().astype(int)).tolist()
    series = []
    for index, row in enumerate(table.itertuples()):
        value_m, share = exceedance(
            product["counts"].sel(pairs="all", distance_from_km=row.distance_from_km).values, 40
        )
        name, within = f"{row.distance_from_km:g}\N{EN DASH}{row.distance_to_km:g} km", 100 * (1 - share)
        if index in picked:
            place = picked.index(index)
            series.append(Series(name, value_m, within, colour=COLOURS[place], dash=DASHES[place % len(DASHES)]))
        else:
            series.insert(0, Series(name, value_m, within, mark="thin", colour="#cfd6dd", in_legend=False))
    x = Axis(_DIFFERENCE, limits=(0, max(table["p99_m"].max(), 0.01)))
    return Chart(
        "decorrelation-cumulative", "Cumulative curve of each distance bin", x, Axis("Pairs within (%)"), series
    )


def _line(name: str, intercept_m: float, slope: float, to_km: float, colour: str) -> Series:
    x = np.array([0, to_km], float)
    label = f"{name}: {intercept_m:.2f} m + {slope:.2f} m/1000 km"
    return Series(label, x, intercept_m + slope * x / 1e3, colour=colour, dash="dot" if colour == GREY else "solid")


def _sigmas(table: pd.DataFrame, fit: pd.Series) -> Chart:
    series = [
        Series(
            f"{percent:g}%",
            _centres_km(table),
            table[column].mask(table["unsupported"].str.contains(column.replace("_sigma", ""))).to_numpy(),
            mark="both",
            colour=colour,
            dash=dash,
        )
        for percent, column, colour, dash in zip(PERCENTS, SIGMA_COLUMNS, BOUND_COLOURS, DASHES, strict=True)
    ]
    series.append(_line("Published quiet day", PUBLISHED_INTERCEPT_M, PUBLISHED_SLOPE_M_PER_1000KM, 1700, GREY))
    if np.isfinite(fit.intercept_m):
        series.append(_line("Fit", fit.intercept_m, fit.slope_m_per_1000km, fit.fitted_to_km, BLUE))
    if np.isfinite(fit.overbound_intercept_m):
        covered_m = sigmas_to_cover_m(table).to_numpy()
        line = fit.overbound_intercept_m, fit.overbound_slope_m_per_1000km, fit.overbound_to_km
        series.append(Series("Overbound of each bin", _centres_km(table), covered_m, mark="triangles", colour=RED))
        series.append(_line("Overbound", *line, RED))
    return Chart(
        "decorrelation-sigmas",
        "Equivalent sigmas of all pairs",
        Axis(_DISTANCE),
        Axis("Equivalent sigma (m)"),
        series,
        caption="Quote the overbound: the fit runs through the curves and bounds nothing. "
        "Gaussian differences would put the four curves on one track. "
        f"The samples support all four up to {fit.supported_km:g} km.",
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    product = subject.product
    tables = dict(list(decorrelation_table(product).groupby("pairs", sort=False)))
    yield from (_histogram(product, pairs, table) for pairs, table in tables.items())
    yield _cumulative(product, tables["all"])
    yield _sigmas(tables["all"], fit_table(product).iloc[0])
    yield Chart(
        "decorrelation-looks",
        "All pairs beside those with a similar look",
        Axis(_DISTANCE),
        Axis("Half the 95% bound (m)"),
        [
            Series(
                _TITLES[pairs], _centres_km(rows), rows["p95_sigma_m"].to_numpy(), mark="both", colour=colour, dash=dash
            )
            for (pairs, rows), colour, dash in zip(tables.items(), (BLUE, ORANGE), DASHES, strict=False)
        ],
        caption="The gap at short distance is the error of the thin shell.",
    )


CHAPTER = Chapter(
    DECORRELATION.name,
    "spatial",
    "Decorrelation",
    "How much the vertical delay differs between two pierce points at one time. Pairs with a similar look share "
    "most of the thin shell's error.",
    _draw,
)

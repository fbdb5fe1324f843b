"""Prediction error: how far the slant delay strays from holding its value, or from a straight line."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim
from iono_pipeline.analyses.core.containment import (
    containment_product,
    containment_table,
    spelled_out,
    whole_if_possible,
)
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.horizon_stations import (
    headline_horizon_s,
    station_counts,
    stations_by_histogram,
    with_station,
)
from iono_pipeline.analyses.core.listing import once_per_product
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.temporal import ORIGIN, ORIGIN_COLUMNS, Layout, map_stretches
from iono_pipeline.analyses.prediction.claims import HEADLINE_MODELS, QUANTITIES, bound_claims
from iono_pipeline.analyses.prediction.growth import as_first_released, growth_rates
from iono_pipeline.analyses.prediction.kernel import DENIED, MODELS, PASSED, count_errors
from iono_pipeline.analyses.prediction.settings import PERCENTS, PredictionSettings
from iono_pipeline.analyses.prediction.windows import Fits, Windows
from iono_pipeline.analyses.review.reviewer import Reviewer, review_words, with_reviewed_maxima
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.vocabulary import MODEL_TITLES, in_sentence

# What each model chooses its predictions from.
_OFFERED_BY = dict.fromkeys(MODELS, "linear") | {"hold": "hold"}


def _map(block: Block, settings: PredictionSettings) -> Partial:
    def map_stretch(layout: Layout) -> Partial:
        fits, horizons = Fits.of(layout, settings), layout.steps(settings.max_horizon_s)
        partial = (
            _by_stratum(block, layout, fits, horizons) if block.strata.settings else _pooled(layout, fits, horizons)
        )
        verdicts = fits.verdict[:, layout.first : layout.stop]
        tallies = {"fits_denied": int((verdicts == DENIED).sum()), "fits_passed": int((verdicts == PASSED).sum())}
        return with_station(replace(partial, tallies=tallies), layout.station.station)

    return map_stretches(block, max(settings.max_horizon_s, settings.fit_length_s), map_stretch)


def _pooled(layout: Layout, fits: Fits, horizons: int) -> Partial:
    """Several times faster than counting by stratum, and gives the same pooled histograms."""
    delay, arc, slope, verdict = layout.delay, layout.arc, fits.slope, fits.verdict
    counts, maximum, anchor = count_errors(delay, arc, slope, verdict, layout.first, layout.stop, horizons)
    # The kernel gives the anchor of each maximum. Its satellite is the one whose error there is that maximum.
    model, h = np.nonzero(maximum >= 0)
    t, later = anchor[model, h], anchor[model, h] + h + 1
    errors = np.abs(delay[:, later] - delay[:, t] - slope[:, t] * (h + 1) * (model > 0))
    counted = (arc[:, t] >= 0) & (arc[:, later] == arc[:, t]) & (verdict[:, t] >= (model + 1) // 2)
    worst = np.argmin(np.where(counted, np.abs(errors - maximum[model, h]), np.inf), axis=0)
    origins = np.full(maximum.shape, "", object)
    origins[model, h] = [layout.describe(cell) for cell in worst * layout.width + t]
    horizons_s = layout.interval_s * np.arange(1, horizons + 1)
    return Partial(Histograms.from_grid(MODELS, horizons_s, counts, maximum, origins))


def _by_stratum(block: Block, layout: Layout, fits: Fits, horizons: int) -> Partial:
    """A window lies in the strata of its anchor. RAIM looks at all of the station's satellites, whatever theirs."""
    anchors = layout.anchors()
    windows = Windows(layout, anchors, fits)
    counting = Counting(block.strata.cells(anchors.samples, block.start_s), anchors.describe)
    for steps in range(1, horizons + 1):
        for model, errors_m in windows.errors_m(steps).items():
            counting.add(model, steps * layout.interval_s, errors_m)
    return counting.partial()


def _finish(partial: Partial, _: PredictionSettings) -> xr.Dataset:
    product = containment_product(partial, "model", MODELS, "horizon_s", PERCENTS)
    stations = station_counts(partial.sums, product["model"].values[:, None], product["horizon_s"].values)
    if not stations.any():  # the partials are from before version 3
        return product
    product["stations"] = ("model", "horizon_s"), stations, {"long_name": "distinct stations with samples"}
    return product.assign_attrs(station_count=len(set().union(*stations_by_histogram(partial.sums).values())))


def _review(product: xr.Dataset, reviewer: Reviewer, settings: PredictionSettings) -> xr.Dataset:
    fit_length_s = xr.where(product["model"] == "hold", 0.0, settings.fit_length_s)
    return with_reviewed_maxima(product, reviewer, product["max_m"], product["horizon_s"], fit_length_s)


@once_per_product
def bounds_table(product: xr.Dataset) -> pd.DataFrame:
    """The bounds of each model and horizon.

    `max_time` is the anchor of the worst window, so the error is reached `horizon_s` later.

    `envelope_m` is the largest maximum at this or any shorter horizon. Before version 3, `stations` is empty.
    """
    table = spelled_out(containment_table(product, PERCENTS), ORIGIN, ORIGIN_COLUMNS)
    samples = table.set_index(["model", "horizon_s"])["samples"]
    offered = samples[list(zip(table["model"].map(_OFFERED_BY), table["horizon_s"], strict=True))].to_numpy()
    denied_share = np.round(1 - table["samples"] / offered, 6)
    stations = product["stations"].to_series()[samples.index].to_numpy() if "stations" in product else None
    return table.assign(
        horizon_s=whole_if_possible(table["horizon_s"]),
        denied_share=denied_share,
        stations=pd.Series(stations, table.index, "Int64"),
        envelope_m=table.groupby("model")["max_m"].cummax(),
    )


def _growth_table(product: xr.Dataset) -> pd.DataFrame:
    growth = growth_rates(bounds_table(product))
    return growth if "stations" in product else as_first_released(growth)


def nearest_horizon_s(table: pd.DataFrame, wanted_s: float = 30) -> float:
    return table["horizon_s"].iloc[(table["horizon_s"] - wanted_s).abs().argmin()]


def _headline(product: xr.Dataset) -> list[str]:
    table = bounds_table(product)
    horizon_s = headline_horizon_s(table[table["model"] == "hold"])
    lines = [
        f"prediction error at {horizon_s:g} s ({in_sentence(MODEL_TITLES[row.model])}): "
        f"99.9% within {row.p99_9_m:.3f} m"
        f"{' (too few samples)' if 'p99_9_m' in row.unsupported.split() else ''}, largest {row.max_m:.3f} m "
        f"({row.max_station} {row.max_satellite} from {row.max_time}{review_words(row)})"
        for row in table[(table["horizon_s"] == horizon_s) & table["model"].isin(HEADLINE_MODELS)].itertuples()
    ]
    return lines + _outside_the_headline(
        table[table["model"] == "hold"], horizon_s, product.attrs.get("station_count", 0)
    )


def _outside_the_headline(hold: pd.DataFrame, horizon_s: float, stations: int) -> list[str]:
    """A line with the largest error at any horizon, if the headline's horizon lacks some of the `stations`."""
    shown = hold.loc[hold["horizon_s"] == horizon_s, "stations"].iloc[0]
    if pd.isna(shown) or shown >= stations:
        return []
    row = hold.loc[hold["max_m"].idxmax()]
    return [
        f"no horizon has all {stations} stations, and {horizon_s:g} s has {shown}; "
        "the largest error of holding the last value, at any horizon, is "
        f"{row.max_m:.3f} m at {row.horizon_s:g} s ({row.max_station} {row.max_satellite} from {row.max_time}"
        f"{review_words(row)})"
    ]


def _claims(product: xr.Dataset) -> list[Claim]:
    return bound_claims(bounds_table(product), product.attrs["settings"])


PREDICTION = Analysis(
    name="prediction",
    version=3,
    oldest_partials=2,
    settings=PredictionSettings,
    scope=Scope.STATION_DAY,
    columns=("time", "satellite", "arc", "slant_delay_m", "sigma_m", "source"),
    map=_map,
    finish=_finish,
    tables={"bounds": bounds_table, "growth": _growth_table},
    headline=_headline,
    needs="two samples of one arc",
    margin_s=lambda settings: settings.margin_s,
    stratified=True,
    review=_review,
    claims=_claims,
    quantities=QUANTITIES,
)

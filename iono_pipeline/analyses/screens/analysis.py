"""Further ways to tame the linear prediction's errors, and what each costs in denied predictions."""

from dataclasses import replace
from itertools import product as combinations

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_rows, containment_table, spelled_out, whole_if_possible
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.horizon_stations import headline_horizon_s, station_counts, with_station
from iono_pipeline.analyses.core.listing import as_table, as_variables, once_per_product
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.temporal import ORIGIN, ORIGIN_COLUMNS, Layout, map_stretches
from iono_pipeline.analyses.prediction.kernel import DENIED
from iono_pipeline.analyses.prediction.settings import PERCENTS, PredictionSettings
from iono_pipeline.analyses.prediction.windows import Fits, Windows
from iono_pipeline.analyses.review.reviewer import Reviewer, review_words, with_reviewed_maxima
from iono_pipeline.analyses.screens.kernel import exclude, held_off
from iono_pipeline.analyses.screens.settings import ScreenSettings
from iono_pipeline.analyses.screens.sweep import SWEEP, sweep, sweep_group
from iono_pipeline.gnss.geometry import unit_vectors

SCREENS = ("memory", "without_largest", "without_group")
_OFFERED = "offered"
_LIMITS = ["fit_length_s", "max_slope_mm_s", "max_chi_square_per_sample"]


def _reach_s(settings: ScreenSettings, prediction: PredictionSettings) -> float:
    swept_s = settings.sweep_horizon_s, *settings.sweep_fit_lengths_s
    return max(settings.hold_off_s + prediction.fit_length_s, prediction.max_horizon_s, *swept_s)


def _map(block: Block, settings: ScreenSettings, prediction: PredictionSettings) -> Partial:
    def map_stretch(layout: Layout) -> Partial:
        anchors, fits = layout.anchors(), Fits.of(layout, prediction)
        windows, samples = Windows(layout, anchors, fits), anchors.samples
        denied = held_off((fits.verdict == DENIED).any(axis=0), int(settings.hold_off_s // layout.interval_s))
        memory = np.where(denied[anchors.column], np.nan, 1.0)
        sky, near = (
            unit_vectors(samples.elevation_deg, samples.azimuth_deg),
            np.cos(np.radians(settings.group_radius_deg)),
        )
        counting = Counting(block.strata.cells(samples, block.start_s), anchors.describe)
        last = layout.steps(prediction.max_horizon_s)
        for steps in range(1, last + 1):
            if steps not in (1, last) and steps * layout.interval_s % settings.horizon_step_s:
                continue
            linear_m, horizon_s = windows.errors_m(steps)["linear"], steps * layout.interval_s
            excluded_m = exclude(linear_m, anchors.epoch_starts, settings.excluded_largest, sky, near)
            for screen, errors_m in zip(SCREENS, (linear_m * memory, *excluded_m), strict=True):
                counting.add(screen, horizon_s, errors_m)
            counting.add_up((_OFFERED, horizon_s), np.isfinite(linear_m))
        screened, swept = (
            with_station(counting.partial(), layout.station.station),
            sweep(layout, anchors, settings, prediction.screen_sigma_m),
        )
        both = replace(Partial.merge([replace(screened, strata={}), swept]), strata=screened.strata)
        return both.with_tallies({"anchors_without_a_direction": np.count_nonzero(np.isnan(sky[:, 0]))})

    return map_stretches(block, _reach_s(settings, prediction), map_stretch)


def _finish(partial: Partial, settings: ScreenSettings, _: PredictionSettings) -> xr.Dataset:
    """What each screen was offered is kept apart, since one that denies everything has no histogram."""
    offered, swept = [], []
    for (kind, horizon_s, *key), count in partial.sums.items():
        if kind == _OFFERED and count:
            offered += [(screen, horizon_s, count) for screen in SCREENS]
        elif kind == SWEEP and key[1] and count:
            windows = partial.sums[kind, horizon_s, key[0], 0]
            for limits in combinations([float(key[0])], settings.sweep_slopes_mm_s, settings.sweep_chi_squares):
                swept.append((sweep_group(*limits), horizon_s, *limits, count, windows))
    offers = pd.DataFrame(offered, columns=["group", "position", _OFFERED])
    if (stations := station_counts(partial.sums, offers["group"].to_numpy(), offers["position"].to_numpy())).any():
        offers["stations"] = stations
    sweeps = pd.DataFrame(swept, columns=["group", "position", *_LIMITS, _OFFERED, "windows"])
    product = containment_rows(partial, PERCENTS)
    return product.assign(as_variables("offers", offers)).assign(as_variables("sweeps", sweeps))


def _review(product: xr.Dataset, reviewer: Reviewer, _: ScreenSettings, prediction: PredictionSettings) -> xr.Dataset:
    swept_s = as_table(product, "sweeps").groupby("group")["fit_length_s"].first()
    lengths_s = xr.DataArray(
        [swept_s.get(group, prediction.fit_length_s) for group in product["group"].values], dims="row"
    )
    return with_reviewed_maxima(product, reviewer, product["max_m"], product["position"], lengths_s)


def _table(product: xr.Dataset, listing: str) -> pd.DataFrame:
    bounds = spelled_out(containment_table(product, PERCENTS), ORIGIN, ORIGIN_COLUMNS)
    table = as_table(product, listing).astype({"group": object, "position": float, _OFFERED: int})
    table = table.merge(bounds.astype({"group": object}), "left", ["group", "position"])
    table = table.fillna(
        {"samples": 0, "resampled": 0} | dict.fromkeys(["unsupported", "max_verdict", "interval_note", *ORIGIN], "")
    )
    if "max_is_lower_limit" in table:
        table["max_is_lower_limit"] = table["max_is_lower_limit"].eq(True)
    table = table.astype({"samples": int, "resampled": int})
    denied_share = (1 - table["samples"] / table.pop(_OFFERED)).round(6)
    table.insert(table.columns.get_loc("samples"), "denied_share", denied_share)
    return table.assign(position=whole_if_possible(table["position"])).rename(columns={"position": "horizon_s"})


@once_per_product
def screens_table(product: xr.Dataset) -> pd.DataFrame:
    table = _table(product, "offers").sort_values("horizon_s").rename(columns={"group": "screen"})
    table["stations"] = pd.Series(table.pop("stations") if "stations" in table else None, table.index, "Int64")
    return table.sort_values("screen", key=lambda names: names.map(SCREENS.index), kind="stable", ignore_index=True)


@once_per_product
def sweep_table(product: xr.Dataset) -> pd.DataFrame:
    """The bounds under each combination of limits.

    `availability` is of all windows, so it also counts those that were too early in their arc for a fit.
    """
    table = _table(product, "sweeps").drop(columns="group")
    table.insert(4, "availability", (table["samples"] / table.pop("windows").astype(float)).round(6))
    return table.sort_values(["horizon_s", *_LIMITS], ignore_index=True)


def _headline(product: xr.Dataset) -> list[str]:
    table, settings = screens_table(product), product.attrs["settings"]
    if not len(table):
        return []
    row = table[table["horizon_s"] == headline_horizon_s(table)].iloc[0]
    rest = f", and leaves {row.max_m:.3f} m as the largest error at {row.horizon_s:g} s" if row.samples else ""
    rest += review_words(row)
    return [
        f"denying a station for {settings['hold_off_s']:g} s after any of its satellites fails the screen "
        f"costs {row.denied_share:.1%} of predictions{rest}"
    ]


SCREENING = Analysis(
    name="screens",
    version=2,
    oldest_partials=1,
    settings=ScreenSettings,
    uses=("prediction",),
    scope=Scope.STATION_DAY,
    columns=("time", "satellite", "arc", "elevation_deg", "azimuth_deg", "slant_delay_m", "sigma_m", "source"),
    map=_map,
    finish=_finish,
    tables={"screens": screens_table, "screen-sweep": sweep_table},
    headline=_headline,
    needs="an arc that outlasts a fit",
    margin_s=lambda settings, prediction: _reach_s(settings, prediction) + prediction.margin_s,
    stratified=True,
    review=_review,
)

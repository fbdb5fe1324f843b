"""Prediction error: how far the slant delay strays from holding its value, or from a straight line."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from iono_pipeline.analyses.containment import containment_product, containment_table, whole_if_possible
from iono_pipeline.analyses.prediction.kernel import DENIED, MODELS, PASSED, count_errors, fit_lines
from iono_pipeline.analyses.shape import Analysis, Block, Partial, Scope
from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.sampling import Stretch, stretches
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.section import Section
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.truth.supertruth import StationTruth

PERCENTS = (95, 99.9, 99.999)
_ORIGIN = ["max_station", "max_satellite", "max_time", "max_source"]


class PredictionSettings(Section):
    max_horizon_s: float = Field(200, gt=0, le=1800, description="Horizons go on until one reaches this.")
    fit_length_s: float = Field(120, ge=10, le=1800, description="Span of the samples that a line is fitted to.")
    max_slope_mm_s: float = Field(3, gt=0, description="The screen denies a steeper fit.")
    max_chi_square_per_sample: float = Field(1.5, gt=0, description="The screen denies a poorer fit.")


def _map(block: Block, settings: PredictionSettings) -> Partial:
    """Each stretch of the day counts at its own sampling interval, as a station with that interval would."""
    (station,) = block.stations
    time_s = station.samples.time_s
    parts = [
        _map_stretch(station, Stretch(max(one.start_s, block.start_s), min(one.end_s, block.end_s), one.grid), settings)
        for one in stretches(station.grid.epochs_s(time_s))
    ]
    partial = parts[0] if len(parts) == 1 else Partial.merge(parts)
    stray = int(np.count_nonzero((time_s >= block.start_s) & (time_s < block.end_s))) - partial.tallies.get(
        "anchors", 0
    )
    return Partial(partial.histograms, {**partial.tallies, "anchors_between_grid_times": stray})


def _map_stretch(station: StationTruth, stretch: Stretch, settings: PredictionSettings) -> Partial:
    grid, samples = stretch.grid, station.samples
    interval_s = grid.interval_s
    horizons, length = math.ceil(settings.max_horizon_s / interval_s), round(settings.fit_length_s / interval_s)
    index, on_grid = grid.index(samples.time_s), grid.holds(samples.time_s)
    anchors = index[(samples.time_s >= stretch.start_s) & (samples.time_s < stretch.end_s) & on_grid]
    if not len(anchors):
        return Partial(Histograms.merge([]))
    origin, stop = anchors.min() - length, anchors.max() + 1
    rows = np.flatnonzero(on_grid & (index >= origin) & (index < stop + horizons))
    line, width = np.cumsum(starts(samples.satellite[rows])) - 1, stop + horizons - origin
    cell = line * width + index[rows] - origin

    def laid_out(values: Array, absent: float) -> Array:
        matrix = np.full((line[-1] + 1) * width, absent, values.dtype)
        matrix[cell] = values
        return matrix.reshape(-1, width)

    delay, arc = laid_out(samples.slant_delay_m[rows], 0), laid_out(samples.arc[rows], -1)
    limits = (settings.max_slope_mm_s / 1e3 * interval_s, settings.max_chi_square_per_sample * length)
    slope, verdict = fit_lines(delay, arc, laid_out(samples.sigma_m[rows], 1), length, *limits)
    counts, maximum, anchor = count_errors(delay, arc, slope, verdict, length, stop - origin, horizons)

    # The kernel gives the anchor of each maximum. Its satellite is the one whose error there is that maximum.
    model, h = np.nonzero(maximum >= 0)
    t, later = anchor[model, h], anchor[model, h] + h + 1
    errors = np.abs(delay[:, later] - delay[:, t] - slope[:, t] * (h + 1) * (model > 0))
    counted = (arc[:, t] >= 0) & (arc[:, later] == arc[:, t]) & (verdict[:, t] >= (model + 1) // 2)
    worst = np.argmin(np.where(counted, np.abs(errors - maximum[model, h]), np.inf), axis=0)
    origins = np.full(maximum.shape, "", object)
    origins[model, h] = [
        f"{iso_time(samples.time_s[row])}\t{station.station}\t{SATELLITE_NAMES[samples.satellite[row]]}"
        f"\t{station.sources[samples.source[row]]}"
        for row in rows[np.searchsorted(cell, worst * width + t)]
    ]
    fits = verdict[:, length : stop - origin]
    tallies = {
        "anchors": len(anchors),
        "fits_denied": int((fits == DENIED).sum()),
        "fits_passed": int((fits == PASSED).sum()),
    }
    horizons_s = interval_s * np.arange(1, horizons + 1)
    return Partial(Histograms.from_grid(MODELS, horizons_s, counts, maximum, origins), tallies)


def _finish(partial: Partial, _: PredictionSettings) -> xr.Dataset:
    return containment_product(partial.histograms, "model", MODELS, "horizon_s", PERCENTS)


def bounds_table(product: xr.Dataset) -> pd.DataFrame:
    """`max_time` is the anchor of the worst window, so the error is reached `horizon_s` later."""
    table = containment_table(product, PERCENTS)
    time, station, satellite, source = zip(*(origin.split("\t", 3) for origin in table.pop("max_origin")), strict=True)
    table[_ORIGIN] = list(zip(station, satellite, time, source, strict=True))
    return table.assign(horizon_s=whole_if_possible(table["horizon_s"]))


def _headline(product: xr.Dataset) -> list[str]:
    table = bounds_table(product)
    horizon_s = table["horizon_s"].iloc[(table["horizon_s"] - 30).abs().argmin()]
    return [
        f"{row.model} error at {horizon_s:g} s: 99.9% within {row.p99_9_m:.3f} m"
        f"{' (too few samples)' if 'p99_9_m' in row.unsupported.split() else ''}, largest {row.max_m:.3f} m "
        f"({row.max_station} {row.max_satellite} from {row.max_time})"
        for row in table[
            (table["horizon_s"] == horizon_s) & table["model"].isin(["hold", "screened_raim"])
        ].itertuples()
    ]


PREDICTION = Analysis(
    name="prediction",
    version=1,
    settings=PredictionSettings,
    scope=Scope.STATION_DAY,
    columns=("time", "satellite", "arc", "slant_delay_m", "sigma_m", "source"),
    map=_map,
    finish=_finish,
    tables={"bounds": bounds_table},
    headline=_headline,
    needs="two samples of one arc",
    margin_s=lambda settings: 2 * max(settings.max_horizon_s, settings.fit_length_s, 300),
)

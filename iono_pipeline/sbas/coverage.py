"""Whether a grid point has the samples to be monitored. That depends on geometry alone, and not on the estimator."""

from enum import IntEnum

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.sbas.mask import Mask
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings


class Coverage(IntEnum):
    MONITORED = 0
    OUT_OF_REACH = 1
    TOO_FEW_STATIONS = 2
    TOO_FEW_POINTS = 3


def judge_coverage(distance_km: Array, station: Array, settings: GroundSettings) -> Array:
    """For each row of distances to the pierce points of one epoch. Their `station` is sorted."""
    if not len(station):
        return np.full(len(distance_km), Coverage.OUT_OF_REACH)
    within = distance_km <= settings.radius_km
    stations = np.logical_or.reduceat(within, np.flatnonzero(starts(station)), axis=1).sum(axis=1)
    coverage = np.full(len(distance_km), Coverage.MONITORED)
    coverage[within.sum(axis=1) < settings.least_points] = Coverage.TOO_FEW_POINTS
    coverage[stations < settings.least_stations] = Coverage.TOO_FEW_STATIONS
    coverage[distance_km.min(axis=1) > settings.reach_km] = Coverage.OUT_OF_REACH
    return coverage


def great_circles_km(one: Array, other: Array, radius_km: float) -> Array:
    """Between each of the unit vectors `one` and each of `other`."""
    return radius_km * np.arccos(np.clip(one @ other.T, -1, 1))


def grid_coverage(
    soundings: Soundings,
    mask: Mask,
    epochs_s: Array,
    shell_radius_km: float,
    settings: GroundSettings,
    asked: Array | None = None,
) -> Array:
    """By epoch and grid point. Given those that are `asked` for, the others count as out of reach."""
    coverage = np.full((len(epochs_s), len(mask)), Coverage.OUT_OF_REACH, np.uint8)
    for epoch, time_s in enumerate(epochs_s):
        rows, points = soundings.rows_at(time_s), slice(None) if asked is None else asked[epoch]
        distance_km = great_circles_km(mask.direction[points], soundings.direction[rows], shell_radius_km)
        coverage[epoch, points] = judge_coverage(distance_km, soundings.station[rows], settings)
    return coverage

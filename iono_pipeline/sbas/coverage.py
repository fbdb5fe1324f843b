"""Whether a grid point has the samples to be monitored. That depends on geometry alone, and not on the estimator."""

from enum import IntEnum

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.sbas.settings import GroundSettings


class Coverage(IntEnum):
    MONITORED = 0
    OUT_OF_REACH = 1
    TOO_FEW_STATIONS = 2
    TOO_FEW_POINTS = 3


def coverage_of(points: Array, stations: Array, in_reach: Array, settings: GroundSettings) -> Array:
    """The `Coverage` of each grid point, from the points and stations in its radius and whether any is in reach."""
    coverage = np.full(len(points), Coverage.MONITORED, np.uint8)
    coverage[points < settings.least_points] = Coverage.TOO_FEW_POINTS
    coverage[stations < settings.least_stations] = Coverage.TOO_FEW_STATIONS
    coverage[~in_reach] = Coverage.OUT_OF_REACH
    return coverage


def judge_coverage(distance_km: Array, station: Array, settings: GroundSettings) -> Array:
    """For each row of distances to the pierce points of one epoch. Their `station` is sorted."""
    if not len(station):
        return np.full(len(distance_km), Coverage.OUT_OF_REACH)
    within = distance_km <= settings.radius_km
    stations = np.logical_or.reduceat(within, np.flatnonzero(starts(station)), axis=1).sum(axis=1)
    return coverage_of(within.sum(axis=1), stations, distance_km.min(axis=1) <= settings.reach_km, settings)


def great_circles_km(first: Array, second: Array, radius_km: float) -> Array:
    """The distance between each of the unit vectors `first` and each of `second`."""
    return radius_km * np.arccos(np.clip(first @ second.T, -1, 1))

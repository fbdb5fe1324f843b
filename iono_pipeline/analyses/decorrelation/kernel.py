"""The pairs of pierce points at each epoch, binned by distance and by difference of delay."""

from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel, kernel_part
from iono_pipeline.stats.histogram import BIN_OFFSET, FIRST_BIN

# The series of asin(x)/x in x squared. It is good to 0.03 mm at 3000 km and 6 cm at 5000 km.
_ARCSINE = (1.0, 1 / 6, 3 / 40, 5 / 112, 35 / 1152, 63 / 2816, 231 / 13312)
# A count has this bit while its bin could hold a new maximum, which spares all other pairs the comparison.
WATCHED = -(1 << 63)
LANES = 8  # a vector loop that overshoots is faster than one that ends in single steps


class Points(NamedTuple):
    """Pierce points as unit vectors, followed by LANES spare ones. `row` is their place among the samples.

    `along` is their coordinate on some fixed axis. Two points are at least as far apart as they differ in it.
    """

    x: Array
    y: Array
    z: Array
    along: Array
    delay_m: Array
    elevation_deg: Array
    azimuth_deg: Array
    row: Array


class Binning(NamedTuple):
    """There are `distances` bins of distance, and `bins` of difference for each. No longer `chord` is in range."""

    distances_per_radian: float
    distances: int
    bins: int
    chord: float
    look_deg: float


@kernel_part
def _arcsine(sine_squared: float) -> float:
    series = 0.0
    for k in range(len(_ARCSINE) - 1, -1, -1):
        series = series * sine_squared + _ARCSINE[k]
    return series * np.sqrt(sine_squared)


@kernel_part
def _find_bins(points: Points, point: int, first: int, count: int, binning: Binning, places: Array) -> None:
    """Where in the counts the pairs of one point with `count` others belong. It compiles to vector instructions."""
    xs, ys, zs, delays = points.x[first:], points.y[first:], points.z[first:], points.delay_m[first:]
    elevations, azimuths = points.elevation_deg[first:], points.azimuth_deg[first:]
    x, y, z, delay = points.x[point], points.y[point], points.z[point], points.delay_m[point]
    elevation, azimuth = points.elevation_deg[point], points.azimuth_deg[point]
    per_radian, distances, bins, _, look_deg = binning
    for k in range((count + LANES - 1) // LANES * LANES):
        half_chord_squared = ((xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2) / 4
        distance = np.int32(min(2 * per_radian * _arcsine(half_chord_squared), distances))
        turn = abs(azimuths[k] - azimuth)
        similar = (abs(elevations[k] - elevation) <= look_deg) & (min(turn, 360 - turn) <= look_deg)
        bits = np.float32(abs(delays[k] - delay) + BIN_OFFSET).view(np.int32)
        histogram = np.int32(distance + (distances + 1 if similar else 0))
        places[k] = histogram * np.int32(bins) + min(np.int32((bits >> 16) - FIRST_BIN), np.int32(bins - 1))


@kernel_part
def _keep_if_worst(points: Points, point: int, other: int, histogram: int, maximum: Array, worst: Array) -> bool:
    """Of equal differences, the pair with the first rows is the worst."""
    difference_m = abs(points.delay_m[other] - points.delay_m[point])
    pair = min(points.row[point], points.row[other]) << 32 | max(points.row[point], points.row[other])
    if difference_m > maximum[histogram] or (difference_m == maximum[histogram] and pair < worst[histogram]):
        maximum[histogram], worst[histogram] = difference_m, pair
        return True
    return False


@filling_kernel
def count_pairs(
    points: Points, run_pairs: Array, binning: Binning, counts: Array, maximum: Array, worst: Array, places: Array
) -> None:
    """Count the pairs in range between two runs of points, or within one, for each row of `run_pairs`.

    A row has the start and stop of one run, and then of the same or a later one. Each run is sorted by `along`.
    There is a histogram for each distance of pairs with unlike looks, a spare one for pairs that prove too far apart,
    and then the same for similar looks. `counts` has them end to end, and must come WATCHED. `worst` gets the two rows
    of each maximum, in the high and low half of a number. `places` is scratch.
    """
    along, bins = points.along, binning.bins
    for run in range(len(run_pairs)):
        first = end = run_pairs[run, 2]
        stop = run_pairs[run, 3]
        for point in range(run_pairs[run, 0], run_pairs[run, 1]):
            while first < stop and (first <= point or along[first] < along[point] - binning.chord):
                first += 1
            while end < stop and along[end] <= along[point] + binning.chord:
                end += 1
            _find_bins(points, point, first, end - first, binning, places)
            for k in range(end - first):
                place = places[k]
                counts[place] = count = counts[place] + 1
                if count < 0 and _keep_if_worst(points, point, first + k, place // bins, maximum, worst):
                    below = counts[place // bins * bins : place]
                    for lower in range(len(below)):
                        below[lower] &= ~WATCHED

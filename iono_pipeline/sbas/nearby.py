"""Kernels that search the pierce points around many targets, each at its own epoch and without its withheld fold.

A pair's cosine says whether it is in range. Only the pairs in range are sorted or weighed.
"""

from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel


class Search(NamedTuple):
    """A target sees the soundings from its `first_row` to before its `end_row`, except the fold `withheld`.

    `moved` is false where a target has the time and place of the one before it, whose pairs it then takes over.
    """

    # For each sounding:
    pierce_point: Array
    fold: Array
    # For each target:
    direction: Array
    first_row: Array
    end_row: Array
    withheld: Array
    moved: Array


@kernel
def _cosine(direction: Array, target: int, pierce_point: Array, row: int) -> float:
    return float(
        direction[target, 0] * pierce_point[row, 0]
        + direction[target, 1] * pierce_point[row, 1]
        + direction[target, 2] * pierce_point[row, 2]
    )


@kernel
def count_nearby(
    search: Search, station: Array, radius_cosine: float, reach_cosine: float, enough: tuple[int, int], counts: Array
) -> None:
    """Fill each row of `counts`: pierce points in the radius, their stations, and pierce points in reach.

    Counting stops once there are `enough` points and stations, and one point is in reach.
    """
    for target in range(len(counts)):
        points, stations, in_reach, last_station = 0, 0, 0, -1
        for row in range(search.first_row[target], search.end_row[target]):
            if search.fold[row] == search.withheld[target]:
                continue
            cosine = _cosine(search.direction, target, search.pierce_point, row)
            in_reach += cosine >= reach_cosine
            if cosine >= radius_cosine:
                points += 1
                stations += station[row] != last_station
                last_station = station[row]
            if in_reach and points >= enough[0] and stations >= enough[1]:
                break
        counts[target, 0], counts[target, 1], counts[target, 2] = points, stations, in_reach


@kernel
def _list_in_range(search: Search, target: int, radius_cosine: float, rows: Array, cosines: Array) -> int:
    """How many soundings of any fold are in range of a target. They are written to `rows` and `cosines`."""
    count = 0
    for row in range(search.first_row[target], search.end_row[target]):
        rows[count], cosines[count] = row, _cosine(search.direction, target, search.pierce_point, row)
        count += cosines[count] >= radius_cosine
    return count


@kernel
def _nearest_first(cosines: Array, radius_cosine: float, order: Array, slots: Array) -> None:
    """Fill `order` with the places of the `cosines` from the largest down. `slots` is scratch, and one longer.

    Pierce points spread evenly over a cap have evenly spread cosines. So dealing them into as many buckets leaves
    little for an insertion sort to do, and that is several times faster than a general sort.
    """
    count = len(cosines)
    buckets_per_cosine = (count - 1) / (1 - radius_cosine)
    for bucket in range(count + 1):
        slots[bucket] = 0
    for cosine in cosines:
        slots[int((1 - cosine) * buckets_per_cosine) + 1] += 1
    for bucket in range(count):
        slots[bucket + 1] += slots[bucket]
    for place in range(count):
        bucket = int((1 - cosines[place]) * buckets_per_cosine)
        order[slots[bucket]] = place
        slots[bucket] += 1
    for end in range(1, count):
        place, slot = order[end], end
        while slot and cosines[order[slot - 1]] < cosines[place]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = place


@kernel
def find_nearest(search: Search, radius_cosine: float, nearest: Array) -> None:
    """Fill each row of `nearest` with the soundings in range, nearest first, as far as they last."""
    size = len(search.fold) + 1
    rows, order, slots = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    cosines, count = np.empty(size), 0
    for target in range(len(nearest)):
        if search.moved[target]:
            count = _list_in_range(search, target, radius_cosine, rows, cosines)
            _nearest_first(cosines[:count], radius_cosine, order, slots)
        taken = 0
        for place in order[:count]:
            if search.fold[rows[place]] != search.withheld[target]:
                nearest[target, taken] = rows[place]
                taken += 1
                if taken == nearest.shape[1]:
                    break


@kernel
def sum_weights(
    search: Search,
    radius_cosine: float,
    delay_m: Array,
    sigma_m: Array,
    slope_m_per_rad: float,
    folds: int,
    sums: Array,
) -> None:
    """Add to each row of `sums`: the soundings in range, their weights w = 1/(sigma + slope * angle), and w * delay."""
    size = len(search.fold) + 1
    rows, cosines, by_fold = np.empty(size, np.int64), np.empty(size), np.empty((folds, 3))
    for target in range(len(sums)):
        if search.moved[target]:
            for fold in range(folds):
                by_fold[fold, 0] = by_fold[fold, 1] = by_fold[fold, 2] = 0
            for place in range(_list_in_range(search, target, radius_cosine, rows, cosines)):
                row = rows[place]
                weight = 1 / (sigma_m[row] + slope_m_per_rad * np.arccos(min(cosines[place], 1.0)))
                by_fold[search.fold[row], 0] += 1
                by_fold[search.fold[row], 1] += weight
                by_fold[search.fold[row], 2] += weight * delay_m[row]
        for fold in range(folds):
            if fold != search.withheld[target]:
                for column in range(3):
                    sums[target, column] += by_fold[fold, column]

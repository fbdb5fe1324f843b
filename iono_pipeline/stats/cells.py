"""Histograms and maxima of values that are sorted into numbered cells. A NaN is no value."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel
from iono_pipeline.stats.histogram import BIN_OFFSET, BINS, FIRST_BIN


@kernel
def _bin(size: float) -> int:
    bits = np.float32(size + BIN_OFFSET).view(np.int32)
    return min(int(bits >> 16) - FIRST_BIN, BINS - 1)


@kernel
def largest_by_cell(cell: Array, values: Array, cells: int) -> tuple[Array, Array]:
    """The largest absolute value of each cell (-1 for none), and the first row that has it."""
    maximum, where = np.empty(cells), np.empty(cells, np.int64)
    for one in range(cells):
        maximum[one], where[one] = -1.0, 0
    for row in range(len(values)):
        if abs(values[row]) > maximum[cell[row]]:
            maximum[cell[row]], where[cell[row]] = abs(values[row]), row
    return maximum, where


@kernel
def _count(cell: Array, values: Array, members: Array, own: Array, counts: Array) -> None:
    for row in range(len(values)):
        if values[row] == values[row]:
            own[cell[row], _bin(abs(values[row]))] += 1
    for union in range(members.shape[0]):
        for one in range(members.shape[1]):
            if members[union, one]:
                for place in range(own.shape[1]):
                    counts[union, place] += own[one, place]


def count_by_union(cell: Array, values: Array, members: Array) -> tuple[Array, Array, Array]:
    """Counts, maxima (-1 for none) and their first rows, for each union of cells that a row of `members` marks."""
    maximum, where = largest_by_cell(cell, values, members.shape[1])
    bins = _bin(max(maximum.max(initial=0), 0)) + 1
    counts = np.zeros((len(members), bins), np.int64)
    _count(cell, values, members, np.zeros((members.shape[1], bins), np.uint32), counts)
    within = np.where(members, maximum, -1.0)
    largest = within.max(axis=1, initial=-1.0)
    return counts, largest, np.where(within == largest[:, None], where, len(values)).min(axis=1, initial=len(values))

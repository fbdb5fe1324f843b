"""Histograms and maxima of values that are sorted into numbered cells. A NaN is no value."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel
from iono_pipeline.stats.histogram import BIN_OFFSET, BINS, FIRST_BIN


@kernel
def _bin(size: float) -> int:
    bits = np.float32(size + BIN_OFFSET).view(np.int32)
    return min(int(bits >> 16) - FIRST_BIN, BINS - 1) + (size != size)


@kernel
def largest_by_cell(cell: Array, values: Array, cells: int, floor: float) -> tuple[Array, Array]:
    """The largest absolute value of each cell, or `floor` if none is above it, and the first row that has it."""
    maximum, where = np.empty(cells), np.empty(cells, np.int64)
    for one in range(cells):
        maximum[one], where[one] = floor, 0
    for row in range(len(values)):
        if abs(values[row]) > floor and abs(values[row]) > maximum[cell[row]]:
            maximum[cell[row]], where[cell[row]] = abs(values[row]), row
    return maximum, where


@kernel
def _count(cell: Array, values: Array, own: Array, maximum: Array, where: Array) -> None:
    """NaN goes to a spare bin, since a branch on it could not be predicted."""
    for row in range(len(values)):
        size, one = abs(values[row]), np.uint64(cell[row])
        own[one, np.uint64(_bin(size))] += 1
        if size > maximum[one]:
            maximum[one], where[one] = size, row


@kernel
def _unite(own: Array, maximum: Array, members: Array, counts: Array) -> None:
    for union in range(members.shape[0]):
        for one in range(members.shape[1]):
            if members[union, one] and maximum[one] >= 0:
                part, total = own[one], counts[union]
                for place in range(_bin(maximum[one]) + 1):
                    total[place] += part[place]


def count_by_union(cell: Array, values: Array, members: Array) -> tuple[Array, Array, Array]:
    """Counts, maxima (-1 for none) and their first rows, for each union of cells that a row of `members` marks."""
    own = np.zeros((members.shape[1], BINS + 1), np.uint32)
    maximum, where = np.full(len(own), -1.0), np.zeros(len(own), np.int64)
    _count(cell, values, own, maximum, where)
    counts = np.zeros((len(members), _bin(max(maximum.max(initial=0), 0.0)) + 1), np.int64)
    _unite(own, maximum, members, counts)
    within = np.where(members, maximum, -1.0)
    largest = within.max(axis=1, initial=-1.0)
    return counts, largest, np.where(within == largest[:, None], where, len(values)).min(axis=1, initial=len(values))

"""Histograms and maxima of values that are sorted into numbered cells. A NaN is no value."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel, kernel, kernel_part
from iono_pipeline.stats.histogram import BIN_OFFSET, BINS, FIRST_BIN, bin_of


@kernel_part
def _bin(size: float) -> int:
    bits = np.float32(size + BIN_OFFSET).view(np.int32)
    return min(int(bits >> 16) - FIRST_BIN, BINS - 1) + (size != size)


@kernel
def largest_by_cell(cell: Array, values: Array, cells: int, floor: float) -> tuple[Array, Array]:
    """The largest absolute value of each cell, or `floor` if none is above it, and the first row that has it."""
    maximum, where = np.empty(cells), np.empty(cells, np.int64)
    for place in range(cells):
        maximum[place], where[place] = floor, 0
    for row in range(len(values)):
        if abs(values[row]) > floor and abs(values[row]) > maximum[cell[row]]:
            maximum[cell[row]], where[cell[row]] = abs(values[row]), row
    return maximum, where


@filling_kernel
def _count(cell: Array, values: Array, counts: Array, maximum: Array, where: Array) -> None:
    """NaN goes to a spare bin, since a branch on it could not be predicted."""
    for row in range(len(values)):
        size, its_cell = abs(values[row]), np.uint64(cell[row])
        counts[its_cell, np.uint64(_bin(size))] += 1
        if size > maximum[its_cell]:
            maximum[its_cell], where[its_cell] = size, row


@filling_kernel
def _unite(by_cell: tuple[Array, Array, Array], members: Array, by_union: tuple[Array, Array, Array]) -> None:
    """Both tuples have counts, maxima and their first rows."""
    (cell_counts, cell_maximum, cell_where), (counts, maximum, where) = by_cell, by_union
    for union in range(members.shape[0]):
        for cell in range(members.shape[1]):
            largest = cell_maximum[cell]
            if members[union, cell] and largest >= 0:
                part, total = cell_counts[cell], counts[union]
                for place in range(_bin(largest) + 1):
                    total[place] += part[place]
                if largest > maximum[union] or (largest == maximum[union] and cell_where[cell] < where[union]):
                    maximum[union], where[union] = largest, cell_where[cell]


def count_by_union(cell: Array, values: Array, members: Array) -> tuple[Array, Array, Array]:
    """Counts, maxima (-1 for none) and their first rows, for each union of cells that a row of `members` marks."""
    unions, cells = members.shape
    by_cell = np.zeros((cells, BINS + 1), np.uint32), np.full(cells, -1.0), np.zeros(cells, np.int64)
    _count(cell, values, *by_cell)
    bins = bin_of(by_cell[1].max(initial=0, keepdims=True))[0] + 1
    by_union = np.zeros((unions, bins), np.int64), np.full(unions, -1.0), np.zeros(unions, np.int64)
    _unite(by_cell, members, by_union)
    return by_union


@filling_kernel
def _add(cell: Array, values: Array, sums: Array) -> None:
    for row in range(len(values)):
        sums[np.uint64(cell[row])] += np.int64(np.rint(values[row])) if values[row] == values[row] else 0


def sum_by_cell(cell: Array, values: Array, cells: int) -> Array:
    """The sum of each cell's values, each rounded to a whole number, or its number of true ones."""
    if values.dtype == bool:
        return np.bincount(cell[values], minlength=cells)
    sums = np.zeros(cells, np.int64)
    _add(cell, np.asarray(values, float), sums)
    return sums

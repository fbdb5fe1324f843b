"""Counting one set of samples into histograms, pooled and for each stratum, in a single pass."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.columns import Array
from iono_pipeline.stats.cells import count_by_union, sum_by_cell
from iono_pipeline.stats.histogram import Histograms, bin_of


class Counting:
    """`describe` gives the origin of a row, beginning with its time. Of equal maxima the first row counts, so rows
    must be in order of time for the origins not to depend on chunking."""

    def __init__(self, cells: Cells, describe: Callable[[int], str]) -> None:
        self._cell, self._names, self._describe = cells.cell, cells.names, cache(describe)
        self._members = np.vstack([np.ones(cells.members.shape[1], bool), cells.members])
        self._rows: dict[tuple[str, float], tuple[Array, Array, Array]] = {}
        self._sums_by_cell: dict[Key, Array] = {}

    def add(self, group: str, position: float, values: Array) -> None:
        """One histogram, from a value or NaN for each sample."""
        self._rows[group, position] = count_by_union(self._cell, values, self._members)

    def add_up(self, key: Key, values: Array) -> None:
        """One sum, from a truth value, a NaN or a number for each sample. Numbers are first rounded to whole ones."""
        sums = sum_by_cell(self._cell, values, self._members.shape[1])
        self._sums_by_cell[key] = sums + self._sums_by_cell.get(key, 0)

    def partial(self) -> Partial:
        """Strata without any sample are left out."""
        shape = len(self._sums_by_cell), self._members.shape[1]
        sums_by_cell = np.array(list(self._sums_by_cell.values()), np.int64).reshape(shape)
        pooled, *strata = (
            Partial(histograms, sums=dict(zip(self._sums_by_cell, sums, strict=True)))
            for histograms, sums in zip(self._histograms(), (self._members @ sums_by_cell.T).tolist(), strict=True)
        )
        filled = {name: stratum for name, stratum in zip(self._names, strata, strict=True) if not stratum.is_empty}
        return Partial(pooled.histograms, sums=pooled.sums, strata=filled)

    def _histograms(self) -> Iterator[Histograms]:
        """Of all samples, and then of each stratum."""
        labels, shape = sorted(self._rows), (len(self._rows), len(self._members))
        groups = np.array([group for group, _ in labels], object)
        positions = np.array([position for _, position in labels], float)
        counts = [self._rows[label][0] for label in labels]
        maxima = np.reshape([self._rows[label][1] for label in labels], shape).T
        worst_rows = np.reshape([self._rows[label][2] for label in labels], shape).T
        last_bins = np.where(maxima >= 0, bin_of(maxima), -1).max(axis=1, initial=-1)
        for union, last_bin in enumerate(last_bins.tolist()):
            filled = np.flatnonzero(maxima[union] >= 0)
            table = np.zeros((len(filled), last_bin + 1), np.int64)
            for row, label in enumerate(filled.tolist()):
                used = counts[label][union, : last_bin + 1]
                table[row, : len(used)] = used
            origins = np.array([self._describe(row) for row in worst_rows[union, filled].tolist()], object)
            yield Histograms(groups[filled], positions[filled], table, maxima[union, filled], origins)

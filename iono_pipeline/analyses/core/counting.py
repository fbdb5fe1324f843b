"""Counting one set of samples into histograms, pooled and for each stratum, in a single pass."""

from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

from iono_pipeline.analyses.core.partial import Key, Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.columns import Array
from iono_pipeline.stats.cells import count_by_union
from iono_pipeline.stats.histogram import Histograms


class Counting:
    """`describe` gives the origin of a row, beginning with its time. Of equal maxima the first row counts, so rows
    must be in order of time for the origins not to depend on chunking."""

    def __init__(self, cells: Cells, describe: Callable[[int], str]) -> None:
        self._cell, self._names, self._describe = cells.cell, cells.names, cache(describe)
        self._members = np.vstack([np.ones(cells.members.shape[1], bool), cells.members])
        self._rows: dict[tuple[str, float], tuple[Array, Array, Array]] = {}
        self._sums: list[Counter[Key]] = [Counter() for _ in self._members]

    def add(self, group: str, position: float, values: Array) -> None:
        """One histogram, from a value or NaN for each sample."""
        self._rows[group, position] = count_by_union(self._cell, values, self._members)

    def add_up(self, key: Key, integers: Array) -> None:
        """One sum, from a whole number or a truth value for each sample."""
        totals = self._members @ np.rint(np.bincount(self._cell, integers, self._members.shape[1])).astype(np.int64)
        for sums, total in zip(self._sums, totals.tolist(), strict=True):
            sums[key] += total

    def partial(self) -> Partial:
        pooled, *strata = (Partial(self._histograms(union), sums=dict(own)) for union, own in enumerate(self._sums))
        filled = {name: one for name, one in zip(self._names, strata, strict=True) if not one.is_empty}
        return Partial(pooled.histograms, sums=pooled.sums, strata=filled)

    def _histograms(self, union: int) -> Histograms:
        rows = {label: self._rows[label] for label in sorted(self._rows) if self._rows[label][1][union] >= 0}
        counts = np.zeros((len(rows), max((own.shape[1] for own, _, _ in rows.values()), default=0)), np.int64)
        for row, (own, _, _) in enumerate(rows.values()):
            counts[row, : own.shape[1]] = own[union]
        return Histograms(
            np.array([group for group, _ in rows], object),
            np.array([position for _, position in rows], float),
            counts[:, : np.flatnonzero(counts.any(axis=0)).max(initial=-1) + 1],
            np.array([maximum[union] for _, maximum, _ in rows.values()], float),
            np.array([self._describe(int(where[union])) for _, _, where in rows.values()], object),
        )

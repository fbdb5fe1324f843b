"""Raw code and carrier measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel

# Bits of `Observations.flags`. The first two are those of the RINEX loss-of-lock indicator.
LOST_LOCK = 1
HALF_CYCLE = 2
POWER_FAILURE = 8
_CHUNK = 256  # rows at a time, so that they stay in the cache while their columns are copied


@dataclass(frozen=True, eq=False)
class Observations:
    """One row for each epoch and satellite, one column for each RINEX 3 code such as `C1C` or `L2W`.

    Code is in metres and carrier in cycles. A missing value is NaN.
    """

    time_s: Array
    satellite: Array
    codes: tuple[str, ...]
    values: Array
    flags: Array

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Array | slice) -> "Observations":
        return Observations(self.time_s[rows], self.satellite[rows], self.codes, self.values[rows], self.flags[rows])

    @staticmethod
    def concatenate(tables: Sequence["Observations"]) -> "Observations":
        """All rows, under the union of the codes."""
        if len(tables) == 1:
            return tables[0]
        codes = listed_codes(tables)
        if all(table.codes == codes for table in tables):
            values, flags = np.concatenate([t.values for t in tables]), np.concatenate([t.flags for t in tables])
        else:
            values, flags = (both.T for both in by_code(tables, codes))
        time_s = np.concatenate([table.time_s for table in tables])
        return Observations(time_s, np.concatenate([table.satellite for table in tables]), codes, values, flags)


def by_code(tables: Sequence[Observations], codes: Sequence[str], rows: Array | None = None) -> tuple[Array, Array]:
    """Values and flags with a row for each code, and a column for each of the joined tables' `rows`, or for all.

    Each system has codes of its own, so the result is far larger than the tables, and worth making only once.
    """
    edges = np.cumsum([0, *map(len, tables)])
    rows = np.arange(edges[-1]) if rows is None else rows
    values, flags = np.full((len(codes), len(rows)), np.nan), np.zeros((len(codes), len(rows)), np.uint8)
    for table, first, stop in zip(tables, edges, edges[1:], strict=False):
        places = np.flatnonzero((rows >= first) & (rows < stop))
        wanted = np.array([codes.index(code) if code in codes else -1 for code in table.codes], np.int64)
        _scatter(table.values, table.flags, rows[places] - first, wanted, places, values, flags)
    return values, flags


@filling_kernel
def _scatter(
    values: Array, flags: Array, rows: Array, wanted: Array, places: Array, new_values: Array, new_flags: Array
) -> None:
    for start in range(0, len(rows), _CHUNK):
        for column in range(len(wanted)):
            for i in range(start, min(start + _CHUNK, len(rows)) if wanted[column] >= 0 else 0):
                new_values[wanted[column], places[i]] = values[rows[i], column]
                new_flags[wanted[column], places[i]] = flags[rows[i], column]


def listed_codes(tables: Sequence[Observations]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(code for table in tables for code in table.codes))


def observed_codes(tables: Sequence[Observations]) -> list[str]:
    """Those of the listed codes that have any value."""
    observed = set()
    for table in tables:
        for code, column in zip(table.codes, table.values.T, strict=True):
            if np.isfinite(column[::_CHUNK]).any() or np.isfinite(column).any():  # the first nearly always settles it
                observed.add(code)
    return [code for code in listed_codes(tables) if code in observed]

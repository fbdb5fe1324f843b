"""Raw code and carrier measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array

# Bits of `Observations.flags`. The first two are those of the RINEX loss-of-lock indicator.
LOST_LOCK = 1
HALF_CYCLE = 2
POWER_FAILURE = 8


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
        codes = tuple(dict.fromkeys(code for table in tables for code in table.codes))
        shape = (sum(map(len, tables)), len(codes))
        values, flags = np.empty(shape), np.zeros(shape, np.uint8)
        row = 0
        for table in tables:
            rows = slice(row, row + len(table))
            columns: slice | list[int] = slice(None)
            if table.codes != codes:
                values[rows] = np.nan
                columns = [codes.index(code) for code in table.codes]
            values[rows, columns], flags[rows, columns] = table.values, table.flags
            row = rows.stop
        time_s = np.concatenate([table.time_s for table in tables])
        return Observations(time_s, np.concatenate([table.satellite for table in tables]), codes, values, flags)

"""Published differential code biases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import Array, Columns


class CodeBias(NamedTuple):
    """Bias of the `first` code minus that of the `second`, which is empty for an absolute bias.

    `owner` is a satellite such as `G05`, or a receiver's four-character id.
    """

    owner: str
    system: str
    first: str
    second: str
    start_s: float
    end_s: float
    bias_ns: float
    sigma_ns: float


@dataclass(frozen=True, eq=False)
class CodeBiases(Columns):
    """A table of `CodeBias`."""

    owner: Array
    system: Array
    first: Array
    second: Array
    start_s: Array
    end_s: Array
    bias_ns: Array
    sigma_ns: Array

    @classmethod
    def from_rows(cls, rows: Sequence[CodeBias]) -> "CodeBiases":
        return cls.from_fields([field for row in rows for field in row])

    @classmethod
    def from_fields(cls, fields: Sequence[object]) -> "CodeBiases":
        """From the fields of one `CodeBias` after another."""
        kinds = [float if name.endswith(("_s", "_ns")) else object for name in CodeBias._fields]
        return cls(*(np.array(fields[place :: len(kinds)], kind) for place, kind in enumerate(kinds)))

    def rows(self) -> list[CodeBias]:
        return [CodeBias(*row) for row in zip(*(array.tolist() for array in self.arrays().values()), strict=True)]

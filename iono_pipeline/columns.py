"""Tables held as frozen dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_UNITS = {"_mm_s": "mm/s", "_mm_km": "mm/km", "_m_per_1000km": "m/Mm", "_m_s": "m/s", "_deg": "degree"}
_UNITS |= {f"_{unit}": unit for unit in ("m", "km", "s", "ns")}


@dataclass(frozen=True, eq=False)
class Columns:
    """Base of tables whose fields are all arrays with one entry for each row."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def take(self, rows: Array | slice) -> Self:
        """The rows picked by a mask, a slice or indices."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return type(self)(**{name: _taken(array, rows) for name, array in self.arrays().items()})

    @classmethod
    def concatenate(cls, tables: Sequence[Self]) -> Self:
        if len(tables) == 1:
            return tables[0]
        return cls(**{f.name: np.concatenate([getattr(table, f.name) for table in tables]) for f in fields(cls)})


def _taken(array: Array, rows: Array | slice) -> Array:
    """A column that was never read is one value, broadcast, and stays so."""
    if array.strides == (0,) and len(array) and isinstance(rows, np.ndarray) and rows.ndim == 1:
        return np.broadcast_to(array[0], len(rows))
    return array[rows]


def units_of(column: str) -> dict[str, str]:
    """The attribute `units`, if the column's name ends in one."""
    return next(({"units": unit} for ending, unit in _UNITS.items() if column.endswith(ending)), {})


def starts(*keys: Array) -> Array:
    """True at the first row, and wherever any key differs from the row before."""
    first = np.zeros(len(keys[0]), bool)
    first[:1] = True
    for key in keys:
        first[1:] |= key[1:] != key[:-1]
    return first


def runs(first: Array) -> list[slice]:
    """The stretches of rows that begin where `first` is true."""
    edges = [*np.flatnonzero(first).tolist(), len(first)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]

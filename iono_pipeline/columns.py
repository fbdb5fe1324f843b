"""Tables held as frozen dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_UNITS = {"_mm_s": "mm/s", "_mm_km": "mm/km", "_m_per_1000km": "m/Mm", "_m_s": "m/s", "_deg": "degree"}
_UNITS |= {f"_{unit}": unit for unit in ("m", "km", "s", "ns")}
# UDUNITS does not know the TECU. These come first, as their endings include others.
_UNITS = {"_tecu": "1e16 m-2", "_tecu_min": "1e16 m-2 min-1", "_tecu_km": "1e16 m-2 km-1"} | _UNITS
_UNITS["_tecu_per_1000km"] = "1e16 m-2 Mm-1"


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
        return cls(**{name: _joined([getattr(table, name) for table in tables]) for name in cls.__dataclass_fields__})

    @classmethod
    def interleave(cls, tables: Sequence[Self], rows: Sequence[Array | slice], order: Array) -> Self:
        """Some `rows` of each table, concatenated and then put in an `order`. A column at a time, to spare memory."""
        columns = {}
        for name in cls.__dataclass_fields__:
            parts = [_taken(getattr(table, name), its_rows) for table, its_rows in zip(tables, rows, strict=True)]
            columns[name] = _taken(_joined(parts), order)
        return cls(**columns)


def _is_broadcast(array: Array) -> bool:
    """A column that was never read is one value, broadcast. It stays so, and costs nothing."""
    return array.strides == (0,) and len(array) > 0


def _taken(array: Array, rows: Array | slice) -> Array:
    if not isinstance(rows, np.ndarray) or rows.ndim != 1:
        return array[rows]
    if _is_broadcast(array):
        return array[: len(rows)] if len(rows) <= len(array) else np.broadcast_to(array[0], len(rows))
    # `take` is the faster, but would first copy an array that is not contiguous.
    return array.take(rows, axis=0) if array.flags.c_contiguous else array[rows]


def _joined(arrays: Sequence[Array]) -> Array:
    filled = [array for array in arrays if len(array)]
    if all(map(_is_broadcast, filled)) and len({(array.dtype, array[:1].tobytes()) for array in filled}) == 1:
        return np.broadcast_to(filled[0][0], sum(map(len, filled)))
    return np.concatenate(arrays)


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

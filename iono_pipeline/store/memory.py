"""A store in memory, for work that is to leave nothing behind."""

import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import fsspec
import xarray as xr
from pydantic_core import from_json

from iono_pipeline.store.encoding import as_decoded, to_json
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Members, Unit, Units

MOST_HELD_BYTES = 64_000_000


class HeldUnits(Units):
    """Holds the units last written as they are, and encodes one only when newer ones crowd it out.

    Most are read again at once, so that spares compressing and checking them. A held unit reads just as an encoded one
    would. One that is keyed by its content is encoded at once all the same, since such keys put the data in order.
    """

    def __init__(self, objects: Objects) -> None:
        super().__init__(objects, has_format_1=False)
        self._held: dict[str, xr.Dataset] = {}
        self._held_bytes = 0
        self._not_encoded: set[str] = set()

    def write(self, unit: str, contents: xr.Dataset | Members) -> None:
        if isinstance(contents, xr.Dataset):
            self._not_encoded.add(unit)
            self._hold(unit, contents)
        else:
            super().write(unit, contents)

    def add(self, stage: str, dataset: xr.Dataset) -> str:
        unit = super().add(stage, dataset)
        self._hold(unit, dataset)
        return unit

    def _hold(self, unit: str, dataset: xr.Dataset) -> None:
        if unit in self._held:
            self._held_bytes -= self._held[unit].nbytes
        self._held[unit] = dataset
        self._held_bytes += dataset.nbytes
        while self._held_bytes > MOST_HELD_BYTES:
            oldest = next(iter(self._held))
            dataset = self._held.pop(oldest)
            self._held_bytes -= dataset.nbytes
            if oldest in self._not_encoded:
                self._not_encoded.remove(oldest)
                super().write(oldest, dataset)

    def forget(self) -> None:
        """Free all that is held, without encoding it."""
        self._held, self._held_bytes, self._not_encoded = {}, 0, set()

    def attributes(self, units: Sequence[str]) -> list[dict[str, Any] | None]:
        encoded = super().attributes(units)
        return [
            self.read(unit, ()).attributes if unit in self._held else found
            for unit, found in zip(units, encoded, strict=True)
        ]

    def read(self, unit: str, names: Iterable[str] | None = None) -> Unit:
        if unit not in self._held:
            return super().read(unit, names)
        variables = self._held[unit].variables
        wanted = [str(name) for name in (variables if names is None else names) if name in variables]
        arrays = {name: as_decoded(variables[name]) for name in wanted}
        metadata = {
            name: {"dimension_names": variables[name].dims, "attributes": variables[name].attrs} for name in wanted
        }
        return Unit(from_json(to_json(self._held[unit].attrs)), arrays, metadata)

    def read_each(self, units: Sequence[str], names: Iterable[str] | None = None) -> Iterator[Unit]:
        wanted = None if names is None else list(names)
        return (self.read(unit, wanted) for unit in units)


@contextmanager
def store_in_memory() -> Iterator[History]:
    """A new store that only this thread may use, and that is gone afterwards."""
    history = History(f"memory://iono-{uuid.uuid4().hex}", create=True)
    history.units = units = HeldUnits(history.objects)
    try:
        yield history
    finally:
        units.forget()  # the caches of orbits and biases outlive the store, and refer to it
        fsspec.filesystem("memory").rm(history.objects.url, recursive=True)

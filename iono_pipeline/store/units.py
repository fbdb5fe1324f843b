"""Units: immutable Zarr groups named `stage/key`. Writing a unit's own metadata is what commits it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.errors import DamagedUnitError
from iono_pipeline.store.encoding import (
    GROUP,
    METADATA,
    checksum,
    chunk_name,
    decode,
    encode,
    parse_group,
    to_json,
)
from iono_pipeline.store.objects import Objects


@dataclass(frozen=True, eq=False)
class Unit:
    attributes: dict[str, Any]
    arrays: dict[str, Array]
    metadata: Mapping[str, Any]

    def dataset(self) -> xr.Dataset:
        variables, coordinates = {}, set()
        for name, values in self.arrays.items():
            attributes = dict(self.metadata[name]["attributes"])
            coordinates.update(attributes.pop("coordinates", "").split())
            attributes = {key: value for key, value in attributes.items() if key not in ("scale_factor", "_FillValue")}
            variables[name] = xr.Variable(self.metadata[name]["dimension_names"], values, attributes)
        return xr.Dataset(variables, attrs=self.attributes).set_coords(sorted(coordinates))


class Units:
    def __init__(self, objects: Objects) -> None:
        self.objects = objects

    def declare(self, stage: str) -> None:
        """Make the stage a group, so that Zarr tools can walk the store."""
        if self.objects.get(f"{stage}/{METADATA}") != to_json(GROUP):
            self.objects.put({f"{stage}/{METADATA}": to_json(GROUP)})

    def write(self, unit: str, dataset: xr.Dataset) -> None:
        self._put(unit, encode(dataset))

    def add(self, stage: str, dataset: xr.Dataset) -> str:
        """Write a unit that is keyed by its content, unless it is there, and return its name."""
        objects = encode(dataset)
        unit = f"{stage}/{checksum(objects[METADATA])}"
        if self.objects.get(f"{unit}/{METADATA}") != objects[METADATA]:
            self._put(unit, objects)
        return unit

    def _put(self, unit: str, objects: dict[str, bytes]) -> None:
        last = objects.pop(METADATA)
        self.objects.put({f"{unit}/{name}": data for name, data in objects.items()})
        self.objects.put({f"{unit}/{METADATA}": last})

    def discard(self, unit: str) -> None:
        """Undo a unit's commit, so that the next run that needs it builds it again."""
        self.objects.remove([f"{unit}/{METADATA}"])

    def _groups(self, units: Sequence[str]) -> list[dict[str, Any] | None]:
        found = self.objects.get_many([f"{unit}/{METADATA}" for unit in units])
        return [parse_group(data) if data else None for data in found]

    def attributes(self, units: Sequence[str]) -> list[dict[str, Any] | None]:
        """None for a unit that is not committed."""
        return [_own_attributes(group) if group else None for group in self._groups(units)]

    def read(self, unit: str, names: Iterable[str] | None = None) -> Unit:
        """All of a unit's arrays, or the named ones that it has. A lost chunk is an error, never fill values."""
        group = self._group(unit)
        arrays, sums = group["consolidated_metadata"]["metadata"], group["attributes"]["checksums"]
        wanted = arrays if names is None else [name for name in names if name in arrays]
        chunks = {name: chunk_name(name, arrays[name]) for name in wanted}
        data = self._fetch(unit, {chunk: sums[chunk] for chunk in chunks.values() if chunk in sums})
        values = {name: decode(arrays[name], data.get(chunk)) for name, chunk in chunks.items()}
        return Unit(_own_attributes(group), values, arrays)

    def check(self, unit: str) -> None:
        """Raise DamagedUnitError unless every object of the unit is as it was written."""
        self._fetch(unit, self._group(unit)["attributes"]["checksums"])

    def _group(self, unit: str) -> dict[str, Any]:
        (group,) = self._groups([unit])
        if group is None:
            raise self._damaged(unit, METADATA, "missing or altered")
        return group

    def _fetch(self, unit: str, sums: Mapping[str, str]) -> dict[str, bytes]:
        found = {}
        for name, data in zip(sums, self.objects.get_many([f"{unit}/{name}" for name in sums]), strict=True):
            if data is None or checksum(data) != sums[name]:
                raise self._damaged(unit, name, "missing" if data is None else "altered")
            found[name] = data
        return found

    def _damaged(self, unit: str, name: str, state: str) -> DamagedUnitError:
        return DamagedUnitError(unit, f"{self.objects.url}/{unit}/{name} is {state}")


def _own_attributes(group: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in group["attributes"].items() if key != "checksums"}

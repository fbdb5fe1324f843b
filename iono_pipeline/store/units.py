"""Units: immutable groups of arrays and attributes, named `stage/key`.

What users read is a plain Zarr group, which is committed by writing its own metadata last. The units of the other
stages are packs. A pack may hold several members, which are read as `stage/key#member`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import xarray as xr

from iono_pipeline.columns import Array
from iono_pipeline.errors import DamagedUnitError
from iono_pipeline.store import packs
from iono_pipeline.store.encoding import (
    GROUP,
    METADATA,
    Bytes,
    checksum,
    chunk_name,
    decode,
    encode,
    parse_group,
    to_json,
)
from iono_pipeline.store.objects import Objects

PACKED_STAGES = ("files", "pieces", "orbits", "receivers", "crossings", "summaries", "partials", "scratch")
Members = Mapping[str, xr.Dataset]
_READ_AT_ONCE = 8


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


@dataclass(frozen=True, eq=False)
class _Group:
    """A stored group's own metadata. `fetch` gets its other objects by name, and `place` says where they are."""

    attributes: dict[str, Any]
    arrays: dict[str, Any]
    checksums: dict[str, str]
    fetch: Callable[[Sequence[str]], Sequence[Bytes | None]]
    place: str
    pack: packs.Pack | None = None


def stage_of(unit: str) -> str:
    return unit.partition("/")[0]


def stored_unit(unit: str) -> str:
    """The unit that holds a member, or else the unit itself."""
    return unit.partition("#")[0]


def _is_packed(unit: str) -> bool:
    return stage_of(unit) in PACKED_STAGES


class Units:
    """Format 1 had no packs. Unless a store is known to hold nothing of it, a missing pack is sought as a group too."""

    def __init__(self, objects: Objects, has_format_1: bool = True) -> None:
        self.objects, self.has_format_1 = objects, has_format_1

    def __eq__(self, other: object) -> bool:
        """Those of one store are equal, so what a worker keeps from one task's copy serves the next task too."""
        return isinstance(other, Units) and other.objects.url == self.objects.url

    def __hash__(self) -> int:
        return hash(self.objects.url)

    def declare(self, stage: str) -> None:
        """Make a stage of plain Zarr a group, so that Zarr tools can walk the store."""
        if not self.is_declared(stage):
            self.objects.put({f"{stage}/{METADATA}": to_json(GROUP)})

    def is_declared(self, stage: str) -> bool:
        return stage in PACKED_STAGES or self.objects.get(f"{stage}/{METADATA}") == to_json(GROUP)

    def write(self, unit: str, contents: xr.Dataset | Members) -> None:
        if isinstance(contents, xr.Dataset):
            self._put(unit, encode(contents))
            return
        parts = encode(xr.Dataset(attrs={"members": list(contents)}))
        for member, dataset in contents.items():
            parts |= {f"{member}/{name}": data for name, data in _without_copies(encode(dataset)).items()}
        self.objects.put({unit + packs.SUFFIX: packs.pack(parts)})

    def add(self, stage: str, dataset: xr.Dataset) -> str:
        """Write a unit that is keyed by its content, and return its name."""
        objects = encode(dataset)
        unit = f"{stage}/{checksum(objects[METADATA])}"
        # One write of a pack costs less time than looking first.
        if _is_packed(unit) or self.objects.get(f"{unit}/{METADATA}") != objects[METADATA]:
            self._put(unit, objects)
        return unit

    def _put(self, unit: str, objects: dict[str, bytes]) -> None:
        if _is_packed(unit):
            self.objects.put({unit + packs.SUFFIX: packs.pack(_without_copies(objects))})
            return
        last = objects.pop(METADATA)
        self.objects.put({f"{unit}/{name}": data for name, data in objects.items()})
        self.objects.put({f"{unit}/{METADATA}": last})

    def discard(self, *units: str) -> None:
        """Undo the commit of some units, so that the next run that needs them builds them again."""
        stored = [stored_unit(unit) for unit in units]
        names = [unit + packs.SUFFIX for unit in stored if _is_packed(unit)]
        names += [f"{unit}/{METADATA}" for unit in stored if self.has_format_1 or not _is_packed(unit)]
        self.objects.withdraw(names)

    def attributes(self, units: Sequence[str]) -> list[dict[str, Any] | None]:
        """None for a unit that is not committed."""
        return [group.attributes if group else None for group in self._open(units, is_look_up=True)]

    def read(self, unit: str, names: Iterable[str] | None = None) -> Unit:
        """All of a unit's arrays, or the named ones that it has. A lost chunk is an error, never fill values."""
        wanted = None if names is None else list(names)
        (group,) = self._open([unit], whole=wanted is None)
        return self._decoded(unit, group, wanted)

    def read_each(self, units: Sequence[str], names: Iterable[str] | None = None) -> Iterator[Unit]:
        """Like `read`, but a few packs are fetched at once, and whole."""
        wanted = None if names is None else list(names)
        for first in range(0, len(units), _READ_AT_ONCE):
            some = units[first : first + _READ_AT_ONCE]
            for unit, group in zip(some, self._open(some, whole=True), strict=True):
                yield self._decoded(unit, group, wanted)

    def check(self, unit: str) -> dict[str, Any]:
        """Return a unit's attributes, or raise DamagedUnitError unless all of it is as it was written."""
        group = self._required(unit, self._open([unit], whole=True)[0])
        if group.pack is None:
            self._verified(unit, group, list(group.checksums))
            return group.attributes
        self._decoded(unit, group, None)
        for member in group.attributes.get("members", ()):
            self._decoded(unit, self._in_pack(f"{unit}#{member}", group.pack), None)
        if group.pack.has_trailing_bytes:
            raise DamagedUnitError(unit, f"{group.place} is altered")
        return group.attributes

    def _open(self, units: Sequence[str], whole: bool = False, is_look_up: bool = False) -> list[_Group | None]:
        packed = [unit for unit in units if _is_packed(unit)]
        names = [stored_unit(unit) + packs.SUFFIX for unit in packed]
        starts = self.objects.get_many(names, 0, None if whole else packs.FIRST_READ_BYTES, is_look_up)
        groups = {
            unit: self._in_pack(unit, packs.Pack(self.objects, name, start))
            for unit, name, start in zip(packed, names, starts, strict=True)
            if start is not None
        }
        plain = [unit for unit in units if unit not in groups and (self.has_format_1 or not _is_packed(unit))]
        found = self.objects.get_many([f"{unit}/{METADATA}" for unit in plain], 0, None, is_look_up)
        for unit, metadata in zip(plain, found, strict=True):
            groups[unit] = _parsed(metadata, partial(self._fetch_plain, unit), f"{self.objects.url}/{unit}")
        return [groups.get(unit) for unit in units]

    def _fetch_plain(self, unit: str, names: Sequence[str]) -> list[bytes | None]:
        return self.objects.get_many([f"{unit}/{name}" for name in names])

    def _in_pack(self, unit: str, pack: packs.Pack) -> _Group | None:
        stored, _, member = unit.partition("#")

        def fetch(names: Sequence[str]) -> list[memoryview | None]:
            return pack.parts([f"{member}/{name}" for name in names] if member else names)

        return _parsed(fetch([METADATA])[0], fetch, f"{self.objects.url}/{stored}{packs.SUFFIX}", pack)

    def _required(self, unit: str, group: _Group | None) -> _Group:
        if group is None:
            unit = stored_unit(unit)
            name = unit + packs.SUFFIX if _is_packed(unit) else f"{unit}/{METADATA}"
            raise DamagedUnitError(unit, f"{self.objects.url}/{name} is missing or altered")
        return group

    def _decoded(self, unit: str, found: _Group | None, names: Sequence[str] | None) -> Unit:
        group = self._required(unit, found)
        wanted = list(group.arrays) if names is None else [name for name in names if name in group.arrays]
        chunks = {name: chunk_name(name, group.arrays[name]) for name in wanted}
        data = self._verified(unit, group, [chunk for chunk in chunks.values() if chunk in group.checksums])
        arrays = {name: decode(group.arrays[name], data.get(chunk)) for name, chunk in chunks.items()}
        return Unit(group.attributes, arrays, group.arrays)

    def _verified(self, unit: str, group: _Group, names: Sequence[str]) -> dict[str, Bytes]:
        found = {}
        for name, data in zip(names, group.fetch(names), strict=True):
            if data is None or checksum(data) != group.checksums[name]:
                place = group.place if group.pack else f"{group.place}/{name}"
                state = "missing" if data is None and not group.pack else "altered"
                raise DamagedUnitError(stored_unit(unit), f"{place} is {state}")
            found[name] = data
        return found


def _parsed(
    metadata: Bytes | None,
    fetch: Callable[[Sequence[str]], Sequence[Bytes | None]],
    place: str,
    pack: packs.Pack | None = None,
) -> _Group | None:
    group = parse_group(bytes(metadata)) if metadata else None
    if group is None:
        return None
    checksums = group["attributes"].pop("checksums")
    return _Group(group["attributes"], group["consolidated_metadata"]["metadata"], checksums, fetch, place, pack)


def _without_copies(objects: Mapping[str, bytes]) -> dict[str, bytes]:
    """Without each array's own metadata, which the group's repeat."""
    return {name: data for name, data in objects.items() if not name.endswith(f"/{METADATA}")}

"""The folder or bucket prefix of an exported cube, and its record of what has been written there."""

import contextlib
import json
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

import numcodecs.blosc
from pydantic import TypeAdapter

from iono_pipeline.errors import DeleteDeniedError, StoreError, UsageError
from iono_pipeline.products.cube.origin import Origin
from iono_pipeline.products.cube.survey import Survey
from iono_pipeline.products.cube.variables import Variable
from iono_pipeline.products.cube.zarr_objects import Written
from iono_pipeline.remote import redacted
from iono_pipeline.store.encoding import GROUP, METADATA, to_json
from iono_pipeline.store.leases import RUN, holders, sole_lease
from iono_pipeline.store.objects import Objects

_FORMAT = "iono-pipeline cube"
_FORMAT_VERSION = 1
# The exporter's own objects lie in an empty subgroup, since Zarr warns of strange objects beside the arrays.
_PRIVATE = "export"
_MARKER = f"{_PRIVATE}/{METADATA}"
_RECORD = f"{_PRIVATE}/record"
_ORIGIN = f"{_PRIVATE}/origin.json"


@dataclass(frozen=True)
class Entry:
    """A station-day whose chunks are in the cube."""

    survey: Survey
    written: Written


_ENTRIES = TypeAdapter(dict[str, Entry])


def is_cube_name(out: str | os.PathLike[str]) -> bool:
    return PurePosixPath(redacted(os.fspath(out))).suffix.lower() == ".zarr"


class Destination:
    """Opening changes nothing, and refuses a place that holds anything but a cube of ours."""

    def __init__(self, out: str | os.PathLike[str]) -> None:
        if not is_cube_name(out):
            raise UsageError(f"{redacted(os.fspath(out))} must end in .zarr to be a cube")
        self.objects = Objects(out)
        self.url = redacted(self.objects.url)
        if self.objects.is_local and os.path.isfile(self.objects.url):
            raise UsageError(f"{self.url} is a file, and a cube is a folder")
        self._check()

    def _check(self) -> None:
        # The listing comes first: an export that begins meanwhile writes its marker before anything else.
        others = self._visible("")
        if others == [_PRIVATE]:
            others = self._visible(_PRIVATE)
        marker = self.objects.get(_MARKER)
        if marker is None and not others:
            return
        try:
            attributes = json.loads(marker or b"")["attributes"]
            name, version = attributes["format"], attributes["format_version"]
        except (ValueError, KeyError, TypeError):
            name = version = None
        if name != _FORMAT:
            raise UsageError(f"{self.url} holds other files and no cube of iono-pipeline; give an empty or new folder")
        if version != _FORMAT_VERSION:
            raise UsageError(f"{self.url} is a cube of format {version}, which this release cannot extend; upgrade it")

    def _visible(self, folder: str) -> list[str]:
        return [name for name in self.objects.children(folder) if not name.startswith((".", "lost+found"))]

    @contextlib.contextmanager
    def held(self, say: Callable[[str], None]) -> Iterator[None]:
        """Mark the place as a cube, and keep other exports out."""
        self._check()
        if self.objects.get(_MARKER) is None:
            attributes = {"format": _FORMAT, "format_version": _FORMAT_VERSION}
            self.objects.put({_MARKER: to_json(GROUP | {"attributes": attributes})})
        private = Objects(f"{self.objects.url}/{_PRIVATE}")
        with sole_lease(private, RUN, lambda: say(f"Waiting for another export to {self.url}")):
            with contextlib.suppress(DeleteDeniedError):
                private.remove(holders(private, RUN)[1])
            yield

    def origin(self) -> Origin | None:
        """What the cube was last exported from, or None for a new cube."""
        data = self.objects.get(_ORIGIN)
        try:
            return None if data is None else TypeAdapter(Origin).validate_json(data)
        except ValueError:
            raise StoreError(f"{self.url}/{_ORIGIN} is damaged; delete that file and export again") from None

    def set_origin(self, origin: Origin) -> None:
        self.objects.put({_ORIGIN: TypeAdapter(Origin).dump_json(origin)})

    def entries(self) -> dict[str, Entry]:
        """The recorded station-days by their truth unit. If the record is lost, all are simply written again."""
        data = self.objects.get(_RECORD)
        try:
            return _ENTRIES.validate_json(numcodecs.blosc.decompress(data)) if data else {}
        except (ValueError, RuntimeError):
            return {}

    def record(self, entries: Mapping[str, Entry]) -> None:
        self.objects.put({_RECORD: numcodecs.blosc.compress(_ENTRIES.dump_json(dict(entries)), b"zstd", 1, 0)})

    def sizes(self, variable: Variable) -> dict[str, int]:
        """The size of each of a variable's objects but its metadata."""
        found = Objects(f"{self.objects.url}/{variable.name}").sizes()
        return {f"{variable.name}/{name}": size for name, size in found.items() if name != METADATA}

    def is_published(self, description: Mapping[str, bytes]) -> bool:
        return self.objects.get_many(list(description)) == list(description.values())

    def withdraw(self, description: Collection[str]) -> None:
        """Remove all metadata, the root's first, so that neither the cube nor any array of it opens."""
        self.remove([METADATA])
        self.remove([name for name in description if name.endswith(f"/{METADATA}")])

    def publish(self, description: Mapping[str, bytes]) -> None:
        """Write the description. The root's metadata come last, and make the cube open."""
        self.objects.put({name: data for name, data in description.items() if not name.endswith(METADATA)})
        self.objects.put({name: data for name, data in description.items() if name.endswith(f"/{METADATA}")})
        self.objects.put({METADATA: description[METADATA]})

    def remove(self, names: list[str]) -> None:
        try:
            self.objects.remove(names)
        except DeleteDeniedError as error:
            raise StoreError(f"{error}; an export needs the right to delete in its cube") from None

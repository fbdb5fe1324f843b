"""A store's root, its runs, and the numbered commits that make them visible."""

import contextlib
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

from pydantic import BaseModel

from iono_pipeline.errors import DamagedRecordError, DeleteDeniedError, NoConditionalWriteError, StoreError, UsageError
from iono_pipeline.remote import redacted
from iono_pipeline.store.encoding import GROUP, METADATA, checksum, to_json
from iono_pipeline.store.leases import COMMIT, sole_lease
from iono_pipeline.store.manifest import Commit, Manifest
from iono_pipeline.store.objects import TEMPORARY, Objects
from iono_pipeline.store.probes import ConditionalWrites, conditional_writes
from iono_pipeline.store.units import Units

FORMAT_VERSION = 2
_FORMAT = "iono-pipeline"
Record = TypeVar("Record", bound=BaseModel)


@dataclass(frozen=True)
class LogEntry:
    """`state` is standing, superseded, failed or removed. `time` is UTC."""

    time: str
    run: str
    state: str
    event: str


def require_empty(objects: Objects) -> None:
    """Raises UsageError if the place holds files that are not a store's."""
    others = [name for name in objects.children() if not name.startswith((".", "lost+found"))]
    if others and METADATA not in others:
        place = redacted(objects.url)
        raise UsageError(f"{place} holds other files ({others[0]}); a new store needs an empty or new folder")


class History:
    """Opening checks the format, and changes nothing unless `create` finds the place empty."""

    def __init__(self, url: str | os.PathLike[str], create: bool = False) -> None:
        self.objects = Objects(url)
        self.url = redacted(self.objects.url)
        if self.objects.is_local and os.path.isfile(self.url):
            raise UsageError(f"{self.url} is a file, and a store is a folder")
        root = self.objects.get(METADATA)
        if root is None and create:
            root = self._create()
        if root is None:
            raise UsageError(f"there is no store at {self.url}; `iono run INPUT --out STORE` makes one")
        try:
            attributes = json.loads(root)["attributes"]
            name, version = attributes["format"], attributes["format_version"]
        except (ValueError, KeyError, TypeError):
            name = version = None
        if name != _FORMAT:
            raise UsageError(f"{self.url} is not an iono-pipeline store: its {METADATA} is another's, or damaged")
        if not isinstance(version, int) or version > FORMAT_VERSION:
            raise StoreError(
                f"{self.url} has format {version} and this release reads up to {FORMAT_VERSION}; upgrade it"
            )
        self.format_version: int = version
        self._conditional_writes = ConditionalWrites.HONOURED if self.objects.is_local else None
        self.units = Units(self.objects, has_format_1=attributes.get("first_format_version", version) == 1)

    def upgrade(self) -> None:
        """Call before writing. Units of format 1 stay as they are, so one atomic write is the whole migration.

        Earlier releases then refuse the store: they cannot read packs, and would clean away what those list.
        """
        if self.format_version < FORMAT_VERSION:
            self.objects.put({METADATA: _root(first_format_version=self.format_version)})
            self.format_version = FORMAT_VERSION

    def _create(self) -> bytes | None:
        require_empty(self.objects)
        try:
            self.objects.create(METADATA, _root())
        except NoConditionalWriteError:  # whoever else creates the store now writes the same bytes
            self.objects.put({METADATA: _root()})
        return self.objects.get(METADATA)

    def numbers(self) -> list[int]:
        names = (name.removesuffix(".json") for name in self.objects.children("commits") if TEMPORARY not in name)
        return [int(name) for name in names if name.isdecimal()]

    def head(self) -> Commit:
        numbers = self.numbers()
        return self.commit(numbers[-1]) if numbers else Commit()

    def commit(self, number: int) -> Commit:
        return self._load(commit_name(number), Commit, _is_sealed)

    def manifest(self, run: str) -> Manifest:
        return self._load(manifest_name(run), Manifest, lambda data: checksum(data).startswith(run))

    def standing(self, event: str) -> tuple[str, Manifest | None]:
        """The run that stands for an event, and its manifest unless that is damaged."""
        run = self.head().events.get(event, "")
        try:
            return run, self.manifest(run) if run else None
        except DamagedRecordError:
            return run, None

    def log(self, most: int) -> list[LogEntry]:
        """The latest commits, the latest first."""
        entries, present, standing = [], set(self.runs()), set(self.head().events.values())
        for commit in map(self.commit, self.numbers()[: -most - 1 : -1]):
            if not commit.time:  # it stands in for a damaged one
                continue
            manifest = self.manifest(commit.run) if commit.run in present else None
            state = "removed" if manifest is None else "standing" if commit.run in standing else "superseded"
            state = "failed" if manifest and not manifest.view.samples else state
            entries.append(LogEntry(commit.time, commit.run, state, manifest.event if manifest else ""))
        return entries

    def runs(self) -> list[str]:
        return [name.removesuffix(".json") for name in self.objects.children("runs") if name.endswith(".json")]

    def _load(self, name: str, model: type[Record], is_whole: Callable[[bytes], bool]) -> Record:
        data = self.objects.get(name)
        with contextlib.suppress(ValueError, AttributeError, TypeError):
            if data and is_whole(data):
                return model.model_validate_json(data)
        raise DamagedRecordError(f"{self.url}/{name} is {'missing' if data is None else 'altered'}; see `iono verify`")

    def add_manifest(self, manifest: Manifest) -> str:
        """A run is named by its manifest's content, so one that changes nothing is the same run."""
        data = manifest.model_dump_json().encode()
        run = checksum(data)[:16]
        if self.objects.get(manifest_name(run)) != data:
            self.objects.put({manifest_name(run): data})
        return run

    def try_commit(self, commit: Commit, say: Callable[[str], None] = lambda _: None) -> bool:
        """The one step that makes a run visible. It fails if another run took this number first.

        A service's conditional writes are tried out before the first commit rests on them. Where they fail, runs
        take turns by a lease.
        """
        if self._conditional_writes is None:
            self._conditional_writes = conditional_writes(self.objects)
            if self._conditional_writes is not ConditionalWrites.HONOURED:
                say(
                    f"Warning: the service of {self.url} {self._conditional_writes.value}, so runs take turns to "
                    "save. That is safe only if its listings show every write at once."
                )
        name = commit_name(commit.number)
        data = _sealed(commit.model_copy(update={"time": datetime.now(UTC).isoformat(timespec="microseconds")}))
        if self._conditional_writes is ConditionalWrites.HONOURED:
            # Reading it back catches most races on a service that lets two writers win only now and then.
            return self.objects.create(name, data) and self.objects.get(name) == data
        with sole_lease(self.objects, COMMIT, lambda: say("Waiting for another run to save its results")):
            if self.objects.get(name) is not None:
                return False
            self.objects.put({name: data})
            return True

    def withdraw_commit(self, number: int, before: Commit) -> None:
        """Remove a damaged commit. Where deletes are denied, the state `before` it takes its place, with no time."""
        try:
            self.objects.remove([commit_name(number)])
        except DeleteDeniedError:
            self.objects.put({commit_name(number): _sealed(before.model_copy(update={"number": number, "time": ""}))})


def _sealed(commit: Commit) -> bytes:
    document = commit.model_dump(mode="json")
    return to_json(document | {"seal": checksum(to_json(document))})


def _root(**attributes: int) -> bytes:
    return to_json(GROUP | {"attributes": {"format": _FORMAT, "format_version": FORMAT_VERSION, **attributes}})


def _is_sealed(data: bytes) -> bool:
    document = json.loads(data)
    return document.pop("seal", None) == checksum(to_json(document))


def commit_name(number: int) -> str:
    return f"commits/{number:09d}.json"


def manifest_name(run: str) -> str:
    return f"runs/{run}.json"

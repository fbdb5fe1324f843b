"""Which event loose inputs belong to, when the user gave no name.

An event is named after its first input. Two folders may share that name, so the store is asked whether the event of
that name is of this folder, or of one that has since been moved here.
"""

import contextlib
import hashlib
import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import count

from iono_pipeline.catalog.sources import Source, source_from
from iono_pipeline.errors import InputError
from iono_pipeline.fetching.filesystems import file_system
from iono_pipeline.remote import redacted
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import FileRecord, Manifest

_LONGEST_NAME, _LONGEST_STEM, _LONGEST_PARENT = 100, 70, 20
_DATA_KINDS = ("observation", "delays")  # orbits and biases are the same for everybody
_MOST_FILES_TRIED = 5


@dataclass(frozen=True)
class Naming:
    """`taken` is the name that the event would have had, if another folder has that."""

    event: str
    is_new: bool = False
    taken: str = ""


def name_after(first_input: str) -> str:
    """The last part of a path that is no pattern."""
    return _names(first_input)[-1]


def event_of_folder(history: History, first_input: str, sources: Sequence[Source]) -> Naming:
    """A second folder called rinex, within a folder b, gives the event rinex+b."""
    *parents, name = _names(first_input)
    stem, events = f"{name[:_LONGEST_STEM]}+", history.head().events
    namesakes = {event: history.standing(event)[1] for event in events if event == name or event.startswith(stem)}
    whole = {event: manifest for event, manifest in namesakes.items() if manifest and not manifest.part}
    place = _place(first_input)
    for event, manifest in whole.items():
        if _is_of_place(manifest, place, name, sources):
            return Naming(event)
    for event, manifest in whole.items():
        if _has_moved(manifest, sources):
            return Naming(event)
    holder = namesakes.get(name)
    if holder is None or not holder.view.samples:
        return Naming(name, is_new=name not in events)
    qualified = stem + (parents[-1][:_LONGEST_PARENT] if parents else "other")
    candidates = (qualified if number == 1 else f"{qualified}+{number}" for number in count(1))
    return Naming(next(event for event in candidates if event not in events), is_new=True, taken=name)


def _names(first_input: str) -> list[str]:
    """The parts of a path that are no patterns, each as an event's name."""
    path = redacted(first_input) if "://" in first_input else os.path.abspath(first_input)
    parts = [part for part in re.split(r"[/\\]", path) if part and not re.search(r"[*?]", part)]
    return [re.sub(r"[^\w.+ -]", "_", part).lstrip(".+ -")[:_LONGEST_NAME] or "event" for part in parts or [""]]


def _place(first_input: str) -> str:
    """The input as the URLs of its files spell it, without the patterns at its end."""
    fs, path = file_system(first_input)
    return re.sub(r"(/[^/]*[*?][^/]*)*/?$", "", redacted(source_from(fs, path, {}).url))


def _is_of_place(manifest: Manifest, place: str, name: str, sources: Sequence[Source]) -> bool:
    """An event may have only borrowed its orbits here, and have its data in another folder of this name."""
    data = {record.file.partition("!")[0] for record in manifest.files if record.kind in _DATA_KINDS}
    of_that_name = {file for file in data if name in _names(file)[:-1]}
    if of_that_name and of_that_name.isdisjoint(redacted(source.url) for source in sources):
        return any(_is_within(file, place) for file in of_that_name)
    return any(_is_within(source.url, place) for source in manifest.sources)


def _is_within(url: str, place: str) -> bool:
    if f"{url}/".startswith(f"{place}/") or fnmatchcase(f"{url}/", f"{place}/*"):
        return True
    is_local = "://" not in url + place
    return is_local and f"{os.path.realpath(os.path.dirname(url))}/".startswith(f"{os.path.realpath(place)}/")


def _has_moved(manifest: Manifest, sources: Sequence[Source]) -> bool:
    """Whether the sources hold just the event's data, or most of them while the event's own files have gone."""
    data = {record.sha256: record for record in manifest.files if record.kind in _DATA_KINDS}
    sizes = {record.bytes for record in data.values()}
    with ThreadPoolExecutor(8) as pool:  # a size of 0 is one that is not known
        found = set(pool.map(_sha256, [source for source in sources if source.size in sizes or not source.size]))
    shared = len(found & data.keys())
    if 2 * shared <= len(data):
        return False
    if shared == len(data) and len(sources) <= len(manifest.sources):
        return True
    return not any(map(_exists, list(data.values())[:_MOST_FILES_TRIED]))


def _sha256(source: Source) -> str:
    """Blank for a file that cannot be read, which the run will report."""
    try:
        return hashlib.sha256(source.read()).hexdigest()
    except (FileNotFoundError, InputError):
        return ""


def _exists(record: FileRecord) -> bool:
    """A member of an archive is listed as FILE!MEMBER."""
    for url in dict.fromkeys([record.file, record.file.partition("!")[0]]):
        with contextlib.suppress(FileNotFoundError, InputError):
            Source(url, record.bytes, "").read(first_bytes=1)
            return True
    return False

"""From files, folders, globs and URLs to the list of files behind them."""

import os
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from glob import has_magic
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from iono_pipeline.catalog.listing import Entries, Lister, is_web
from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.fetching.filesystems import explained, file_system
from iono_pipeline.remote import cause, redacted, with_retries

_CHANGE_MARKS = ("size", "mtime", "created", "LastModified", "Last-Modified", "Content-MD5", "md5Hash")


@dataclass(frozen=True)
class Source:
    """`stamp` changes whenever the file may have. A file from the catalog has its `archive` and `day`.

    `options` are fsspec's, and never reach a store.
    """

    url: str
    size: int
    stamp: str
    archive: str = ""
    day: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        return redacted(self.url).rpartition("/")[2]

    def read(self, first_bytes: int | None = None) -> bytes:
        """Raises FileNotFoundError if the file has gone, and InputError if it could not be fetched."""
        try:
            fs, path = file_system(self.url, **self.options)
            fetch = partial(fs.cat_file, path, **({"start": 0, "end": first_bytes} if first_bytes else {}))
            return fetch() if isinstance(fs, LocalFileSystem) else with_retries(fetch)
        except FileNotFoundError:
            raise
        except Exception as error:
            raise InputError(f"it could not be read: {explained(error, self.url)}") from None


def source_from(fs: fsspec.AbstractFileSystem, path: str, entry: Mapping[str, Any]) -> Source:
    marks = [str(entry[mark]) for mark in _CHANGE_MARKS if entry.get(mark) is not None]
    if "ETag" in entry:  # a listing and a look-up give different further marks for one object
        marks = [str(entry.get("size")), entry["ETag"]]
    # With nothing but a size to go by, the file has to be fetched every time.
    stamp = " ".join(marks) if len(marks) > 1 else uuid.uuid4().hex
    url = os.path.abspath(path) if isinstance(fs, LocalFileSystem) else fs.unstrip_protocol(path)
    return Source(url, entry.get("size") or 0, stamp)


def find_sources(inputs: Iterable[str | os.PathLike[str]], ignore: str | None = None) -> list[Source]:
    """Folders are searched to any depth, except for hidden files and the store `ignore`."""
    found: dict[str, Source] = {}
    for given in map(str, inputs):
        try:
            fs, path = file_system(given, use_listings_cache=False)
            entries = _expand(Lister(fs), path)
        except (ValueError, ImportError) as error:
            raise UsageError(f"{redacted(given)} cannot be an input: {cause(error)}") from None
        except Exception as error:
            raise InputError(f"cannot list {redacted(given)}: {explained(error, given)}") from None
        if entries is None:
            raise UsageError(f"no such file or folder: {redacted(given)}")
        inside = ignore is None or f"{source_from(fs, path, {}).url}/".startswith(ignore + "/")
        sources = (source_from(fs, name, entry) for name, entry in entries.items())
        found |= {source.url: source for source in sources if inside or not source.url.startswith(f"{ignore}/")}
    return [found[url] for url in sorted(found)]


def _expand(lister: Lister, path: str) -> Entries | None:
    fs = lister.fs
    if is_web(fs):
        if path.endswith("/") or "*" in path:
            return lister.matching(path + "*" * path.endswith("/")) or None
        return {path: entry} if (entry := lister.info(path)) else None
    if entry := lister.info(path):
        matches = {path: entry}
    elif not has_magic(path) or not (matches := with_retries(lambda: fs.glob(path, detail=True))):
        return None
    files: Entries = {}
    for name, own in matches.items():
        if isinstance(fs, LocalFileSystem):
            files |= {file: lister.info(file) or {} for file in _walk(name)}
        elif own["type"] == "file":
            files[name] = own
        else:
            below = with_retries(partial(fs.find, name, detail=True))
            files |= {file: one for file, one in below.items() if "/." not in file[len(name) - 1 :] and file[-1] != "/"}
    return files


def _walk(folder: str) -> list[str]:
    """Archives are often trees of links, so those are followed, each folder once. Other runs' stores are left out."""
    if not os.path.isdir(folder):
        return [folder]
    files, seen = [], set()

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if os.path.realpath(parent) in seen or "zarr.json" in names:
            folders.clear()
            continue
        seen.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (os.path.join(parent, name) for name in names if not name.startswith("."))
        files += [path for path in paths if os.path.isfile(path) or not os.path.exists(path)]
    return files

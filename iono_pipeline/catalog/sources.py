"""From files, folders, globs and URLs to the list of files behind them."""

import os
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from glob import has_magic
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.remote import cause, redacted, with_retries

_CHANGE_MARKS = ("size", "mtime", "created", "ETag", "LastModified", "Last-Modified", "Content-MD5", "md5Hash")


@dataclass(frozen=True)
class Source:
    """`stamp` changes whenever the file may have. `options` are fsspec's, and never reach a store."""

    url: str
    size: int
    stamp: str
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        return redacted(self.url).rpartition("/")[2]

    def read(self) -> bytes:
        """Raises FileNotFoundError if the file has gone, and InputError if it could not be fetched."""
        try:
            fs, path = fsspec.core.url_to_fs(self.url, **self.options)
            return fs.cat_file(path) if isinstance(fs, LocalFileSystem) else with_retries(lambda: fs.cat_file(path))
        except FileNotFoundError:
            raise
        except Exception as error:
            raise InputError(f"it could not be read: {cause(error)}") from None


def source_from(
    fs: fsspec.AbstractFileSystem, path: str, entry: Mapping[str, Any], options: Mapping[str, Any]
) -> Source:
    local = isinstance(fs, LocalFileSystem)
    if entry.get("islink") and os.path.exists(path):
        entry = fs.info(os.path.realpath(path))
    marks = [str(entry[mark]) for mark in _CHANGE_MARKS if entry.get(mark) is not None]
    # With nothing but a size to go by, the file has to be fetched every time.
    stamp = " ".join(marks) if len(marks) > 1 else uuid.uuid4().hex
    return Source(os.path.abspath(path) if local else fs.unstrip_protocol(path), entry.get("size") or 0, stamp, options)


def find_sources(inputs: Iterable[str | os.PathLike[str]], ignore: str) -> list[Source]:
    """Folders are searched to any depth, except for hidden files and the folder `ignore`."""
    found: dict[str, Source] = {}
    for given in map(os.fspath, inputs):
        try:
            fs, path = fsspec.core.url_to_fs(given, use_listings_cache=False)
            entries = _expand(fs, path) if isinstance(fs, LocalFileSystem) else with_retries(lambda: _expand(fs, path))  # noqa: B023
        except FileNotFoundError:
            raise UsageError(f"no such file or folder: {redacted(given)}") from None
        except (ValueError, ImportError) as error:
            raise UsageError(f"{redacted(given)} cannot be an input: {cause(error)}") from None
        except Exception as error:
            raise InputError(f"cannot list {redacted(given)}: {cause(error)}") from None
        for name, entry in entries.items():
            source = source_from(fs, name, entry, {})
            if f"{os.path.abspath(path)}/".startswith(ignore + "/") or not source.url.startswith(ignore + "/"):
                found[source.url] = source
    return [found[url] for url in sorted(found)]


def _expand(fs: fsspec.AbstractFileSystem, path: str) -> dict[str, Mapping[str, Any]]:
    if "http" in fs.protocol and not path.endswith("/") and "*" not in path:
        return {path: fs.info(path)}
    try:
        matches = {path: fs.info(os.path.realpath(path) if isinstance(fs, LocalFileSystem) else path)}
    except FileNotFoundError:
        if not has_magic(path) or not (matches := fs.glob(path, detail=True)):
            raise
    files: dict[str, Mapping[str, Any]] = {}
    for name, entry in matches.items():
        if entry["type"] == "file" and not name.endswith("/"):
            files[name] = entry
        elif isinstance(fs, LocalFileSystem):
            files |= {file: fs.info(file) if os.path.exists(file) else {} for file in _walk(name)}
        else:
            below = fs.find(name, detail=True)
            files |= {file: own for file, own in below.items() if "/." not in file[len(name) - 1 :] and file[-1] != "/"}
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

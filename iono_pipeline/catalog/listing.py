"""Finding files by pattern, so that an absent one is never confused with a listing that failed."""

import os
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from glob import has_magic
from typing import Any, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from iono_pipeline.remote import with_retries

Entries = dict[str, Mapping[str, Any]]
Found = TypeVar("Found")


def is_web(fs: fsspec.AbstractFileSystem) -> bool:
    return "http" in fs.protocol


class Lister:
    """Remembers its listings. Methods return nothing for what is absent, and raise for any other failure."""

    def __init__(self, fs: fsspec.AbstractFileSystem) -> None:
        self.fs = fs
        self._listings: dict[tuple[str, bool], Entries] = {}

    def _ask(self, question: Callable[[], Found]) -> Found | None:
        def attempt() -> Found | None:
            try:
                return question()
            except (FileNotFoundError, NotADirectoryError) as error:
                # Over HTTP, fsspec reports every failure as an absent file, with the real one as its cause.
                real = error.__cause__
                if (
                    is_web(self.fs)
                    and real
                    and not isinstance(real, FileNotFoundError)
                    and getattr(real, "status", 0) not in (404, 410)
                ):
                    raise real from None
                return None

        return attempt() if isinstance(self.fs, LocalFileSystem) else with_retries(attempt)

    def info(self, path: str) -> Mapping[str, Any] | None:
        return self._ask(lambda: self.fs.info(os.path.realpath(path) if isinstance(self.fs, LocalFileSystem) else path))

    def _list(self, folder: str, deep: bool) -> Entries:
        def listing() -> Entries:
            if deep:
                return self.fs.find(folder, detail=True)
            return {
                entry["name"].rstrip("/"): entry for entry in self.fs.ls(folder + "/" * is_web(self.fs), detail=True)
            }

        if (folder, deep) not in self._listings:
            self._listings[folder, deep] = self._ask(listing) or {}
        return self._listings[folder, deep]

    def matching(self, pattern: str) -> Entries:
        """The files that fit a pattern, whose * and [...] stay within one level."""
        if not has_magic(pattern):
            entry = self.info(pattern)
            return {pattern: entry} if entry and entry["type"] == "file" else {}
        parts = pattern.split("/")
        first = next(index for index, part in enumerate(parts) if has_magic(part))
        folder, wanted = "/".join(parts[:first]), parts[first:]
        # An object store lists a whole prefix for the price of one folder.
        deep = len(wanted) > 1 and "s3" in self.fs.protocol
        found: Entries = {}
        for path, entry in self._list(folder, deep).items():
            below = path[len(folder) + 1 :].split("/")
            if not path.startswith(folder + "/") or "?" in path or not all(map(fnmatchcase, below, wanted)):
                continue
            if len(below) == len(wanted) and entry["type"] != "directory":
                # A web index gives only names, and a link says nothing of its target.
                own = self.info(path) if is_web(self.fs) or entry.get("islink") else entry
                found |= {path: own} if own else {}
            elif not deep and len(wanted) > 1 and len(below) == 1:
                found |= self.matching("/".join([path, *wanted[1:]]))
        return found

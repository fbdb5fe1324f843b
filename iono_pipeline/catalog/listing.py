"""Finding files by pattern, so that an absent one is never confused with a listing that failed."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from glob import has_magic
from itertools import islice
from typing import Any, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from iono_pipeline.remote import with_retries

Entries = dict[str, Mapping[str, Any]]
Found = TypeVar("Found")
Attempts = Callable[[Callable[[], Any]], Any]


class MissingBucketError(ValueError):
    """The place of all the files is wrong, which says nothing of whether they exist."""


def is_web(fs: fsspec.AbstractFileSystem) -> bool:
    return "http" in fs.protocol


def is_bucket(fs: fsspec.AbstractFileSystem) -> bool:
    return "s3" in fs.protocol


class Lister:
    """Remembers its listings. Methods return nothing for what is absent, and raise for any other failure."""

    def __init__(self, fs: fsspec.AbstractFileSystem, attempts: Attempts = with_retries) -> None:
        self.fs, self._attempts = fs, attempts
        self._listings: dict[tuple[str, str, bool], Entries] = {}

    def _ask(self, path: str, question: Callable[[], Found]) -> Found | None:
        def attempt() -> Found | None:
            try:
                return question()
            except (FileNotFoundError, NotADirectoryError) as error:
                if _is_missing_bucket(error):
                    raise MissingBucketError(
                        f"the bucket {path.partition('/')[0]} does not exist; check its name and the endpoint "
                        "(AWS_ENDPOINT_URL, or an archive's option endpoint_url)"
                    ) from None
                return None

        return attempt() if isinstance(self.fs, LocalFileSystem) else self._attempts(attempt)

    def info(self, path: str) -> Mapping[str, Any] | None:
        real_path = os.path.realpath(path) if isinstance(self.fs, LocalFileSystem) else path
        return self._ask(path, lambda: self.fs.info(real_path))

    def _list(self, folder: str, stem: str, deep: bool) -> Entries:
        """A folder's entries. Only a bucket can be asked for those that begin with a `stem`, or for all depths."""

        def listing() -> Entries:
            if deep:
                bucket, _, prefix = f"{folder}/{stem}".partition("/")
                return self.fs.find(bucket, prefix=prefix, detail=True)
            if is_bucket(self.fs) and "/" in folder:
                self.fs.info(folder)  # for an absent folder, s3fs would list all that lie beside it
            return {entry["name"].rstrip("/"): entry for entry in self.fs.ls(folder, detail=True)}

        if (folder, stem, deep) not in self._listings:
            self._listings[folder, stem, deep] = self._ask(folder, listing) or {}
        return self._listings[folder, stem, deep]

    def matching(self, pattern: str, small_folder: bool = False) -> Entries:
        """The files that fit a pattern, whose * and [...] stay within one level.

        A `small_folder` is listed whole, so that the listing serves other patterns too.
        """
        return dict(self._matches(pattern, small_folder, by_level=False))

    def first(self, pattern: str) -> Entries:
        """At most one of the files that fit a pattern, for which it lists as little as it can."""
        return dict(islice(self._matches(pattern, small_folder=False, by_level=True), 1))

    def _matches(self, pattern: str, small_folder: bool, by_level: bool) -> Iterator[tuple[str, Mapping[str, Any]]]:
        if not has_magic(pattern):
            if (entry := self.info(pattern)) and entry["type"] == "file":
                yield pattern, entry
            return
        parts = pattern.split("/")
        first = next(index for index, part in enumerate(parts) if has_magic(part))
        folder, wanted = "/".join(parts[:first]), parts[first:]
        # An object store lists a whole prefix for the price of one folder, and nothing beside that prefix.
        stem = re.split(r"[*?[]", wanted[0])[0] if is_bucket(self.fs) and not small_folder else ""
        deep = is_bucket(self.fs) and (bool(stem) or small_folder or (len(wanted) > 1 and not by_level))
        for path, entry in self._list(folder, stem, deep).items():
            below = path[len(folder) + 1 :].split("/")
            if not path.startswith(folder + "/") or "?" in path or not all(map(fnmatchcase, below, wanted)):
                continue
            if len(below) == len(wanted) and entry["type"] != "directory":
                # A web index gives only names, and a link says nothing of its target.
                own = self.info(path) if is_web(self.fs) or entry.get("islink") else entry
                if own:
                    yield path, own
            elif not deep and len(wanted) > 1 and len(below) == 1:
                yield from self._matches("/".join([path, *wanted[1:]]), small_folder, by_level)


def _is_missing_bucket(error: BaseException) -> bool:
    """s3fs reports it as an absent file, with the service's own error among the causes."""
    reason: BaseException | None = error
    while reason:
        response = getattr(reason, "response", None)
        if isinstance(response, dict) and response.get("Error", {}).get("Code") == "NoSuchBucket":
            return True
        reason = reason.__cause__ or reason.__context__
    return False

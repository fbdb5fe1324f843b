"""Named bytes under one URL. Every write is atomic: a reader finds all of an object or none of it."""

import errno
import os
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from iono_pipeline.errors import DeleteDeniedError, NoConditionalWriteError, StoreError, UsageError
from iono_pipeline.remote import cause, redacted, with_retries
from iono_pipeline.store import s3

Result = TypeVar("Result")
TEMPORARY = ".writing-"


class Objects:
    def __init__(self, url: str | os.PathLike[str]) -> None:
        try:
            self._fs, self._root = fsspec.core.url_to_fs(os.fspath(url), use_listings_cache=False)
        except (ValueError, ImportError) as error:
            raise UsageError(f"{redacted(str(url))} cannot be a store: {cause(error)}") from None
        self._is_s3 = "s3" in self._fs.protocol
        self._denies_absent_keys = False
        if self._is_s3:
            # A store may be on a service of its own while the archives are on AWS.
            own = {"endpoint_url": endpoint} if (endpoint := os.environ.get("IONO_STORE_ENDPOINT_URL")) else {}
            # With any concurrency, s3fs asks each object's size before it fetches it.
            self._fs = fsspec.filesystem("s3", use_listings_cache=False, max_concurrency=1, **own)
        self.is_local = isinstance(self._fs, LocalFileSystem)
        self._root = os.path.abspath(self._root) if self.is_local else self._root.rstrip("/")
        self.url: str = self._root if self.is_local else self._fs.unstrip_protocol(self._root)

    def __reduce__(self) -> tuple[Any, ...]:
        return Objects, (self.url,)  # a worker uses its own credentials

    def _attempt(self, verb: str, action: Callable[[], Result]) -> Result:
        try:
            return action() if self.is_local else with_retries(action)
        except Exception as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise StoreError(f"the disk of {self.url} is full; free some space and run again to resume") from None
            raise StoreError(f"cannot {verb} the store {redacted(self.url)}: {cause(error)}") from None

    def get(self, name: str) -> bytes | None:
        return self.get_many([name])[0]

    def get_many(
        self, names: Sequence[str], start: int = 0, stop: int | None = None, is_look_up: bool = False
    ) -> list[bytes | None]:
        """Each object, or as much of a range of its bytes as it has. None stands for an absent one.

        Some policies deny the read of an absent key, and a listing then tells which it is. A look-up is for work
        that can be done again, so it spares that request once the service is known to answer so.
        """
        paths = [f"{self._root}/{name}" for name in names]
        if self.is_local:
            return self._attempt("read", lambda: [_read_local(path, start, stop) for path in paths])
        found: dict[str, bytes | None] = {}

        def fetch() -> None:
            pending = [path for path in paths if path not in found]
            first = None if stop is None else start
            results = self._fs.cat_ranges(pending, first, stop, on_error="return") if pending else []
            for path, result in zip(pending, results, strict=True):
                if isinstance(result, bytes | FileNotFoundError):
                    found[path] = result if isinstance(result, bytes) else None
                elif stop is not None and s3.error_code(result) == "InvalidRange":
                    found[path] = b""
                elif s3.is_denial(result) and ((is_look_up and self._denies_absent_keys) or not self._is_listed(path)):
                    found[path], self._denies_absent_keys = None, True
            for path, result in zip(pending, results, strict=True):
                if path not in found:
                    raise result

        self._attempt("read", fetch)
        return [found[path] for path in paths]

    def _is_listed(self, path: str) -> bool:
        try:
            return s3.is_listed(self._fs, path)
        except PermissionError as error:
            raise PermissionError(f"{cause(error)}; a store needs the rights s3:GetObject and s3:ListBucket") from None

    def put(self, objects: Mapping[str, bytes]) -> None:
        paths = {f"{self._root}/{name}": data for name, data in objects.items()}
        if self.is_local:
            for path, data in paths.items():
                self._attempt("write to", partial(_write_local, path, data, os.replace))
        elif paths:
            self._attempt("write to", lambda: self._fs.pipe(paths))

    def create(self, name: str, data: bytes) -> bool:
        """Write an object unless it exists. Of several writers, exactly one is told that it did.

        That holds only where the service honours the condition, which `probes.conditional_writes` finds out.
        """
        path = f"{self._root}/{name}"

        def write() -> bool | None:
            try:
                if self.is_local:
                    _write_local(path, data, os.link, durable=True)
                else:
                    self._fs.pipe_file(path, data, mode="create")
            except OSError as error:
                if s3.is_unsupported(error):
                    return None
                if not s3.is_failed_condition(error):
                    raise
                return False
            return True

        written = self._attempt("write to", write)
        if written is None:
            raise NoConditionalWriteError(f"the service of {redacted(self.url)} does not implement If-None-Match")
        return written or self.get(name) == data  # an attempt whose answer was lost may have been our own

    def children(self, folder: str = "") -> list[str]:
        """The sorted names directly in a folder, without the empty object by which S3's console makes the folder."""
        parent = f"{self._root}/{folder}".rstrip("/")

        def listing() -> list[str]:
            try:
                return self._fs.ls(parent, detail=False)
            except FileNotFoundError:
                return []

        paths = [path for path in self._attempt("list", listing) if path != f"{parent}/"]
        return sorted(path.rstrip("/").rpartition("/")[2] for path in paths)

    def sizes(self) -> dict[str, int]:
        """The size of every object that is not a folder."""
        found = self._attempt("list", lambda: self._fs.find(self._root, detail=True))
        return {path[len(self._root) + 1 :]: entry["size"] for path, entry in found.items() if not path.endswith("/")}

    def remove(self, names: Sequence[str]) -> None:
        """Raises DeleteDeniedError if one of them stays."""
        for name in self._delete(names):
            if self._exists(name):
                raise DeleteDeniedError(f"cannot delete {redacted(self.url)}/{name}: the service denies it")

    def withdraw(self, names: Sequence[str]) -> None:
        """Remove objects, or empty them where deletes are denied. Their readers must take an empty one as absent."""
        self.put({name: b"" for name in self._delete(names) if self._exists(name)})

    def _exists(self, name: str) -> bool:
        return self.get_many([name], 0, 1) != [None]

    def _delete(self, names: Sequence[str]) -> list[str]:
        """Returns the names for which S3 denies it, as it may for absent ones too."""
        paths = [f"{self._root}/{name}" for name in names]
        if self._is_s3:
            denied = self._attempt("delete from", lambda: s3.delete(self._fs, paths))
            return [path[len(self._root) + 1 :] for path in denied]
        if self.is_local:
            for path in paths:
                self._attempt("delete from", partial(self._remove_local, Path(path)))
        elif paths:
            self._attempt("delete from", lambda: self._fs.rm(paths))
        return []

    def _remove_local(self, path: Path) -> None:
        """With the folders that this empties, as on S3. The top ones stay, since others may be writing to them."""
        path.unlink(missing_ok=True)
        for folder in path.parents[: max(len(path.relative_to(self._root).parts) - 2, 0)]:
            try:
                folder.rmdir()
            except OSError:
                return


def _read_local(path: str, start: int, stop: int | None) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            if stop is None:
                return file.readall()
            file.seek(start)
            return file.read(max(min(stop, os.fstat(file.fileno()).st_size) - start, 0))
    except (FileNotFoundError, NotADirectoryError):
        return None


def _write_local(path: str, data: bytes, publish: Callable[[str, str], None], durable: bool = False) -> None:
    folder = os.path.dirname(path)
    os.makedirs(folder, exist_ok=True)
    temporary = f"{folder}/{TEMPORARY}{uuid.uuid4().hex}"
    try:
        with open(temporary, "wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        try:
            publish(temporary, path)
        except PermissionError:  # a file system without hard links
            if publish is os.link and os.path.exists(path):
                raise FileExistsError(path) from None
            os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)

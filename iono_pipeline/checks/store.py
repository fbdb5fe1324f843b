"""Trying a store's place with hidden objects. It makes no store, and changes none."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path

from iono_pipeline.checks.findings import Finding
from iono_pipeline.errors import StoreError
from iono_pipeline.store.encoding import METADATA
from iono_pipeline.store.history import History, require_empty
from iono_pipeline.store.objects import TEMPORARY, Objects
from iono_pipeline.store.probes import ConditionalWrites, allows_deletes, conditional_writes

S3_ADVICE = "check the bucket's name, the AWS credentials, and AWS_ENDPOINT_URL or IONO_STORE_ENDPOINT_URL"


def try_store(url: str) -> Iterator[Finding]:
    objects = Objects(url)
    try:
        yield _contents(objects)
        with leaving_no_folder(objects):
            yield from _writes(objects)
    except StoreError as error:
        advice = "check the folder's path and rights" if objects.is_local else S3_ADVICE
        yield Finding("failed", f"{error}; {advice}")


def _contents(objects: Objects) -> Finding:
    if objects.get(METADATA) is None and not (objects.is_local and Path(objects.url).is_file()):
        require_empty(objects)
        return Finding("ok", "read: it is empty, and the first run will make the store")
    events = History(objects.url).head().events
    return Finding("ok", f"read: it is a store, with events: {len(events)}")


def _writes(objects: Objects) -> Iterator[Finding]:
    name = write_mark(objects)
    if not take_mark(objects, name):
        yield Finding("failed", "write: an object did not read back as it was written; use another service")
        return
    yield Finding("ok", "write")
    conditions = conditional_writes(objects)
    if conditions is ConditionalWrites.HONOURED:
        yield Finding("ok", "conditional write")
    else:
        remedy = "runs will take turns to save their results; upgrade the service, or start one run at a time"
        yield Finding("warning", f"conditional write: the service {conditions.value}, so {remedy}")
    if allows_deletes(objects):
        yield Finding("ok", "delete")
    else:
        remedy = f"`iono clean` can free nothing and these trials leave empty {TEMPORARY}* objects"
        yield Finding("warning", f"delete: it is denied, so {remedy}; grant s3:DeleteObject")


def write_mark(objects: Objects) -> str:
    """Returns the name of a new hidden object."""
    name = TEMPORARY + uuid.uuid4().hex
    objects.put({name: name.encode()})
    return name


def take_mark(objects: Objects, name: str) -> bool:
    """Whether the mark is there. It is withdrawn."""
    is_there = objects.get(name) == name.encode()
    objects.withdraw([name])
    return is_there


@contextlib.contextmanager
def leaving_no_folder(objects: Objects) -> Iterator[None]:
    """Removes the empty folders that writing to a new place on disk has made."""
    place = Path(objects.url)
    new = [folder for folder in (place, *place.parents) if objects.is_local and not folder.exists()]
    try:
        yield
    finally:
        for folder in new:
            with contextlib.suppress(OSError):
                folder.rmdir()

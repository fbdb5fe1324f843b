"""Finding out by trial what a store's service does. Each probe writes one hidden object, and removes it if it may."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from enum import Enum

from iono_pipeline.errors import DeleteDeniedError, NoConditionalWriteError
from iono_pipeline.store.objects import TEMPORARY, Objects

_WRITERS = 3


class ConditionalWrites(Enum):
    """What a service does with a write that is to succeed only if its key is new. The values complete a sentence."""

    HONOURED = "honours If-None-Match"
    IGNORED = "ignores If-None-Match"
    REFUSED = "does not implement If-None-Match"


def conditional_writes(objects: Objects) -> ConditionalWrites:
    """Let several writers create one object at once. Exactly one must win.

    A service that ignores the condition is always found out, and one that checks it without a lock only if the writes
    happen to overlap.
    """
    name = _hidden_name()
    try:
        with ThreadPoolExecutor(_WRITERS) as pool:
            winners = sum(pool.map(lambda writer: objects.create(name, b"%d" % writer), range(_WRITERS)))
    except NoConditionalWriteError:
        return ConditionalWrites.REFUSED
    objects.withdraw([name])
    return ConditionalWrites.HONOURED if winners == 1 else ConditionalWrites.IGNORED


def allows_deletes(objects: Objects) -> bool:
    """Whether an object that has just been written can be deleted."""
    name = _hidden_name()
    objects.put({name: b""})
    try:
        objects.remove([name])
    except DeleteDeniedError:
        return False
    return objects.get(name) is None


def _hidden_name() -> str:
    """One that does not make a place count as taken, and that `iono clean` removes."""
    return TEMPORARY + uuid.uuid4().hex

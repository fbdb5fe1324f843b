"""Keeping runs and cleaning apart. Each side announces itself first and looks second, so one always sees the other."""

import contextlib
import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator

import psutil

from iono_pipeline.errors import StoreError
from iono_pipeline.store.encoding import to_json
from iono_pipeline.store.objects import Objects

RUN, CLEAN, COMMIT = "run", "clean", "commit"
_RENEW_S, _EXPIRY_S = 60, 900


@contextlib.contextmanager
def lease(objects: Objects, kind: str) -> Iterator[None]:
    name, stop = f"leases/{kind}-{uuid.uuid4().hex}", threading.Event()

    def write() -> None:
        objects.put({name: to_json({"machine": _machine(), "process": os.getpid(), "time": time.time()})})

    def renew() -> None:
        while not stop.wait(_RENEW_S):
            with contextlib.suppress(StoreError):
                write()

    write()
    (renewing := threading.Thread(target=renew, daemon=True)).start()
    try:
        yield
    finally:
        stop.set()
        renewing.join()
        with contextlib.suppress(StoreError):  # it expires anyway
            objects.withdraw([name])


@contextlib.contextmanager
def run_lease(objects: Objects, say: Callable[[str], None]) -> Iterator[None]:
    with lease(objects, RUN):
        if holders(objects, CLEAN)[0]:
            say("Waiting for `iono clean` to finish")
            while holders(objects, CLEAN)[0]:
                time.sleep(1)
        yield


@contextlib.contextmanager
def sole_lease(objects: Objects, kind: str, on_wait: Callable[[], None]) -> Iterator[None]:
    """A lease of a kind that nobody else holds. Whoever takes one and then sees another gives it up, and waits."""
    while True:
        with lease(objects, kind):
            if len(holders(objects, kind)[0]) <= 1:
                yield
                return
        on_wait()
        time.sleep(random.uniform(0.1, 1))  # so that two which met do not meet again
        while holders(objects, kind)[0]:
            time.sleep(1)


def holders(objects: Objects, kind: str) -> tuple[list[str], list[str]]:
    """The live leases of a kind, and those whose holder has gone."""
    names = [f"leases/{name}" for name in objects.children("leases") if name.startswith(kind)]
    found = {
        name: _is_live(data) for name, data in zip(names, objects.get_many(names), strict=True) if data is not None
    }
    return [name for name in found if found[name]], [name for name in found if not found[name]]


def _is_live(data: bytes) -> bool:
    try:
        holder = json.loads(data)
        gone = holder["machine"] == _machine() and not psutil.pid_exists(holder["process"])
        return not gone and time.time() - holder["time"] < _EXPIRY_S
    except (ValueError, KeyError, TypeError):
        return False


def _machine() -> str:
    """Process ids mean the same only where this is the same. Containers may share a host name."""
    namespace = os.readlink("/proc/self/ns/pid") if os.path.exists("/proc/self/ns/pid") else ""
    return f"{socket.gethostname()} {namespace}"

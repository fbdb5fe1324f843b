"""Trying a cluster: whether a worker has our release, and reaches the archives and the store with its own logins."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from iono_pipeline.catalog.model import Cluster
from iono_pipeline.catalog.sources import Source
from iono_pipeline.checks.archives import HEAD_BYTES
from iono_pipeline.checks.findings import Finding
from iono_pipeline.checks.store import leaving_no_folder, take_mark, write_mark
from iono_pipeline.errors import InputError, IonoError, StoreError
from iono_pipeline.pipeline.engine.cluster import connect
from iono_pipeline.store.objects import Objects

_PACKAGE = "iono-pipeline"
_OnWorker = Callable[[Callable[[], Any]], Any]


def try_cluster(
    scheduler: str | None, configured: Cluster | None, samples: Sequence[Source], store: str | None, timeout_s: float
) -> Iterator[Finding]:
    """The cluster that a run would use, with one worker if it is local. `samples` are files that we could read."""
    with connect(None if scheduler or configured else 1, scheduler, configured) as client:

        def on_worker(task: Callable[[], Any]) -> Any:
            future = client.submit(task, pure=False)
            try:
                return future.result(timeout=timeout_s)
            except TimeoutError:
                future.cancel()
                hint = "are the workers busy, or cut off from the archives or the store?"
                hint = hint if client.nthreads() else "the scheduler has no worker, so start one"
                raise IonoError(f"no task came back within {timeout_s:g} s (--timeout): {hint}") from None

        yield (release := _release(on_worker))
        if release.status != "ok":
            return
        for source in {source.archive: source for source in reversed(samples)}.values():
            yield _reading(on_worker, source)
        if store:
            yield _writing(on_worker, Objects(store))


def _release(on_worker: _OnWorker) -> Finding:
    ours = version(_PACKAGE)
    try:
        theirs = on_worker(partial(version, _PACKAGE))
    except PackageNotFoundError:
        theirs = "none"
    if theirs != ours:
        return Finding("failed", f"a worker's release is {theirs}; install {_PACKAGE} {ours} on every worker")
    return Finding("ok", f"a worker runs {_PACKAGE} {ours}")


def _reading(on_worker: _OnWorker, source: Source) -> Finding:
    try:
        on_worker(partial(source.read, HEAD_BYTES))
    except FileNotFoundError:
        remedy = "mount the archive at the same path there, or give it the same endpoint"
        return Finding("failed", f"a worker does not find {source.name} of archive {source.archive}; {remedy}")
    except InputError as error:
        return Finding("failed", f"a worker cannot read archive {source.archive}: {source.name}: {error}")
    return Finding("ok", f"a worker reads archive {source.archive}")


def _writing(on_worker: _OnWorker, objects: Objects) -> Finding:
    remedy = "mount it at the same path there" if objects.is_local else "give it the same AWS credentials and endpoint"
    with leaving_no_folder(objects):
        try:
            name = on_worker(partial(_mark_from_worker, objects.url))
        except StoreError as error:
            return Finding("failed", f"a worker {error}; {remedy}")
        if take_mark(objects, name):
            return Finding("ok", "a worker writes to the store")
    return Finding("failed", f"what a worker wrote to the store ({name}) is not seen here; {remedy}")


def _mark_from_worker(url: str) -> str:
    return write_mark(Objects(url))

"""Calling functions on a Dask cluster, from any number of threads, or in this process for a small job."""

import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import ThreadpoolController

from iono_pipeline.errors import IonoError
from iono_pipeline.remote import cause

if TYPE_CHECKING:
    from distributed import Client, Future

Answer = TypeVar("Answer")
_QUEUED_PER_THREAD = 4
_LEAST_SUBMITTED = 8  # at once, since the scheduler's cost is mostly that of each submission
_RECOUNT_S = 2
_STOP_CHECK_S = 0.2


class Workers:
    """Connects when first needed, and so not at all in a run that has nothing to build.

    The first `in_process` tasks are done in this process, unless a call asks for more than are left of those.
    """

    def __init__(
        self, connect: Callable[[], AbstractContextManager["Client"]], say: Callable[[str], None], in_process: int = 0
    ) -> None:
        self._connect, self._say, self._in_process = connect, say, in_process
        self._stack, self._lock = ExitStack(), threading.Lock()
        self._client: Client | None = None
        self._closed = False
        self._threads, self._counted_at = 0, 0.0

    def close(self) -> None:
        """Calls that are still waiting in other threads end with an error."""
        self._closed = True
        with self._lock:
            self._stack.close()

    @property
    def client(self) -> "Client":
        with self._lock:
            if self._closed:
                raise CancelledError
            if self._client is None:
                self._client = self._stack.enter_context(self._connect())
                if not self._client.nthreads():
                    self._say("Waiting for the cluster's first worker")
            return self._client

    @property
    def in_process(self) -> bool:
        return self._client is None and self._in_process > 0

    @property
    def threads(self) -> int:
        """How many tasks the cluster could lately do at once, or 0 before it is connected."""
        if self._client is not None and time.monotonic() - self._counted_at > _RECOUNT_S:
            self._counted_at = time.monotonic()
            with _explained_errors():
                self._threads = sum(self._client.nthreads().values())
        return self._threads

    def prepare(self, tasks: int) -> "Client | None":
        """Connect, unless so many tasks can be done in this process."""
        return None if self.in_process and tasks <= self._in_process else self.client

    def call(
        self, name: str, tasks: Sequence[Callable[[], Answer]], priority: int = 0, wait_on_error: bool = False
    ) -> Iterator[tuple[int, Answer | None]]:
        """The place of each task with its answer, as they finish. None is for one that kept killing its worker.

        A task's error is raised here. The tasks under way are then cancelled, or with `wait_on_error` end first.
        """
        if not tasks:
            return iter(())
        if client := self.prepare(len(tasks)):
            return self._call_on_cluster(client, name, tasks, priority, wait_on_error)
        self._in_process -= len(tasks)
        return _call_here(tasks)

    def _call_on_cluster(
        self, client: "Client", name: str, tasks: Sequence[Callable[[], Answer]], priority: int, wait_on_error: bool
    ) -> Iterator[tuple[int, Answer | None]]:
        running: dict[Future, int] = {}
        finished: SimpleQueue[Future] = SimpleQueue()
        submitted = 0
        try:
            with _explained_errors():
                while running or submitted < len(tasks):
                    # An adaptive cluster grows to meet a queue, so one is always kept.
                    wave = _QUEUED_PER_THREAD * self.threads + 2 * _LEAST_SUBMITTED
                    if len(running) <= wave - _LEAST_SUBMITTED and submitted < len(tasks):
                        places = range(submitted, min(submitted + wave - len(running), len(tasks)))
                        futures = _submit(client, name, tasks[places.start : places.stop], priority)
                        for place, future in zip(places, futures, strict=True):
                            running[future] = place
                            future.add_done_callback(finished.put)
                        submitted = places.stop
                    future = self._next(finished)
                    place = running.pop(future)
                    if wait_on_error and future.status == "error":
                        while running:
                            del running[self._next(finished)]
                    yield place, _answer(future)
        finally:
            if running and client.status == "running":
                client.cancel(list(running))

    def _next(self, finished: "SimpleQueue[Future]") -> "Future":
        while not self._closed:
            try:
                return finished.get(timeout=_STOP_CHECK_S)
            except Empty:
                continue
        raise CancelledError


def _call_here(tasks: Sequence[Callable[[], Answer]]) -> Iterator[tuple[int, Answer]]:
    """With one thread for linear algebra, as a worker has. More make our small matrices slower, and round otherwise."""
    with _thread_pools().limit(limits=1):
        for place, task in enumerate(tasks):
            yield place, task()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it loads a library of its own, which must be found too)

    return ThreadpoolController()


def _submit(client: "Client", name: str, tasks: Sequence[Callable[[], Any]], priority: int) -> list["Future"]:
    """As bytes, a task is not searched for futures and keys, and the scheduler has no need to unpack and hash it."""
    keys = [f"{name}-{uuid.uuid4().hex}" for _ in tasks]
    return client.map(_unpack_and_call, [pickle.dumps(task) for task in tasks], key=keys, priority=priority)


def _unpack_and_call(task: bytes) -> Any:
    return pickle.loads(task)()


def _answer(future: "Future") -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None


@contextmanager
def _explained_errors() -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except (OSError, CancelledError, ClosedClientError) as error:
        raise IonoError(f"the Dask scheduler was lost ({cause(error)}); run again to resume") from None
    except ModuleNotFoundError as error:
        raise IonoError(f"the workers need the same release of iono-pipeline: {error}") from None

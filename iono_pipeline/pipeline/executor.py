"""Mapping work over Dask, in bounded waves, skipping what the store already holds."""

import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic_core import from_json

from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.progress import Progress
from iono_pipeline.pipeline.work import Attributes, Work, perform
from iono_pipeline.remote import cause
from iono_pipeline.store.units import Units

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
_KILLER = "it killed every worker that tried it; is memory short?"
_LOOKUPS = 256
_TASKS_PER_THREAD = 4
_MOST_WITHOUT_A_CLUSTER = 100


class Executor(AbstractContextManager["Executor"]):
    """Connects only when something has to be built. Tasks return attributes, so samples never reach the client.

    One for a `small` job works in this process instead, for as long as each stage has only a few units to build.
    """

    def __init__(
        self,
        units: Units,
        connect: Callable[[], AbstractContextManager["Client"]],
        progress: Progress,
        small: bool = False,
    ) -> None:
        self.units = units
        self.progress = progress
        self._touched: set[str] = set()
        self.built: Counter[str] = Counter()
        self._connect, self._stack = connect, ExitStack()
        self._client: Client | None = None
        self._small = small

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def client(self) -> "Client":
        if self._client is None:
            self._client = self._stack.enter_context(self._connect())
            if not self._client.nthreads():
                self.progress.say("Waiting for the cluster's first worker")
        return self._client

    def run(self, label: str, works: Sequence[Work]) -> list[Attributes]:
        """The attributes of each work's unit, or a `failure`."""
        done = self.look_up(works)
        missing = list({work.unit: work for work in works if work.unit not in done}.values())
        with self.progress.stage(label, len(missing), reused=len(done)) as advance:
            for work, answer in self._perform(missing) if missing else ():
                if answer is None and not work.stage.forgiving:
                    raise IonoError(f"{work.unit}: {_KILLER}")
                done[work.unit] = from_json(answer) if answer else {"failure": _KILLER}
                self.built.update([work.stage.name] * ("failure" not in done[work.unit]))
                advance()
        for unit, attributes in done.items():
            if "failure" not in attributes:
                self._touched.update([unit, *attributes.get("outputs", ())])
        return [done[work.unit] for work in works]

    def take_touched(self) -> set[str]:
        """The units that have been made or reused since the last call."""
        touched, self._touched = self._touched, set()
        return touched

    def look_up(self, works: Sequence[Work]) -> dict[str, Attributes]:
        """The units that are committed, together with the further `outputs` that they name."""
        found: dict[str, Attributes] = {}
        for wave in _waves(dict.fromkeys(work.unit for work in works), _LOOKUPS):
            present = {
                unit: own for unit, own in zip(wave, self.units.attributes(wave), strict=True) if own is not None
            }
            outputs = [output for own in present.values() for output in own.get("outputs", ())]
            lost = {unit for unit, own in zip(outputs, self.units.attributes(outputs), strict=True) if own is None}
            found |= {unit: own for unit, own in present.items() if lost.isdisjoint(own.get("outputs", ()))}
        return found

    def _perform(self, works: Sequence[Work]) -> Iterator[tuple[Work, bytes | None]]:
        """Each work with its attributes as they finish, or with None if it kept killing its worker."""
        if self._small and self._client is None and len(works) <= _MOST_WITHOUT_A_CLUSTER:
            return ((work, perform(self.units, work)) for work in works)
        return self._perform_on_cluster(works)

    def _perform_on_cluster(self, works: Iterable[Work]) -> Iterator[tuple[Work, bytes | None]]:
        from distributed import KilledWorker, as_completed
        from distributed.client import ClosedClientError

        client, pending = self.client, iter(works)
        running: dict[object, tuple[Work, Any]] = {}
        finished, count = as_completed(loop=client.loop), 0
        try:
            while True:
                if count % 64 == 0:  # an adaptive cluster grows to meet a queue, so one is always kept
                    wave = _TASKS_PER_THREAD * sum(client.nthreads().values()) + 16
                for work in islice(pending, max(0, wave - len(running))):
                    key = f"{work.stage.name}-{uuid.uuid4().hex}"
                    # As a partial, the arguments are safe from Dask's search for futures and keys in them.
                    future = client.submit(partial(perform, self.units, work), key=key)
                    running[future.key] = work, future
                    finished.add(future)
                if not running:
                    return
                work, future = running.pop(next(finished).key)
                count += 1
                try:
                    yield work, future.result()
                except KilledWorker:
                    yield work, None
        except (OSError, CancelledError, ClosedClientError) as error:
            raise IonoError(f"the Dask scheduler was lost ({cause(error)}); run again to resume") from None
        except ModuleNotFoundError as error:
            raise IonoError(f"the workers need the same release of iono-pipeline: {error}") from None
        finally:
            if running and client.status == "running":
                client.cancel([future for _, future in running.values()])


def _waves(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while wave := list(islice(remaining, size)):
        yield wave

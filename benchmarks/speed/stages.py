"""The stages in one process, without Dask, and what each kind of task costs in CPU and requests."""

import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NoReturn
from unittest.mock import patch

from benchmarks.speed.processes import in_fresh_process, peak_mb
from iono_pipeline.pipeline.engine.cluster import ALLOCATOR
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.engine.work import Failure, Work
from iono_pipeline.pipeline.engine.workers import Workers
from iono_pipeline.pipeline.requests import chosen_analyses, from_inputs
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units

CLIENT = "client"
_AS_A_WORKER = {name: str(value) for name, value in ALLOCATOR.items()} | {"OPENBLAS_NUM_THREADS": "1"}


@dataclass
class Cost:
    """On S3, each object or range that is read, and each object that is written, is one request."""

    works: int = 0
    cpu_s: float = 0
    reads: int = 0
    writes: int = 0


@dataclass(frozen=True)
class MeasuredRun:
    """`costs` are by kind of task, and `stored_bytes` by folder of the store."""

    station_days: int
    costs: Mapping[str, Cost]
    stored_bytes: Mapping[str, int]
    peak_mb: float


def kind_of(work: Work[Any]) -> str:
    """The stage's name, except that maps and merges are told apart."""
    if work.stage.name == "scratch":
        return "station maps"
    if work.stage.name != "partials":
        return work.stage.name
    if work.stage.label:
        return "station maps" if work.arguments[0][0].analysis.scope.name == "STATION_DAY" else "block maps"
    return "merges"


def _no_cluster() -> NoReturn:
    raise AssertionError("the work was to be done in this process")


class InProcess(Executor):
    """Every unit is looked up, written to the store and read back, as in a run."""

    def __init__(self, units: Units) -> None:
        super().__init__(units, _no_cluster, Progress(lambda _: None))
        self.workers = Workers(_no_cluster, print, in_process=sys.maxsize)
        self.costs: dict[str, Cost] = defaultdict(Cost)
        self._doing = CLIENT

    def _task(self, works: Sequence[Work[Any]]) -> Callable[[], list[bytes | Failure]]:
        task = super()._task(works)

        def timed() -> list[bytes | Failure]:
            self._doing, started = kind_of(works[0]), time.process_time()
            answers = task()
            self.costs[self._doing].cpu_s += time.process_time() - started
            self.costs[self._doing].works += len(works)
            self._doing = CLIENT
            return answers

        return timed

    @contextmanager
    def counting_requests(self) -> Iterator[None]:
        get_many, put = Objects.get_many, Objects.put

        def counted_get(objects: Objects, names: Sequence[str], *span: Any) -> list[bytes | None]:
            self.costs[self._doing].reads += len(names)
            return get_many(objects, names, *span)

        def counted_put(objects: Objects, written: Mapping[str, bytes]) -> None:
            self.costs[self._doing].writes += len(written)
            put(objects, written)

        with patch.object(Objects, "get_many", counted_get), patch.object(Objects, "put", counted_put):
            yield


def measure_here(store: str, only: str, warm_up: str, *inputs: str) -> dict[str, Any]:
    """A run of `warm_up` comes first, and loads the libraries and kernels."""
    analyses = chosen_analyses(only.split(",") if only else None)
    for folder, files in ((f"{store}-warm", [warm_up]), (store, inputs)):
        history, started = History(folder, create=True), time.process_time()
        executor = InProcess(history.units)
        with executor.counting_requests():
            run_event(history, executor, from_inputs(files, None, Settings(), None), analyses)
    executor.costs[CLIENT].cpu_s = time.process_time() - started - sum(cost.cpu_s for cost in executor.costs.values())
    stored_bytes: dict[str, int] = defaultdict(int)
    for name, size in history.objects.sizes().items():
        stored_bytes[name.partition("/")[0]] += size
    return asdict(MeasuredRun(executor.built["truth"], dict(executor.costs), dict(stored_bytes), peak_mb()))


def measure(store: Path, only: Sequence[str], warm_up: Path, *inputs: Path) -> MeasuredRun:
    """In a process that is set up as a worker is. With no analysis named, the run has the default ones."""
    found = in_fresh_process(measure_here, store, ",".join(only), warm_up, *inputs, environment=_AS_A_WORKER)
    return MeasuredRun(**found | {"costs": {kind: Cost(**cost) for kind, cost in found["costs"].items()}})

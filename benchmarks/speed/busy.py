"""How busy one client keeps 200 worker threads.

The client, its planning and the Dask scheduler are real. A task only sleeps, for the CPU time that its kind took in a
measured run and 20 ms for each of its requests, and makes up an answer of the usual size. The client's store is in
memory, and answers each batch of requests after 20 ms.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from distributed import Client, LocalCluster
from pydantic_core import to_json

from benchmarks.speed import networks
from benchmarks.speed.stages import MeasuredRun, kind_of
from iono_pipeline.catalog.sources import Source
from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.pipeline.engine.cluster import LOOPBACK
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.engine.work import Failure, Stored, Work
from iono_pipeline.pipeline.requests import Request, chosen_analyses
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.activity import Activity
from iono_pipeline.pipeline.stages.biases import BiasResult
from iono_pipeline.pipeline.stages.days import finish_days
from iono_pipeline.pipeline.stages.event import start_job
from iono_pipeline.pipeline.stages.files import DocumentResult, FileResult
from iono_pipeline.pipeline.stages.merges import days_to_map, merge_days, merge_trees
from iono_pipeline.pipeline.stages.methods import asked_methods, needed_tables
from iono_pipeline.pipeline.stages.midnights import CrossingResult
from iono_pipeline.pipeline.stages.orbits import OrbitResult
from iono_pipeline.pipeline.stages.pieces import Piece
from iono_pipeline.pipeline.stages.receivers import ReceiverResult
from iono_pipeline.pipeline.stages.station_names import find_station_names
from iono_pipeline.pipeline.stages.truth import TruthResult
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units
from iono_pipeline.truth.midnight import Crossing

STATIONS = 50
_THREADS, _DAYS, _REQUEST_S, _SAMPLES = 200, 400, 0.02, 25_000
_PLACES = [tuple(site.place.ecef_m().tolist()) for site in networks.sites(STATIONS)]


class _SlowStore(Objects):
    def __init__(self) -> None:
        super().__init__("memory://busy")
        self._held: dict[str, bytes] = {}

    def get_many(
        self, names: Sequence[str], start: int = 0, stop: int | None = None, is_look_up: bool = False
    ) -> list[bytes | None]:
        time.sleep(_REQUEST_S if names else 0)
        return [self._held[name][start:stop] if name in self._held else None for name in names]

    def put(self, objects: Mapping[str, bytes]) -> None:
        time.sleep(_REQUEST_S)
        self._held |= objects

    def withdraw(self, names: Sequence[str]) -> None:
        time.sleep(_REQUEST_S)


def _file(url: str) -> FileResult:
    station, day = map(int, url.split("/")[-2:])
    piece = Piece(
        f"pieces/{station}-{day}",
        day,
        day * DAY_S,
        (day + 1) * DAY_S - 30,
        _SAMPLES,
        marker=f"S{station:03}",
        position_m=_PLACES[station],
    )
    return FileResult("0" * 64, 10**6, (DocumentResult("", "observation", pieces=(piece,)),))


def _made_up_result(work: Work[Any]) -> object:
    first = work.arguments[0]
    match work.stage.name:
        case "files":
            return _file(first)
        case "orbits":
            return OrbitResult([work.unit])
        case "receivers":
            counts = {f"reason_{number}": 1000 for number in range(12)} | {"read": _SAMPLES, "kept": _SAMPLES}
            return ReceiverResult(counts, _SAMPLES, grid=[30, 0], position_m=work.arguments[3][1])
        case "biases":
            return BiasResult(dict.fromkeys(work.arguments[1], work.unit), [])
        case "crossings":
            day = next(iter(first.values())).day
            arcs = [Crossing(arc % 9, (day + arc // 9) * DAY_S, arc, 5.1234, 0.1234, 0.2123) for arc in range(18)]
            return CrossingResult(dict.fromkeys(first, arcs))
        case "truth":
            return TruthResult(_SAMPLES, 30, {name: {"voted": _SAMPLES} for name in first.receivers})
    return Stored()


def _sleep(works: Sequence[Work[Any]], each_s: Sequence[float]) -> list[bytes | Failure]:
    time.sleep(sum(each_s))
    return [to_json(_made_up_result(work)) for work in works]


class _Sleepers(Executor):
    def __init__(self, client: Client, measured: MeasuredRun) -> None:
        super().__init__(Units(_SlowStore(), has_format_1=False), lambda: nullcontext(client), Progress(lambda _: None))
        self._work_s = {
            kind: (cost.cpu_s + _REQUEST_S * (cost.reads + cost.writes)) / max(cost.works, 1)
            for kind, cost in measured.costs.items()
        }
        self.slept_s: list[float] = []

    def _task(self, works: Sequence[Work[Any]]) -> Callable[[], list[bytes | Failure]]:
        each_s = [self._work_s[kind_of(work)] for work in works]
        self.slept_s.append(sum(each_s))
        return partial(_sleep, works, each_s)


def _run(executor: Executor) -> None:
    """A default run, from its files to the merge of all days."""
    urls = [f"s3://archive/{station}/{8000 + day}" for day in range(_DAYS) for station in range(STATIONS)]
    job = start_job(executor, Request("busy", [Source(url, 10**6, "stamp") for url in urls], Settings()))
    days = finish_days(job, find_station_names(job), Activity(executor, job.inventory, {}))
    records = ((iso_day(day.summary.day), day.summary.record) for day in days)
    methods = [method for method in asked_methods(job.settings, chosen_analyses(None)) if not needed_tables(method)]
    merges = merge_days(executor, methods, days_to_map(records, []), set(), job.days_mapped_at_once)
    merge_trees(executor, merges, set())


def share_busy(measured: MeasuredRun) -> dict[str, object]:
    """`measured` is a default run of as many stations."""
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=_THREADS,
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        _Sleepers(client, measured) as executor,
    ):
        client.run(_sleep, [], [])  # the worker imports the package
        started, cpu_before_s = time.perf_counter(), time.process_time()
        _run(executor)
        elapsed_s, cpu_s = time.perf_counter() - started, time.process_time() - cpu_before_s
    return {
        "station-days": STATIONS * _DAYS,
        "tasks": len(executor.slept_s),
        "seconds": elapsed_s,
        "CPU s of client and scheduler": cpu_s,
        "busy %": 100 * sum(executor.slept_s) / (_THREADS * elapsed_s),
        "target": "at least 85",
    }

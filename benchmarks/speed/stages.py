"""The stages in one process, without Dask, and what each costs for a station-day."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NoReturn
from unittest.mock import patch

from benchmarks.real_data import BELE, DATA, EQUATOR_GPS_ORBITS
from benchmarks.speed.day import ANALYSES, gunzip_cpu_s
from benchmarks.speed.processes import in_fresh_process
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.pipeline.engine.cluster import ALLOCATOR
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.engine.work import Work, perform
from iono_pipeline.pipeline.requests import from_inputs
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.store.history import History
from iono_pipeline.store.units import Units

_FOLDERS = {"pieces": "files"}
_AS_A_WORKER = {name: str(value) for name, value in ALLOCATOR.items()} | {"OPENBLAS_NUM_THREADS": "1"}
_ROUNDS = 3


def _no_cluster() -> NoReturn:
    raise AssertionError("the work was to be done in this process")


class InProcess(Executor):
    """Every unit is looked up, written to the store and read back, as in a run."""

    def __init__(self, units: Units) -> None:
        super().__init__(units, _no_cluster, Progress(lambda _: None))
        self.cpu_s: Counter[str] = Counter()

    def _perform(self, works: Iterable[Work]) -> Iterator[tuple[Work, bytes]]:
        for work in works:
            started = time.process_time()
            answer = perform(self.units, work)
            self.cpu_s[work.stage.name] += time.process_time() - started
            yield work, answer


def _by_stage(amounts: Iterable[tuple[str, int]]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for name, amount in amounts:
        folder = name.partition("/")[0]
        totals[_FOLDERS.get(folder, folder)] += amount
    return totals


def _costs(inputs: Sequence[str], store: Path) -> dict[str, Mapping[str, float]]:
    """On S3 each object read or written is one request. They are counted under the stage that owns the object."""
    history = History(store, create=True)
    objects, executor = history.objects, InProcess(history.units)
    with (
        patch.object(objects, "get_many", wraps=objects.get_many) as gets,
        patch.object(objects, "put", wraps=objects.put) as puts,
    ):
        run_event(history, executor, from_inputs(inputs, None, Settings(), None), ANALYSES)
    totals = {
        "CPU ms": {stage: 1e3 * seconds for stage, seconds in executor.cpu_s.items()},
        "reads": _by_stage((name, 1) for call in gets.call_args_list for name in call.args[0]),
        "writes": _by_stage((name, 1) for call in puts.call_args_list for name in call.args[0]),
        "stored kB": {stage: size / 1e3 for stage, size in _by_stage(objects.sizes().items()).items()},
    }
    count = executor.built["truth"]
    return {name: {stage: own.get(stage, 0) / count for stage in executor.cpu_s} for name, own in totals.items()}


def least_costs(*inputs: str) -> dict[str, dict[str, float]]:
    """For a station-day. The first round also loads the kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        rounds = [_costs(inputs, Path(scratch, str(number))) for number in range(_ROUNDS)]
    return {
        name: {stage: min(one[name][stage] for one in rounds) for stage in stages} for name, stages in rounds[0].items()
    }


def _table(columns: Mapping[str, Mapping[str, float]]) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = [
        {"stage": stage} | {name: own.get(stage, 0.0) for name, own in columns.items()} for stage in columns["CPU ms"]
    ]
    return [*rows, {"stage": "all"} | {name: sum(own.values()) for name, own in columns.items()}]


def station_day(folder: Path) -> list[dict[str, object]]:
    """Of 25 simulated stations with one receiver over four days, and beside them of BELE, a real Hatanaka day."""
    simulate(Scenario(waas_sites(), datetime(2003, 10, 28), 96, 30, receivers=1), folder)
    columns = in_fresh_process(least_costs, folder / RINEX_FOLDER, environment=_AS_A_WORKER)
    if DATA.is_dir():
        real = in_fresh_process(least_costs, BELE, EQUATOR_GPS_ORBITS, environment=_AS_A_WORKER)
        columns |= {f"BELE {name}": real[name] for name in ("CPU ms", "stored kB")}
    return _table(columns)


def waas_station_day(folder: Path) -> list[dict[str, object]]:
    """Of five of the simulated WAAS day's stations."""
    sites = waas_sites()[:5]
    simulate(Scenario(sites, datetime(2003, 10, 29), hours=24, faulty=False), folder)
    cpu_ms = in_fresh_process(least_costs, folder / RINEX_FOLDER, environment=_AS_A_WORKER)["CPU ms"]
    gunzip_ms = 1e3 * min(gunzip_cpu_s(folder / RINEX_FOLDER) for _ in range(_ROUNDS)) / len(sites)
    return _table({"CPU ms": cpu_ms, "in gzip.decompresses": {stage: ms / gunzip_ms for stage, ms in cpu_ms.items()}})

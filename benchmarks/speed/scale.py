"""How a run's time and memory grow with its days, and what planning a large one costs."""

import time
from datetime import datetime
from pathlib import Path
from typing import Any

from distributed import Client
from pydantic_core import from_json, to_json

import iono_pipeline
from benchmarks.speed.day import ANALYSES
from benchmarks.speed.processes import in_fresh_process, peak_mb
from iono_pipeline.catalog.sources import Source
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.pipeline.engine.work import Attributes, Work
from iono_pipeline.pipeline.run import build_truth
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.simulation.scenario import Scenario, simulate


def timed_run(inputs: str, warm_up: str, out: str) -> dict[str, float]:
    """On two workers that have already loaded their libraries, so that start-up flatters no ratio."""
    with local_cluster(2) as address, Client(address, set_as_default=False) as client:
        iono_pipeline.run(warm_up, out + "-warm", only=ANALYSES, scheduler=address)
        times = [time.perf_counter()]
        for _ in range(2):
            iono_pipeline.run(inputs, out, only=ANALYSES, scheduler=address)
            times.append(time.perf_counter())
        memory = {"client MB": peak_mb(), "worker MB": max(client.run(peak_mb).values())}
    return {"seconds": times[1] - times[0], **memory, "seconds again": times[2] - times[1]}


def growth(folder: Path) -> list[dict[str, object]]:
    sites, rows = waas_sites()[:6], []
    for days in (3, 30):
        simulate(Scenario(sites, datetime(2003, 10, 1), 24 * days, 30, receivers=1), folder / str(days))
        rows.append(
            {"days": days}
            | in_fresh_process(timed_run, folder / f"{days}/rinex", folder / "3/rinex", folder / f"store-{days}")
        )
    return [*rows, {name: rows[1][name] / rows[0][name] for name in rows[0]} | {"days": "ratio"}]


class _Answers:
    """Stands in for the workers with answers of a realistic size, so that only the client's planning is timed."""

    def __init__(self, stations: int) -> None:
        self._places = [Geodetic(25 + i // 40, -125 + i % 40, 0).ecef_m().tolist() for i in range(stations)]
        self._station_of: dict[str, int] = {}

    def run(self, _label: str, works: list[Work]) -> list[Attributes]:
        return [from_json(to_json(getattr(self, f"_{work.stage.name}")(work))) for work in works]

    def _files(self, work: Work) -> Attributes:
        station, day = map(int, work.arguments[0].split("/")[-2:])
        self._station_of[unit := work.unit.replace("files", "pieces")] = station
        extent = {"day": day, "first_s": day * DAY_S, "last_s": (day + 1) * DAY_S - 30, "samples": 25_000}
        piece = {
            "unit": unit,
            "marker": f"{station:04}",
            "serial": "",
            "position_m": self._places[station],
            "simulated": True,
        }
        document = {"member": "", "kind": "observation", "error": "", "problems": [], "pieces": [piece | extent]}
        return {"sha256": "0" * 64, "bytes": 10**6, "documents": [document], "outputs": [unit]}

    def _orbits(self, work: Work) -> Attributes:
        return {"outputs": [work.unit]}

    def _receivers(self, work: Work) -> Attributes:
        counts = {f"reason_{index}": 1000 + index for index in range(12)} | {"read": 25_000, "kept": 24_000}
        place = self._places[self._station_of[work.arguments[1][0]]]
        return {
            "counts": counts,
            "code_noise_m": 0.3,
            "observed": 26_000,
            "position_m": place,
            "position_source": "header",
            "grid": [30, 0],
        }

    def _biases(self, work: Work) -> Attributes:
        return {"files": [], "digests": dict.fromkeys(work.arguments[1], work.unit)}

    def _crossings(self, work: Work) -> Attributes:
        day = work.arguments[0].day
        return {"crossings": [[i % 9, (day + i // 9) * DAY_S, i, 5.123456, 0.123456, 0.2123456] for i in range(18)]}

    def _truth(self, _work: Work) -> Attributes:
        return {"samples": 24_000, "counts": {"0000": {"voted": 24_000}}, "sources": ["x" * 40] * 3}


def timed_plan(stations: str, days: str) -> dict[str, float]:
    sources = [
        Source(f"s3://archive/{s}/{8000 + d}", 10**6, "stamp") for s in range(int(stations)) for d in range(int(days))
    ]
    workers: Any = _Answers(int(stations))
    started = time.perf_counter()
    planned = sum(len(record.stations) for record in build_truth(workers, sources, Settings())[1])
    return {"station-days": planned, "seconds": time.perf_counter() - started, "client MB": peak_mb()}


def planning() -> dict[str, Any]:
    return in_fresh_process(timed_plan, 1000, 100)

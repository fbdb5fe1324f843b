"""What grows with the length of an event: the client's memory, and the cost of one more day."""

import shutil
import time
from datetime import timedelta
from pathlib import Path

from distributed import Client

import iono_pipeline
from benchmarks.speed import networks
from benchmarks.speed.day import ANALYSES
from benchmarks.speed.processes import in_fresh_process, peak_mb
from iono_pipeline.pipeline.engine.cluster import local_cluster

_STATIONS, _INTERVAL_S, _MOST_DAYS = 3, 300, 1000


def _first_days(folder: Path, days: int) -> Path:
    """A folder of links to the files of so many days."""
    every_file = networks.simulated(folder, _STATIONS, 24 * _MOST_DAYS, _INTERVAL_S)
    own = folder / f"first-{days}"
    own.mkdir(exist_ok=True)
    _link_days(every_file, own, range(days))
    return own


def _link_days(every_file: Path, folder: Path, days: range) -> None:
    dates = {f"{networks.FIRST_DAY + timedelta(day):%Y%j}" for day in days}
    for file in every_file.iterdir():
        if file.name.split("_")[2][:7] in dates and not (folder / file.name).exists():
            (folder / file.name).symlink_to(file)


def measured_run(inputs: str, out: str) -> dict[str, float]:
    """The scheduler is in the client's process, as in any run on one machine."""
    with local_cluster(2) as address, Client(address, set_as_default=False) as client:
        started = time.perf_counter()
        done = iono_pipeline.run(inputs, out, event="long", only=ANALYSES, scheduler=address)
        elapsed_s = time.perf_counter() - started
        if done.skipped_files:
            raise ValueError(f"the run lost data, so it is no measure: {done.skipped_files[0]}")
        return {"seconds": elapsed_s, "client MB": peak_mb(), "worker MB": max(client.run(peak_mb).values())}


def _with_ratio(rows: list[dict[str, float]], target: str) -> list[dict[str, object]]:
    ratio = {name: rows[1][name] / rows[0][name] for name in rows[0]}
    return [*({**row, "target": ""} for row in rows), {**ratio, "days": "ratio", "target": target}]


def memory(folder: Path) -> list[dict[str, object]]:
    in_fresh_process(measured_run, _first_days(folder, 2), folder / "warm")  # compiles the kernels
    rows = [
        {"days": days} | in_fresh_process(measured_run, _first_days(folder, days), folder / f"store-{days}")
        for days in (30, _MOST_DAYS)
    ]
    return _with_ratio(rows, "client memory within 20%")


def one_more_day(folder: Path) -> list[dict[str, object]]:
    """The whole second run, with the start of its workers, as a daily job would make it."""
    rows = []
    for days in (3, 365):
        store, inputs = folder / f"extended-{days}", _first_days(folder, days)
        in_fresh_process(measured_run, inputs, store)
        _link_days(networks.simulated(folder, _STATIONS, 24 * _MOST_DAYS, _INTERVAL_S), inputs, range(days + 1))
        rows.append({"days": days, "seconds": in_fresh_process(measured_run, inputs, store)["seconds"]})
        shutil.rmtree(inputs)
    return _with_ratio(rows, "at most 2")

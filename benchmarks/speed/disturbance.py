"""What ROTI, AATR and their pictures add to a run and to its store, for many stations and for many days."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks.speed import networks
from benchmarks.speed.processes import in_fresh_process, measured_command
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapters import pooled_subjects
from iono_pipeline.report.sections import chapter_section
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from iono_pipeline.store.history import History

_SIMULATED_STATIONS = 10


def _many_stations(delays: pd.DataFrame, folder: Path, stations: int) -> None:
    """Copies of the simulated stations, each a little further east."""
    for copy in range(stations // _SIMULATED_STATIONS):
        moved = delays.assign(station=delays["station"] + f"{copy:02}", ipp_lon_deg=delays["ipp_lon_deg"] + copy / 5)
        moved.to_parquet(folder / f"{copy}.parquet")


def _many_days(delays: pd.DataFrame, folder: Path, days: int) -> None:
    """Copies of one station's day."""
    one = delays[delays["station"] == delays["station"].iloc[0]]
    for day in range(days):
        one.assign(time=one["time"] + pd.Timedelta(days=day)).to_parquet(folder / f"{day}.parquet")


def _run_cpu_s(inputs: Path, store: Path, only: str) -> float:
    command = (sys.executable, "-m", "iono_pipeline", "run", inputs, "--out", store, "--only", only, "--workers", 1)
    return in_fresh_process(measured_command, *command)["CPU s"]


def _sizes(folder: Path) -> list[int]:
    return [path.stat().st_size for path in folder.rglob("*") if path.is_file()]


def _chapter_cpu_s(store: Path) -> float:
    history = History(store)
    ((chapter, subject),) = pooled_subjects(Selection.of_run(history, history.head().run))
    started = time.process_time()
    chapter_section(chapter, subject, most_rows=60, most_frames=24)
    return time.process_time() - started


def added_cost(folder: Path) -> list[dict[str, object]]:
    """The analysis runs alone here, so it pays for reading the supertruth, which a default run shares."""
    delays = pd.read_parquet(networks.simulated(folder, _SIMULATED_STATIONS, 24).with_name(TRUE_DELAYS))
    cases: dict[str, tuple[Callable[[pd.DataFrame, Path, int], None], int]] = {
        "500 stations, one day": (_many_stations, 500),
        "one station, 1,000 days": (_many_days, 1000),
    }
    rows: list[dict[str, object]] = []
    for label, (write, station_days) in cases.items():
        inputs, store = folder / f"inputs-{station_days}", folder / f"store-{station_days}"
        inputs.mkdir()
        write(delays, inputs, station_days)
        _run_cpu_s(inputs, store, "truth")
        idle_s, report_bytes = _run_cpu_s(inputs, store, "truth"), (store / "report.html").stat().st_size
        added_s = _run_cpu_s(inputs, store, "disturbance") - idle_s
        partials, product = _sizes(store / "partials"), _sizes(store / "products")
        row: dict[str, object] = {
            "input": label,
            "CPU ms a station-day": 1e3 * added_s / station_days,
            "objects": len(partials) + len(product),
            "kB a station-day": sum(partials) / station_days / 1e3,
            "of supertruth": sum(_sizes(store / "truth")) / station_days / 1e3,
            "product kB": sum(product) / 1e3,
            "chapter CPU s": _chapter_cpu_s(store),
            "report MB": (store / "report.html").stat().st_size / 1e6,
            "without": report_bytes / 1e6,
        }
        rows.append(row)
    return rows

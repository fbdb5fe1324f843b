"""What the threat analyses add to a run that makes supertruth, prediction bounds and decorrelation."""

import time
from datetime import datetime
from pathlib import Path

from benchmarks.real_data import DATA, HALLOWEEN
from benchmarks.speed.day import ANALYSES
from benchmarks.speed.processes import in_fresh_process
from iono_pipeline import run
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate

_CHOICES = {"plain": ANALYSES, "threats": (*ANALYSES, "rates", "screens", "worst", "gradients", "approach", "strata")}


def timed_run(inputs: str, out: str, only: str) -> float:
    """With the start of its two workers, as a user waits for it."""
    started = time.perf_counter()
    run(inputs, out, only=only.split(","), workers=2)
    return time.perf_counter() - started


def added_time(folder: Path) -> list[dict[str, object]]:
    sites = waas_sites()
    simulate(Scenario(sites[:1], hours=1), folder / "warm")
    simulate(Scenario(sites, datetime(2003, 10, 29), 24), folder / "fast")
    simulate(Scenario(sites, datetime(2003, 10, 29), 24, 30, receivers=1), folder / "slow")
    for name, only in _CHOICES.items():  # compiles the kernels
        in_fresh_process(timed_run, folder / "warm" / RINEX_FOLDER, folder / f"warm-{name}", ",".join(only))
    inputs = {
        "simulated day, 25 stations of 3 receivers at 5 s": folder / "fast" / RINEX_FOLDER,
        "simulated day, 25 receivers at 30 s": folder / "slow" / RINEX_FOLDER,
    } | ({"Halloween 2003, 9 station-days": HALLOWEEN} if DATA.is_dir() else {})
    rows = []
    for number, (label, files) in enumerate(inputs.items()):
        plain_s, threats_s = (
            in_fresh_process(timed_run, files, folder / f"{name}-{number}", ",".join(only))
            for name, only in _CHOICES.items()
        )
        times = {"seconds without": plain_s, "seconds with": threats_s, "ratio": threats_s / plain_s}
        rows.append({"input": label, **times, "target": "at most 1.5"})
    return rows

"""A simulated WAAS day from gzipped RINEX to supertruth, bounds and decorrelation; and the start of the command."""

import gzip
import resource
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

from benchmarks.speed.processes import in_fresh_process
from iono_pipeline import run
from iono_pipeline.catalog.loading import shipped_catalog
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.simulation.sites import network_sites

ANALYSES = ("prediction", "decorrelation")


def timed_runs(inputs: str, out: str, workers: str) -> list[float]:
    """Seconds of a run, from the start of its cluster to its report, and then of the same run again."""
    times_s = []
    for _ in range(2):
        started = time.perf_counter()
        run(inputs, out, only=ANALYSES, workers=int(workers))
        times_s.append(time.perf_counter() - started)
    return times_s


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _gunzip_cpu_s(folder: Path) -> float:
    started = time.process_time()
    for path in folder.iterdir():
        gzip.decompress(path.read_bytes())
    return time.process_time() - started


def waas_day(folder: Path) -> list[dict[str, object]]:
    """CPU time is that of every process, with their imports, the scheduler and the report."""
    sites = network_sites(shipped_catalog().networks["waas-original"].stations)
    simulate(Scenario(sites[:1], hours=1), folder / "warm")
    in_fresh_process(timed_runs, folder / "warm" / RINEX_FOLDER, folder / "warm-store", 1)  # compiles the kernels
    simulate(Scenario(sites, datetime(2003, 10, 29), hours=24), folder)
    gunzip_s, cpu_s, first_s, again_s = [], {}, {}, {}
    for workers in (1, 2):
        gunzip_s.append(_gunzip_cpu_s(folder / RINEX_FOLDER))
        before_s = _children_cpu_s()
        times_s = in_fresh_process(timed_runs, folder / RINEX_FOLDER, folder / f"store-{workers}", workers)
        cpu_s[workers], (first_s[workers], again_s[workers]) = _children_cpu_s() - before_s, times_s
    comparisons = [
        ("CPU on one worker, against gunzip", cpu_s[1], min(gunzip_s), "at most 8"),
        ("CPU on two workers, against gunzip", cpu_s[2], min(gunzip_s), "at most 8"),
        ("time on one worker, against two", first_s[1], first_s[2], "at least 1.7"),
        ("time of the same run again, against the first", again_s[2], first_s[2], "under 0.1"),
    ]
    return [
        {"work": work, "seconds": own_s, "against": other_s, "ratio": own_s / other_s, "target": target}
        for work, own_s, other_s, target in comparisons
    ]


def start_up() -> dict[str, object]:
    times_s = []
    for _ in range(5):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "iono_pipeline", "--help"], check=True, stdout=subprocess.DEVNULL)
        times_s.append(time.perf_counter() - started)
    return {"work": "iono --help", "seconds": min(times_s), "target": "under 0.5"}

"""A simulated WAAS day from gzipped RINEX to supertruth, bounds and decorrelation; and the start of the command."""

import gzip
import resource
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from statistics import mean

import numpy as np
from distributed import Client

from benchmarks.speed.processes import in_fresh_process
from iono_pipeline import run
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate

ANALYSES = ("prediction", "decorrelation")


def timed_runs(inputs: str, out: str, workers: str) -> dict[str, float]:
    """Seconds to start the workers and import the package on them, of a run, and of the same run again."""
    times_s = [time.perf_counter()]
    with local_cluster(int(workers)) as address, Client(address, set_as_default=False) as client:
        client.run(_import_stages)
        times_s.append(time.perf_counter())
        for _ in range(2):
            run(inputs, out, only=ANALYSES, scheduler=address)
            times_s.append(time.perf_counter())
    return dict(zip(("start", "first", "again"), np.diff(times_s).tolist(), strict=True))


def _import_stages() -> None:
    """A worker imports this module, and so the package, in order to call this."""


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def gunzip_cpu_s(folder: Path) -> float:
    started = time.process_time()
    for path in folder.iterdir():
        gzip.decompress(path.read_bytes())
    return time.process_time() - started


def _gunzip_program_cpu_s(folder: Path) -> float:
    before_s = _children_cpu_s()
    subprocess.run(["gunzip", "--stdout", *folder.iterdir()], check=True, stdout=subprocess.DEVNULL)
    return _children_cpu_s() - before_s


def waas_day(folder: Path) -> list[dict[str, object]]:
    """CPU time is that of every process, with their imports, the scheduler and the report."""
    sites, inputs = waas_sites(), folder / RINEX_FOLDER
    simulate(Scenario(sites[:1], hours=1), folder / "warm")
    in_fresh_process(timed_runs, folder / "warm" / RINEX_FOLDER, folder / "warm-store", 1)  # compiles the kernels
    simulate(Scenario(sites, datetime(2003, 10, 29), hours=24), folder)
    # The yardsticks are taken before, between and after the runs, as the machine's pace varies.
    library_s, program_s, cpu_s, times_s = [gunzip_cpu_s(inputs)], [_gunzip_program_cpu_s(inputs)], {}, {}
    for workers in (1, 2):
        before_s = _children_cpu_s()
        times_s[workers] = in_fresh_process(timed_runs, inputs, folder / f"store-{workers}", workers)
        cpu_s[workers] = _children_cpu_s() - before_s
        library_s.append(gunzip_cpu_s(inputs))
        program_s.append(_gunzip_program_cpu_s(inputs))
    one, two = times_s.values()
    comparisons = [
        ("CPU on one worker, against the gunzip program", cpu_s[1], mean(program_s), "at most 8"),
        ("CPU on one worker, against gzip.decompress", cpu_s[1], mean(library_s), "at most 8"),
        ("CPU on two workers, against gzip.decompress", cpu_s[2], mean(library_s), "at most 8"),
        ("time on one worker, against two", one["first"], two["first"], "at least 1.7"),
        ("the same, with the workers' start", one["start"] + one["first"], two["start"] + two["first"], "at least 1.7"),
        ("time of the same run again, against the first", two["again"], two["first"], "under 0.1"),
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

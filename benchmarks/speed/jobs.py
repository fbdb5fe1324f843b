"""What a user waits for and needs, for default runs of several sizes from the command line."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.real_data import BELE, DATA, EQUATOR_GPS_ORBITS, EQUATOR_ORBITS, HALLOWEEN, WORLD
from benchmarks.speed import memory, networks
from benchmarks.speed.processes import in_fresh_process, measured_command

_ALL_SYSTEMS = ("--set", "reading.systems=GRECJ")


@dataclass(frozen=True)
class Job:
    """`arguments` are those of `iono run`, without the store."""

    name: str
    data: str
    arguments: tuple[object, ...]


def _jobs(folder: Path) -> Iterator[Job]:
    """The smallest first. Each one's files are made when its turn comes."""
    if DATA.is_dir():
        yield Job("1 station, 1 day (BELE)", "real", (BELE, EQUATOR_GPS_ORBITS))
        yield Job("4 stations, 9 station-days (Halloween 2003)", "real", (HALLOWEEN,))
        yield Job("11 stations, 1 day (29 October 2020)", "real", (WORLD,))
    yield Job("5 stations, 1 week", "simulated", (networks.simulated(folder, 5, 7 * 24),))
    for stations in (50, 200, 500):
        yield Job(f"{stations} stations, 1 day", "simulated", (networks.simulated(folder, stations, 24),))
    if DATA.is_dir():
        inputs = memory.fast_inputs(folder / "fast", "rnx", memory.fast_day().text)
        yield Job("1 receiver at 1 Hz, five systems, 1 day", "BELE, interpolated", (inputs, *_ALL_SYSTEMS))


def measured(job: Job, store: Path) -> dict[str, object]:
    command = (sys.executable, "-m", "iono_pipeline", "run", *job.arguments, "--out", store)
    figures = in_fresh_process(measured_command, *command)
    stored_bytes = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    return {"job": job.name, "data": job.data, **figures, "store MB": stored_bytes / 1e6}


def default_runs(folder: Path) -> list[dict[str, object]]:
    """Small runs come first, and compile the kernels."""
    measured(Job("warm-up", "simulated", (networks.warm_up(folder),)), folder / "warm-simulated")
    if DATA.is_dir():
        every_kind = (WORLD, HALLOWEEN, BELE, EQUATOR_ORBITS, *_ALL_SYSTEMS)
        measured(Job("warm-up", "real", every_kind), folder / "warm-real")
    return [measured(job, folder / f"store-{number}") for number, job in enumerate(_jobs(folder))]

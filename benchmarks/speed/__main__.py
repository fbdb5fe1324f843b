"""Print the figures behind docs/performance.md, and the targets that they are held to: all, or the parts named."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.real_data import DATA, PEER_PYTHON
from benchmarks.reporting import print_table
from benchmarks.speed import (
    analyses,
    busy,
    costs,
    cube,
    day,
    disturbance,
    grid,
    jobs,
    kernels,
    memory,
    pages,
    release,
    rivals,
    scale,
)


def _peers(folder: Path) -> None:
    print_table("CPU time to read a plain day", rivals.reading(folder))
    print_table(
        "CPU time of compute_delays, from BELE's .crx.gz to calibrated GPS delay with geometry", rivals.calibrating()
    )
    print_table("CPU time of a script that does that once, imports included", rivals.first_call())


def _kernels(folder: Path) -> None:
    rows = [kernels.prediction(folder / "day"), kernels.decorrelation(folder / "network")]
    print_table("CPU time, in np.bincounts over as many items", rows)
    print_table("CPU time to parse, in gzip.decompresses of the same text", kernels.parsing(folder / "day"))


def _cube(folder: Path) -> None:
    print_table("Exporting a cube of simulated stations at 30 s", cube.exports(folder))
    print_table("One station's month of slant delays from that cube", cube.station_month(folder))


def _costs(folder: Path) -> None:
    measured = costs.default_run(folder, busy.STATIONS, days=3)
    print_table("A station-day of 50 simulated stations over three days, at 30 s", costs.by_task(measured))
    print_table("What a station-day stores", costs.storage(folder, measured))
    print_table("200 threads that sleep for those times", [busy.share_busy(measured)])


def _growth(folder: Path) -> None:
    print_table("Memory for three simulated stations", scale.memory(folder))
    print_table("One more day of them", scale.one_more_day(folder))


PARTS: dict[str, Callable[[Path], None]] = {
    "jobs": lambda folder: print_table("Default runs from the command line", jobs.default_runs(folder)),
    "release": lambda folder: print_table("Beside the release", release.beside_the_release(folder)),
    "peers": _peers,
    "kernels": _kernels,
    "day": lambda folder: print_table("A simulated WAAS day", day.waas_day(folder)),
    "profile": lambda folder: print_table("The stages of a WAAS station-day", costs.waas_station_day(folder)),
    "analyses": lambda folder: print_table("What the threat analyses add", analyses.added_time(folder)),
    "disturbance": lambda folder: print_table("What ROTI and AATR add", disturbance.added_cost(folder)),
    "grid": lambda folder: print_table("25 simulated stations for a day, at 5-minute epochs", grid.storm_day(folder)),
    "pages": lambda folder: print_table("Pages of 1,000 station-days", pages.answer_times(pages.large_store(folder))),
    "cube": _cube,
    "fast": lambda folder: print_table("Memory for a fast receiver", memory.fast_receiver(folder)),
    "start": lambda _: print_table("Start-up", [day.start_up()]),
    "requests": lambda folder: print_table("A station-day of a simulated day at 30 s", costs.requests(folder)),
    "costs": _costs,
    "growth": _growth,
}
_NEEDS = {"peers": (DATA, PEER_PYTHON), "fast": (DATA,)}

parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
wanted = parser.parse_args().parts or list(PARTS)
if unknown := [name for name in wanted if name not in PARTS]:
    parser.error(f"unknown part '{unknown[0]}'; choose from {', '.join(PARTS)}")
for name in wanted:
    if missing := [path for path in _NEEDS.get(name, ()) if not path.exists()]:
        print(f"\nSkipped {name}: it needs {missing[0]}")
        continue
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[name](Path(scratch))

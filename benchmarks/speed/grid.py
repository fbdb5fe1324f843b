"""Time the grid's analyses on a simulated 25-station storm day, on two workers: `python -m benchmarks.speed.grid`."""

import tempfile
import time
from pathlib import Path

from distributed import Client

import iono_pipeline
from benchmarks.reporting import print_table
from benchmarks.validation.grid import simulated_day
from iono_pipeline.pipeline.cluster import local_cluster

_DEFAULT = ["grid", "validation", "protection"]
_CASES = {
    "five estimators: grids and hold-out": _DEFAULT[:2],
    "the same with the user's view": _DEFAULT,
    "the same with full deprivation": [*_DEFAULT, "threats"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, local_cluster(2) as scheduler, Client(scheduler) as client:
        inputs, rows = [simulated_day(Path(scratch), storm=1)], []
        for number, (case, analyses) in enumerate(_CASES.items()):
            store = Path(scratch) / f"store-{number}"
            iono_pipeline.run(inputs, store, only=["truth"], scheduler=scheduler)
            began_s, used_s = time.perf_counter(), sum(client.run(time.process_time).values())
            iono_pipeline.run(inputs, store, only=[*analyses, "strata"], scheduler=scheduler)
            wall_s, cpu_s = time.perf_counter() - began_s, sum(client.run(time.process_time).values()) - used_s
            rows.append({"from supertruth to report": case, "wall, s": wall_s, "workers' CPU, s": cpu_s})
        print_table("25 simulated stations for a day, at 5-minute epochs", rows)


if __name__ == "__main__":
    main()

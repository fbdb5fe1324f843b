"""The grid's analyses on a simulated 25-station storm day, on two workers."""

import time
from pathlib import Path

from distributed import Client

import iono_pipeline
from benchmarks.validation.grid import simulated_day
from iono_pipeline.pipeline.engine.cluster import local_cluster

_DEFAULT = ["grid", "validation", "protection"]
_CASES = {
    "five estimators: grids and hold-out": _DEFAULT[:2],
    "the same with the user's view": _DEFAULT,
    "the same with full deprivation": [*_DEFAULT, "threats"],
}


def storm_day(folder: Path) -> list[dict[str, object]]:
    with local_cluster(2) as scheduler, Client(scheduler) as client:
        inputs, rows = [simulated_day(folder, storm=1)], []
        for number, (case, analyses) in enumerate(_CASES.items()):
            store = folder / f"store-{number}"
            iono_pipeline.run(inputs, store, only=["truth"], scheduler=scheduler)
            began_s, used_s = time.perf_counter(), sum(client.run(time.process_time).values())
            iono_pipeline.run(inputs, store, only=[*analyses, "strata"], scheduler=scheduler)
            wall_s, cpu_s = time.perf_counter() - began_s, sum(client.run(time.process_time).values()) - used_s
            rows.append({"from supertruth to report": case, "wall, s": wall_s, "workers' CPU, s": cpu_s})
    return rows

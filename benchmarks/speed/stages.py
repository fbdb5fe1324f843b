"""The stages up to supertruth in one process, without Dask, with the CPU time of each."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from iono_pipeline.pipeline.building import build_truth
from iono_pipeline.pipeline.requests import from_inputs
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.work import Attributes, Work, perform
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units


class InProcess:
    """Stands in for the executor. Every unit is written to the store and read back, as in a run."""

    def __init__(self, store: Path) -> None:
        self.units = Units(Objects(store))
        self.cpu_s: Counter[str] = Counter()

    def run(self, _label: str, works: Sequence[Work]) -> list[Attributes]:
        results = []
        for work in works:
            started = time.process_time()
            results.append(from_json(perform(self.units, work)))
            self.cpu_s[work.stage.name] += time.process_time() - started
        return results

    def truth_units(self, inputs: Sequence[str | Path]) -> list[str]:
        executor: Any = self
        records = build_truth(executor, from_inputs(inputs, None, Settings(), None).sources, Settings())[1]
        return [station.truth for record in records for station in record.stations]

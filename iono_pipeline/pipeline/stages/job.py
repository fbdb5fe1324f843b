"""What all the days of one run have in common."""

import math
from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

from iono_pipeline.gnss.time import day_number
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.stream import MOST_AT_ONCE
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.inventory import Inventory
from iono_pipeline.pipeline.stages.schedule import Schedule
from iono_pipeline.store.manifest import Part

# Station-days in hand for each thread. A day spends far longer in its maps, with few tasks, than in any other step.
_IN_HAND, _IN_HAND_FOR_MAPS = 10, 30
_LEAST_DAYS_AT_ONCE = 4


@dataclass(frozen=True)
class Job:
    """`trusted` are units that are taken to be stored, with all that they rest on, without looking."""

    executor: Executor
    inventory: Inventory
    schedule: Schedule
    settings: Settings
    part: Part | None = None
    trusted: Set[str] = frozenset()

    @cached_property
    def days(self) -> list[int]:
        """The days to process. A part of an event also needs the days beside its own."""
        return [day for day in self.schedule.days if any(self.wants_day(day + step) for step in (-1, 0, 1))]

    def wants_day(self, day: int) -> bool:
        return not (self.part and self.part.days) or day in map(day_number, self.part.days)

    def wants_station(self, name: str) -> bool:
        return not (self.part and self.part.stations) or name in self.part.stations

    def days_at_once(self) -> int:
        return _days_at_once(self.executor, self._receivers_per_day, _IN_HAND)

    def days_mapped_at_once(self) -> int:
        return days_mapped_at_once(self.executor, self._receivers_per_day)

    @cached_property
    def _receivers_per_day(self) -> float:
        return self.schedule.receivers_per_day


def days_mapped_at_once(executor: Executor, stations: float) -> int:
    return _days_at_once(executor, stations, _IN_HAND_FOR_MAPS)


def _days_at_once(executor: Executor, stations: float, per_thread: int) -> int:
    """How many days of so many stations a step must have in hand to keep the cluster busy."""
    if executor.workers.in_process:
        return 1
    enough = math.ceil(per_thread * executor.workers.threads / max(stations, 1))
    return min(max(enough, _LEAST_DAYS_AT_ONCE), MOST_AT_ONCE)

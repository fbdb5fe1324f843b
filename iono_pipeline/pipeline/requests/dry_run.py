"""How much a request would redo, found by planning it against the store. Nothing is built or written."""

import contextlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

from iono_pipeline.analyses.core.shape import Scope
from iono_pipeline.errors import MissingProductError
from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.engine.executor import NOT_BUILT, Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.engine.work import Failure, Result, Work
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.pipeline.stages.activity import Activity
from iono_pipeline.pipeline.stages.days import finish_days
from iono_pipeline.pipeline.stages.event import start_job
from iono_pipeline.pipeline.stages.maps import plan_maps
from iono_pipeline.pipeline.stages.merges import DayToMap, days_to_map
from iono_pipeline.pipeline.stages.methods import asked_methods, with_tables
from iono_pipeline.pipeline.stages.station_names import find_station_names
from iono_pipeline.pipeline.stages.views import in_order
from iono_pipeline.products.method import Method
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Part, View
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.units import Units


@dataclass(frozen=True)
class Step:
    """What follows a step that is redone cannot be looked up, so there `redone` is the most that it can be."""

    name: str
    redone: int
    total: int


class _Unchanged(Objects):
    """A store whose writes stay in memory."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._written: dict[str, bytes] = {}

    def put(self, objects: Mapping[str, bytes]) -> None:
        self._written |= objects

    def get_many(
        self, names: Sequence[str], start: int = 0, stop: int | None = None, is_look_up: bool = False
    ) -> list[bytes | None]:
        stored = zip(names, super().get_many(names, start, stop, is_look_up), strict=True)
        return [self._written[name][start:stop] if name in self._written else data for name, data in stored]


def _never() -> NoReturn:
    raise AssertionError("a dry run needs no cluster")


class _DryExecutor(Executor):
    """Work that is not in the store counts as failed, so that the plan goes on without all that rests on it."""

    def __init__(self, history: History) -> None:
        units = Units(_Unchanged(history.objects.url), history.units.has_format_1)
        super().__init__(units, _never, Progress(lambda _: None))

    def build(self, works: Sequence[Work[Result]]) -> Iterator[tuple[Work[Result], Failure]]:
        return ((work, NOT_BUILT) for work in works)


def dry_run(history: History, request: Request, before: View, only: Collection[str]) -> list[Step]:
    """`before` is the view of the event that the request comes from."""
    executor = _DryExecutor(history)
    job = start_job(executor, request)
    days = finish_days(job, find_station_names(job), Activity(executor, job.inventory, request.about))
    ready = {iso_day(day.summary.day): day.summary for day in days if day.summary.record}
    expected = _station_days(history, before, request.part or Part(of=request.event))
    made = {day: len(ready[day].stations) if day in ready else 0 for day in expected}
    pending = {day: max(count - made[day], 0) for day, count in expected.items()}
    total = sum(pending.values()) + sum(made.values())

    methods = []
    for method in asked_methods(request.settings, only):
        with contextlib.suppress(MissingProductError):
            method = with_tables(history, before, method)
        methods.append(method)
    records = [(day, summary.record) for day, summary in ready.items()]
    to_map = days_to_map(records, in_order(request.settings.exclusions.intervals))
    unmade = {iso_day(day.day): _unmade_maps(executor, methods, day) for day in to_map}

    steps = [
        Step("Files to read", len(job.inventory.failed), len(request.sources)),
        Step("Station-days of supertruth", sum(pending.values()), total),
    ]
    for method in methods:
        by_day = [pending[day] + unmade.get(day, Counter())[method.name] for day in expected]
        if method.analysis.scope is Scope.STATION_DAY:
            steps.append(Step(f"{method.name}: station-days", sum(by_day), total))
        else:
            steps.append(Step(f"{method.name}: days", sum(map(bool, by_day)), len(expected)))
    return steps


def _station_days(history: History, view: View, part: Part) -> dict[str, int]:
    """By ISO day, how many of a view's station-days lie in a part of it."""
    counts = {}
    for day, unit in view.days.items():
        if not part.days or day in part.days:
            stations = [station.station for station in read_day(history.units, unit).stations]
            counts[day] = sum(not part.stations or station in part.stations for station in stations)
    return counts


def _unmade_maps(executor: Executor, methods: Sequence[Method], day: DayToMap) -> Counter[str]:
    """By analysis."""
    stored = executor.look_up([day.merge(method) for method in methods])
    lacking = [method for method in methods if day.merge(method).unit not in stored]
    records = {number: read_day(executor.units, unit) for number, unit in day.records.items()}
    maps = plan_maps(executor, day.day, records, day.exclusions, methods, lacking)
    return Counter(method.name for planned in maps if not planned.is_stored for method in planned.methods)

"""How much a request would redo, found by planning it against the store. Nothing is built or written."""

import contextlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NoReturn

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.analyses.core.shape import Scope
from iono_pipeline.errors import MissingProductError
from iono_pipeline.gnss.time import day_number
from iono_pipeline.pipeline.analysing import with_loans
from iono_pipeline.pipeline.building import build_truth
from iono_pipeline.pipeline.days import with_activity
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.progress import Progress
from iono_pipeline.pipeline.reduction import day_maps
from iono_pipeline.pipeline.requests import Request
from iono_pipeline.pipeline.work import Attributes, Work
from iono_pipeline.products.method import Method
from iono_pipeline.store.days import read_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import View


@dataclass(frozen=True)
class Step:
    """What follows a step that is redone cannot be looked up, so there `redone` is the most that it can be."""

    name: str
    redone: int
    total: int


def _never() -> NoReturn:
    raise AssertionError("a rehearsal needs no cluster")


class _Rehearsal(Executor):
    """Work that is not in the store counts as failed, so that the plan goes on without all that rests on it."""

    def __init__(self, history: History) -> None:
        super().__init__(history.units, _never, Progress(lambda _: None))
        self.reused: Counter[str] = Counter()

    def run(self, label: str, works: Sequence[Work]) -> list[Attributes]:
        done = self.look_up(works)
        self.reused[label] += sum(work.unit in done for work in works)
        return [done.get(work.unit, {"failure": "not made yet", "outputs": []}) for work in works]


def rehearse(history: History, request: Request, before: View, only: Collection[str]) -> list[Step]:
    """`before` is the view of the event that the request comes from."""
    executor, part, settings = _Rehearsal(history), request.part, request.settings
    inventory, made = build_truth(executor, request.sources, settings, part)
    records = {
        day_number(one.day): one
        for one in with_activity(made, history.units, inventory.pieces["indices"], request.about)
    }
    expected = {
        day_number(day): [
            one
            for one in read_day(history.units, unit).stations
            if not (part and part.stations) or one.station in part.stations
        ]
        for day, unit in before.days.items()
        if not (part and part.days) or day in part.days
    }
    ready = {day: len(records[day].stations) if day in records else 0 for day in expected}
    pending = [max(len(stations) - ready[day], 0) for day, stations in expected.items()]
    steps = [
        Step("Files to read", len(request.sources) - executor.reused["Files"], len(request.sources)),
        Step("Station-days of supertruth", sum(pending), sum(pending) + sum(ready.values())),
    ]
    for analysis in (one for name, one in ANALYSES.items() if name in only):
        method = Method.of_settings(analysis, settings, STRATA in only)
        with contextlib.suppress(MissingProductError):
            method = with_loans(history, before, method)
        by_day = {
            day: list(day_maps(method, day, records.get, settings.exclusions.intervals).values()) for day in expected
        }
        done = executor.look_up([work for works in by_day.values() for work in works])
        missing = [sum(work.unit not in done for work in works) for works in by_day.values()]
        if analysis.scope is Scope.STATION_DAY:
            steps.append(Step(f"{analysis.name}: station-days", sum(missing) + sum(pending), steps[1].total))
        else:
            days = sum(bool(one or other) for one, other in zip(missing, pending, strict=True))
            steps.append(Step(f"{analysis.name}: days", days, len(expected)))
    return steps

"""Exporting the cube, with a Dask task for each station-day."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.products.cube.destination import Destination
from iono_pipeline.products.cube.export import Exported, export
from iono_pipeline.products.cube.origin import Scope
from iono_pipeline.products.cube.survey import StationDay
from iono_pipeline.store.history import History

Result = TypeVar("Result")


def export_cube(history: History, executor: Executor, cube: Destination, scope: Scope | None = None) -> Exported:
    """Write or extend the cube of the store's latest commit, or of a part of it."""
    return export(history, scope or Scope(), cube, partial(_run_tasks, executor), executor.progress.say)


def _run_tasks(
    executor: Executor, label: str, tasks: Mapping[StationDay, Callable[[], Result]]
) -> Iterator[tuple[StationDay, Result]]:
    """Connects at once if there are tasks, and submits them when the first result is asked for."""
    # A task that was only cancelled would write on, perhaps into the next export.
    answers = executor.workers.call("cube", list(tasks.values()), wait_on_error=True)
    return _results(executor.progress, label, list(tasks), answers)


def _results(
    progress: Progress, label: str, station_days: Sequence[StationDay], answers: Iterator[tuple[int, Result | None]]
) -> Iterator[tuple[StationDay, Result]]:
    with progress.stage(label, len(station_days)) as advance:
        for place, answer in answers:
            station_day = station_days[place]
            if answer is None:
                raise IonoError(f"{station_day.station} on {station_day.day} killed its workers; is memory short?")
            yield station_day, answer
            advance()

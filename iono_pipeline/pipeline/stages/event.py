"""One event, from its files to its view. Each day goes on to its analyses as soon as it has its supertruth."""

from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import dataclass

from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.pipeline.stages.activity import Activity
from iono_pipeline.pipeline.stages.days import finish_days
from iono_pipeline.pipeline.stages.inventory import read_files
from iono_pipeline.pipeline.stages.job import Job
from iono_pipeline.pipeline.stages.merges import days_to_map, merge_days
from iono_pipeline.pipeline.stages.methods import asked_methods, choose_methods, needed_tables
from iono_pipeline.pipeline.stages.outcomes import Outcomes
from iono_pipeline.pipeline.stages.schedule import Schedule
from iono_pipeline.pipeline.stages.station_names import find_station_names
from iono_pipeline.pipeline.stages.views import Coverage, in_order, view_of, with_products
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import FileRecord, View
from iono_pipeline.store.units import stage_of


@dataclass(frozen=True)
class Event:
    view: View
    files: Sequence[FileRecord]


def start_job(executor: Executor, request: Request, trusted: Set[str] = frozenset()) -> Job:
    """Read the files, and deal what they hold out to the days."""
    inventory = read_files(executor, request.sources, request.settings.reading)
    return Job(executor, inventory, Schedule(inventory), request.settings, request.part, trusted)


def build_event(
    history: History, executor: Executor, request: Request, only: Collection[str], before: View, trusted: Set[str]
) -> Event:
    """The event's view, and what became of each file. `before` is the view that this one is to replace."""
    job, settings = start_job(executor, request, trusted), request.settings
    outcomes, coverage = Outcomes(job.inventory), list[Coverage]()
    outcomes.add(job.schedule.notes)
    units, stages = set(job.inventory.units), set[str]()

    def records() -> Iterator[tuple[str, str]]:
        """Each ISO day with the unit of its record. All else that is kept of a day is collected as it passes."""
        names = find_station_names(job)
        units.update(names.units)
        for day in finish_days(job, names, Activity(executor, job.inventory, request.about)):
            summary = day.summary
            outcomes.add(day.notes)
            units.add(day.unit)
            stages.update(map(stage_of, summary.outputs))
            advance()
            if summary.record:
                days, stations = {iso_day(summary.day): summary.record}, summary.stations
                coverage.append(Coverage(days, stations, len(stations), summary.samples, summary.simulated))
                yield iso_day(summary.day), summary.record

    # A method that needs another's table has to wait for all the days.
    streamed = [method for method in asked_methods(settings, only) if not needed_tables(method)]
    exclusions = in_order(settings.exclusions.intervals)
    with executor.progress.stage("Days", len(job.days)) as advance:
        merged = merge_days(executor, streamed, days_to_map(records(), exclusions), trusted, job.days_mapped_at_once)
    for stage in stages:
        executor.units.declare(stage)

    bare = view_of(coverage, exclusions).model_copy(update={"units": list(units)})
    choice = choose_methods(history, bare, before, settings, only, is_global=False)
    with executor.progress.stage("", 0):
        view = with_products(history, executor, bare, choice, trusted, merged)
    return Event(view, outcomes.records())

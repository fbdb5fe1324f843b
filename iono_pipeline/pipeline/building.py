"""One event, from its request to a commit and a report."""

import gc
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import DamagedUnitError, StoreError
from iono_pipeline.gnss.time import day_number
from iono_pipeline.pipeline.bias_plan import calibrate
from iono_pipeline.pipeline.days import day_records, with_activity
from iono_pipeline.pipeline.earlier_readings import with_earlier_readings
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Inventory
from iono_pipeline.pipeline.receiver_plan import merge_orbits, plan_receivers, process_receivers
from iono_pipeline.pipeline.requests import Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.files import reading
from iono_pipeline.pipeline.station_plan import make_truth, plan_stations
from iono_pipeline.pipeline.views import build_view, commit_run
from iono_pipeline.products.store import Store
from iono_pipeline.remote import redacted
from iono_pipeline.report.page import publish_report
from iono_pipeline.store.history import History
from iono_pipeline.store.leases import run_lease
from iono_pipeline.store.manifest import LOSSES, DayRecord, FileRecord, Manifest, Part, SourceRecord, View


@dataclass(frozen=True)
class Run:
    """What a run did. `built` counts the units that it had to make, by stage."""

    id: str
    event: str
    store: Store
    report: str
    samples: int
    skipped_files: tuple[FileRecord, ...]
    built: Mapping[str, int]


def read_files(executor: Executor, sources: Sequence[Source], settings: Settings) -> Inventory:
    works = [reading(source, settings.reading) for source in sources]
    results = executor.run("Files", works)
    return Inventory(sources, with_earlier_readings(executor, sources, settings.reading, results))


def run_event(history: History, executor: Executor, request: Request, only: Collection[str]) -> Run:
    """A unit that turns out to be damaged is discarded, and the run goes round again to rebuild it."""
    discarded = set[str]()
    with run_lease(history.objects, executor.progress.say):
        while True:
            try:
                manifest = _build(history, executor, request, only)
                run = commit_run(history, executor, manifest, request, only, discarded)
                report = publish_report(history, run)
                break
            except DamagedUnitError as error:
                if error.unit in discarded:
                    raise StoreError(f"{error}; `iono verify` names the event to run again") from None
                executor.progress.say(f"{error}; rebuilding it")
                discarded.add(error.unit)
                history.units.discard(error.unit)
    skipped = tuple(record for record in manifest.files if record.status in LOSSES)
    return Run(
        run, request.event, Store(history.objects.url), report, manifest.view.samples, skipped, dict(executor.built)
    )


def build_truth(
    executor: Executor, sources: Sequence[Source], settings: Settings, part: Part | None = None
) -> tuple[Inventory, Iterator[DayRecord]]:
    """Every stage up to supertruth. A part still needs the whole network's biases, and the days beside its own."""
    days = {day_number(day) for day in part.days} if part else set()

    def wanted(day: int, station: str | None, reach: int = 0) -> bool:
        near = not days or not days.isdisjoint(range(day - reach, day + reach + 1))
        return near and (station is None or not part or not part.stations or station in part.stations)

    # A large plan is millions of lasting objects, and searching them for cycles would take a third of the time.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        inventory = read_files(executor, sources, settings)
        orbits = merge_orbits(executor, inventory)
        receivers = [
            one for one in plan_receivers(inventory.pieces["observation"], orbits, settings) if wanted(one.day, None, 1)
        ]
        process_receivers(executor, receivers)
        stations = plan_stations(receivers, inventory.pieces["delays"], settings)
        calibrate(executor, stations, inventory, orbits, settings)
        stations = [plan for plan in stations if wanted(plan.day, plan.station, 1)]
        make_truth(executor, stations, settings)
    finally:
        gc.set_threshold(*thresholds)
    receivers = [plan for plan in receivers if wanted(plan.day, plan.receiver)]
    return inventory, day_records(receivers, [plan for plan in stations if wanted(plan.day, plan.station)])


def _build(history: History, executor: Executor, request: Request, only: Collection[str]) -> Manifest:
    settings = request.settings
    executor.take_touched()
    inventory, records = build_truth(executor, request.sources, settings, request.part)
    records = with_activity(records, history.units, inventory.pieces["indices"], request.about)
    standing = history.standing(request.event)[1]
    before = standing.view if standing else View()
    view = build_view(history, executor, records, settings, only, before)
    gone = sorted({*before.days, *before.stations} - {*view.days, *view.stations})
    if gone and view.samples:
        dropped = " ".join(gone[:8]) + " ..." * (len(gone) > 8)
        advice = "To keep both, run them under different --event names."
        executor.progress.say(f"Warning: this replaces the event {request.event}, and drops its {dropped}. {advice}")
    if outside := len(settings.exclusions.intervals) - len(view.exclusions):
        executor.progress.say(f"Exclusions that lie outside the days of {request.event}: {outside}")
    if lifted := [one["reason"] for one in before.exclusions if one not in view.exclusions]:
        executor.progress.say(f"Warning: {request.event} no longer has the exclusions for: {'; '.join(lifted)}")
    return Manifest(
        event=request.event,
        software=f"iono-pipeline {version('iono-pipeline')}",
        settings=settings.model_dump(mode="json"),
        files=[*request.outages, *inventory.outcomes()],
        sources=[
            SourceRecord(url=redacted(s.url), size=s.size, stamp=s.stamp, archive=s.archive, day=s.day)
            for s in request.sources
        ],
        gaps=list(request.gaps),
        view=view,
        about=dict(request.about),
        part=request.part,
        references=request.references,
    )

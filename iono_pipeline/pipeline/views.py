"""Building the view of an event, and the global one, and committing both."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set
from typing import Any

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.errors import IonoError
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.pipeline.analysing import add_products
from iono_pipeline.pipeline.days import distinct_day
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.requests import Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.days import read_day, store_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit, DayRecord, Manifest, View


def build_view(
    history: History,
    executor: Executor,
    records: Iterable[DayRecord],
    settings: Settings,
    only: Collection[str],
    before: View,
    events: Sequence[View] | None = None,
) -> View:
    """The view of one event, or the global view of `events`. It rests on all that the executor has touched."""
    view, stations = View(), set[str]()
    for record in records:
        view.days[record.day] = store_day(executor.units, record)
        stations.update(one.station for one in record.stations)
        view.station_days += len(record.stations)
        view.samples += sum(one.samples for one in record.stations)
        view.simulated |= any(one.simulated for one in record.stations)
    view.stations = sorted(stations)
    own = [one.model_dump(mode="json") for one in settings.exclusions.intervals]
    view.exclusions = _within(view, own if events is None else [one for event in events for one in event.exclusions])
    kept = None if events is None else {unit for event in events for unit in event.units}
    add_products(history, executor, view, settings, only, before, kept)
    view.units = sorted({*executor.take_touched(), *view.days.values(), *view.products.values()})
    for stage in {unit.partition("/")[0] for unit in view.units}:
        executor.units.declare(stage)
    return view


def _within(view: View, exclusions: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each once, in order, and only those of the view's days. One for a station that it lacks may be a typing error,
    so it stays in sight."""
    starts_s = [day_number(day) * DAY_S for day in view.days]
    distinct = {json.dumps([one["start"], one]): Exclusion(**one) for one in exclusions}
    return [
        one.model_dump(mode="json")
        for _, one in sorted(distinct.items())
        if any(one.start_s < start_s + DAY_S and one.end_s >= start_s for start_s in starts_s)
    ]


def commit_run(
    history: History, executor: Executor, manifest: Manifest, request: Request, only: Collection[str], lost: Set[str]
) -> str:
    """Make a run visible, and return its id. If another commits first, the global product is built on top of it.

    The `lost` units have been found damaged, so they are looked up even if other events rest on them.
    """
    run = history.add_manifest(manifest)
    while True:
        head = history.head()
        events = dict(head.events)
        if request.builds_on is not None and events.get(manifest.event, "") not in (request.builds_on, run):
            raise IonoError(f"another run changed {manifest.event} meanwhile; run again to build on it")
        # A run that gave nothing is recorded, but does not replace one that did.
        if events.get(manifest.event) != run and (manifest.view.samples or manifest.event not in events):
            events.pop(manifest.event, None)
            events[manifest.event] = run
        everything = head.everything
        if not manifest.part and (manifest.view.samples or not everything.samples):
            manifests = (manifest if own == run else history.manifest(own) for own in events.values())
            views = [
                one.view.model_copy(update={"units": set(one.view.units) - lost}) for one in manifests if not one.part
            ]
            everything = build_view(
                history, executor, _distinct_days(executor, views), request.settings, only, everything, views
            )
        if (events, everything) == (head.events, head.everything) and run in (head.run, *events.values()):
            return run
        commit = Commit(number=head.number + 1, run=run, events=events, everything=everything)
        if history.try_commit(commit):
            return run


def _distinct_days(executor: Executor, views: Sequence[View]) -> Iterable[DayRecord]:
    """Simulated station-days count only in a store that holds nothing real."""
    real = any(view.samples and not view.simulated for view in views)
    versions = defaultdict(list)
    for view in views:
        if not (real and view.simulated):
            for day, unit in view.days.items():
                versions[day].append(unit)
    for day in sorted(versions):
        records = [read_day(executor.units, unit) for unit in versions[day]]
        yield records[0] if len(set(versions[day])) == 1 else distinct_day(records)

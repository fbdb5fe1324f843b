"""Building the view of an event, and the global one, and committing both."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.days import distinct_day
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.reduction import reduce_analysis
from iono_pipeline.pipeline.requests import Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.days import read_day, store_day
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit, DayRecord, Manifest, View


def build_view(
    executor: Executor, records: Iterable[DayRecord], settings: Settings, only: Collection[str], before: View, own: bool
) -> View:
    """An analysis that is not asked for keeps its product from `before`, if the supertruth is still the same."""
    view, stations = View(), set[str]()
    for record in records:
        view.days[record.day] = store_day(executor.units, record)
        stations.update(one.station for one in record.stations)
        view.station_days += len(record.stations)
        view.samples += sum(one.samples for one in record.stations)
        view.simulated |= any(one.simulated for one in record.stations)
    view.stations = sorted(stations)
    for name, analysis in ANALYSES.items():
        if name in only:
            product = reduce_analysis(executor, analysis, getattr(settings, name), view.days, view.simulated, own)
        elif not own and name in before.products and before.days != view.days:  # other events asked for it
            earlier = analysis.settings(**executor.units.read(before.products[name], ()).attributes["settings"])
            product = reduce_analysis(executor, analysis, earlier, view.days, view.simulated, own)
        else:
            product = before.products.get(name) if before.days == view.days else None
        if product:
            view.products[name] = product
        else:
            view.skipped[name] = f"it needs {analysis.needs}" if name in only else "it was not asked for"
    view.units = sorted({*executor.touched, *view.days.values(), *view.products.values()})
    for stage in {unit.partition("/")[0] for unit in view.units}:
        executor.units.declare(stage)
    return view


def commit_run(
    history: History, executor: Executor, manifest: Manifest, request: Request, only: Collection[str]
) -> str:
    """Make a run visible, and return its id. If another commits first, the global product is built on top of it."""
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
        if manifest.view.samples or not everything.samples:
            executor.touched = set()
            views = {name: history.manifest(own).view for name, own in events.items()}
            everything = build_view(
                executor, _distinct_days(executor, views), request.settings, only, head.everything, own=False
            )
        if (events, everything) == (head.events, head.everything) and run in (head.run, *events.values()):
            return run
        commit = Commit(number=head.number + 1, run=run, events=events, everything=everything)
        if history.try_commit(commit):
            return run


def _distinct_days(executor: Executor, views: Mapping[str, View]) -> Iterable[DayRecord]:
    """Simulated station-days count only in a store that holds nothing real."""
    real = any(view.samples and not view.simulated for view in views.values())
    versions = defaultdict(list)
    for view in views.values():
        if not (real and view.simulated):
            for day, unit in view.days.items():
                versions[day].append(unit)
    for day in sorted(versions):
        records = [read_day(executor.units, unit) for unit in versions[day]]
        yield records[0] if len(set(versions[day])) == 1 else distinct_day(records)

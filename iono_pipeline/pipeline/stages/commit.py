"""Making a run visible, together with the global view that includes it."""

from collections.abc import Collection, Mapping, Set

from iono_pipeline.errors import EventChangedError
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.pipeline.stages.methods import choose_methods
from iono_pipeline.pipeline.stages.views import global_view, with_products
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Commit, Manifest, View


def commit_run(
    history: History, executor: Executor, manifest: Manifest, request: Request, only: Collection[str], lost: Set[str]
) -> str:
    """Returns the run's id. If another run commits first, the global view is built again on top of that one.

    The `lost` units have been found damaged, so they are looked up even if other events rest on them.
    """
    run = history.add_manifest(manifest)
    while True:
        head = history.head()
        if request.builds_on is not None and head.events.get(manifest.event, "") not in (request.builds_on, run):
            raise EventChangedError(f"another run changed {manifest.event} meanwhile; run again to build on it")
        events, everything = _standing_runs(head.events, manifest, run), head.everything
        if not manifest.part and (manifest.view.samples or not everything.samples):
            manifests = (manifest if standing == run else history.manifest(standing) for standing in events.values())
            views = [event.view for event in manifests if not event.part]
            everything = _everything(history, executor, views, everything, request, only, lost)
        if (events, everything) == (head.events, head.everything) and run in (head.run, *events.values()):
            return run
        commit = Commit(number=head.number + 1, run=run, events=events, everything=everything)
        if history.try_commit(commit, executor.progress.say):
            return run


def _standing_runs(before: Mapping[str, str], manifest: Manifest, run: str) -> dict[str, str]:
    """By event, the latest last. A run that gave nothing is recorded, but does not replace one that did."""
    events = dict(before)
    if events.get(manifest.event) != run and (manifest.view.samples or manifest.event not in events):
        events.pop(manifest.event, None)
        events[manifest.event] = run
    return events


def _everything(
    history: History,
    executor: Executor,
    events: list[View],
    before: View,
    request: Request,
    only: Collection[str],
    lost: Set[str],
) -> View:
    bare = global_view(history.units, events)
    choice = choose_methods(history, bare, before, request.settings, only, is_global=True)
    trusted = {unit for event in events for unit in event.units} - lost
    with executor.progress.stage("", 0, scope=", all events"):
        return with_products(history, executor, bare, choice, trusted, merged={})

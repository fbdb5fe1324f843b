"""The whole run: a request becomes an event's view, a commit and a report."""

import os
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

from iono_pipeline.errors import DamagedUnitError, EventChangedError, InputError, StoreError, UsageError
from iono_pipeline.pipeline.engine.cluster import connect
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress, TerminalProgress
from iono_pipeline.pipeline.requests import Location, Request, chosen_analyses, drops, make_request, open_catalog
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.commit import commit_run
from iono_pipeline.pipeline.stages.event import build_event
from iono_pipeline.products.store import Store
from iono_pipeline.report.page import publish_report
from iono_pipeline.store.history import History
from iono_pipeline.store.leases import run_lease
from iono_pipeline.store.manifest import LOSSES, FileRecord, Manifest, View


@dataclass(frozen=True)
class Run:
    """What a run did. `built` counts the units that it had to make, by stage.

    `dropped` has a warning for all that the store had and no longer has: settings, exclusions, products, days.
    """

    id: str
    event: str
    store: Store
    report: str
    samples: int
    skipped_files: tuple[FileRecord, ...]
    built: Mapping[str, int]
    dropped: tuple[str, ...] = ()


def run(
    inputs: Location | Iterable[Location] | None,
    out: Location,
    *,
    event: str | None = None,
    catalog: Location | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    only: Iterable[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    carry_on: bool = False,
) -> Run:
    """Turn files, folders, globs or fsspec URLs into supertruth and products in the store `out`.

    Without inputs, `event` is looked up in the catalog. `settings` may be a mapping of dotted keys to the values that
    differ from the catalog's. A file that cannot serve is listed in the result and stops nothing; if none can,
    `samples` is 0. With `carry_on`, the event keeps the settings, exclusions and products that it has in the store.
    """
    chosen, entries = chosen_analyses(only), open_catalog(catalog)
    if workers is not None and (scheduler is not None or workers < 1):
        raise UsageError("give a number of workers of at least 1, or a scheduler, and not both")
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs or ())
    ask = partial(make_request, inputs, out, event, entries, settings, carry_on)
    request = ask()
    if not request.sources:
        raise InputError(request.outages[0].reason if request.outages else f"the archives hold no file of {event}")
    history = History(out, create=True)
    reporter = TerminalProgress() if progress else Progress(lambda _: None)
    small = workers is None and scheduler is None and entries.cluster is None and request.is_small
    with Executor(history.units, partial(connect, workers, scheduler, entries.cluster), reporter, small) as executor:
        while True:
            try:
                return run_event(history, executor, request, chosen)
            except EventChangedError:  # what the request took from the store is out of date
                request = ask()


def run_event(history: History, executor: Executor, request: Request, only: Collection[str]) -> Run:
    """A unit that turns out to be damaged is discarded, and the run goes round again to rebuild it."""
    discarded = set[str]()
    for warning in request.warnings:
        executor.progress.say(f"Warning: {warning}")
    history.upgrade()
    with run_lease(history.objects, executor.progress.say):
        only = list(dict.fromkeys([*only, *request.analyses]))
        notice = drops.Notice(history, request, executor.progress.say)
        notice.before_the_work(only)
        while True:
            try:
                manifest = _build(history, executor, request, only, discarded)
                notice.before_the_commit(manifest.view)
                run_id = commit_run(history, executor, manifest, request, only, discarded)
                report = publish_report(history, run_id)
                break
            except DamagedUnitError as error:
                if error.unit in discarded:
                    raise StoreError(f"{error}; `iono verify` names the event to run again") from None
                executor.progress.say(f"{error}; rebuilding it")
                discarded.add(error.unit)
                history.units.discard(error.unit)
    notice.after_the_commit()
    skipped = tuple(record for record in manifest.files if record.status in LOSSES)
    store = Store(history.objects.url)
    return Run(
        run_id,
        request.event,
        store,
        report,
        manifest.view.samples,
        skipped,
        dict(executor.built),
        tuple(notice.warnings),
    )


def _build(history: History, executor: Executor, request: Request, only: Collection[str], lost: Set[str]) -> Manifest:
    standing = history.standing(request.event)[1]
    before, sources = standing.view if standing else View(), request.source_records()
    # A run that adds files takes the rest of the event as it stands. Any other checks it all, and so repairs it.
    adds_files = standing and not {source.url for source in standing.sources}.issuperset(s.url for s in sources)
    trusted = frozenset(before.units if adds_files and not lost else ())
    event = build_event(history, executor, request, only, before, trusted)
    if outside := len(request.settings.exclusions.intervals) - len(event.view.exclusions):
        executor.progress.say(f"Exclusions that lie outside the days of {request.event}: {outside}")
    return Manifest(
        event=request.event,
        software=f"iono-pipeline {version('iono-pipeline')}",
        settings=request.settings.model_dump(mode="json"),
        files=[*request.outages, *event.files],
        sources=sources,
        gaps=list(request.gaps),
        view=event.view,
        about=dict(request.about),
        part=request.part,
        references=request.references,
    )

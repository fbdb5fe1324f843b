"""A whole run: files to supertruth, products, a commit and a report."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.catalog.model import checked_name
from iono_pipeline.catalog.sources import Source, find_sources
from iono_pipeline.errors import DamagedUnitError, InputError, StoreError, UsageError
from iono_pipeline.pipeline.cluster import connect
from iono_pipeline.pipeline.days import day_records
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Inventory
from iono_pipeline.pipeline.progress import Progress, TerminalProgress
from iono_pipeline.pipeline.receiver_plan import merge_orbits, plan_receivers, process_receivers
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.files import PIECES, reading
from iono_pipeline.pipeline.station_plan import calibrate, make_truth, plan_stations
from iono_pipeline.pipeline.views import build_view, commit_run
from iono_pipeline.products.store import Store
from iono_pipeline.remote import redacted
from iono_pipeline.report.page import publish_report
from iono_pipeline.store.days import DAYS
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import LOSSES, FileRecord, Manifest, View
from iono_pipeline.store.objects import Objects

Location = str | os.PathLike[str]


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


def run(
    inputs: Location | Iterable[Location],
    out: Location,
    *,
    event: str | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    only: Iterable[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """Turn files, folders, globs or fsspec URLs into supertruth and products in the store `out`.

    `settings` may be a mapping of dotted keys to the values that differ from the defaults. A file that cannot serve
    is listed in the result and stops nothing. If no file can, `samples` is 0.
    """
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not inputs:
        raise UsageError("give at least one file, folder, glob or URL")
    if not isinstance(settings, Settings):
        settings = Settings().changed(settings or {})
    chosen = chosen_analyses(only)
    check_cluster(workers, scheduler)
    name = checked_event_name(event) if event is not None else _event_name(os.fspath(inputs[0]))
    sources = find_sources(inputs, ignore=Objects(out).url)
    if not sources:
        raise InputError(f"there are no files in {', '.join(redacted(os.fspath(given)) for given in inputs)}")
    history = History(out, create=True)
    reporter = TerminalProgress() if progress else Progress(lambda _: None)
    with Executor(history.units, partial(connect, workers, scheduler), reporter) as executor:
        return run_event(history, executor, name, sources, settings, chosen)


def chosen_analyses(only: Iterable[str] | None) -> list[str]:
    names = list(ANALYSES) if only is None else [only] if isinstance(only, str) else list(only)
    if unknown := [name for name in names if name not in (*ANALYSES, "truth")]:
        raise UsageError(f"unknown analysis '{unknown[0]}'; choose from {', '.join(ANALYSES)}, or truth for none")
    return names


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (scheduler is not None or workers < 1):
        raise UsageError("give a number of workers of at least 1, or a scheduler, and not both")


def checked_event_name(name: str) -> str:
    try:
        return checked_name(name)
    except ValueError as error:
        raise UsageError(str(error)) from None


def _event_name(first_input: str) -> str:
    path = redacted(first_input) if "://" in first_input else os.path.abspath(first_input)
    parts = [part for part in re.split(r"[/\\]", path) if part and not re.search(r"[*?]", part)]
    return re.sub(r"[^\w.+ -]", "_", parts[-1] if parts else "").lstrip(".+ -")[:100] or "event"


def run_event(
    history: History,
    executor: Executor,
    event: str,
    sources: Sequence[Source],
    settings: Settings,
    only: Collection[str],
) -> Run:
    """A unit that turns out to be damaged is discarded, and the run goes round again to rebuild it."""
    discarded = set()
    while True:
        try:
            manifest = _build(history, executor, event, sources, settings, only)
            commit_run(history, executor, manifest, settings, only)
            run_id = history.add_manifest(manifest)
            report = publish_report(history, run_id)
            break
        except DamagedUnitError as error:
            if error.unit in discarded:
                raise StoreError(f"{error}; run the event that it belongs to again") from None
            executor.progress.say(f"{error}; rebuilding it")
            discarded.add(error.unit)
            history.units.discard(error.unit)
    skipped = tuple(record for record in manifest.files if record.status in LOSSES)
    return Run(run_id, event, Store(history.objects.url), report, manifest.view.samples, skipped, dict(executor.built))


def _build(
    history: History,
    executor: Executor,
    event: str,
    sources: Sequence[Source],
    settings: Settings,
    only: Collection[str],
) -> Manifest:
    executor.touched = set()
    for stage in (PIECES, DAYS):
        history.units.declare(stage)
    works = [reading(source, settings.reading.systems, settings.reading.max_unpacked_mib) for source in sources]
    inventory = Inventory(sources, executor.run("Files", works))
    orbits = merge_orbits(executor, inventory)
    receivers = list(plan_receivers(inventory.pieces["observation"], orbits, settings))
    process_receivers(executor, receivers)
    stations = plan_stations(receivers, inventory.pieces["delays"], settings)
    calibrate(executor, stations, inventory, orbits, settings)
    make_truth(executor, stations, settings)
    earlier = history.head().events.get(event)
    before = history.manifest(earlier).view if earlier and set(ANALYSES) - set(only) else View()
    view = build_view(executor, day_records(receivers, stations), settings, only, before, own=True)
    return Manifest(
        event=event,
        software=f"iono-pipeline {version('iono-pipeline')}",
        settings=settings.model_dump(mode="json"),
        files=inventory.outcomes(),
        view=view,
    )

"""The entry point for a run from Python or the terminal."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from iono_pipeline.catalog.archives import Finder
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.pipeline import requests
from iono_pipeline.pipeline.building import Run, run_event
from iono_pipeline.pipeline.cluster import connect
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.progress import Progress, TerminalProgress
from iono_pipeline.pipeline.requests import Location, Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.encoding import METADATA
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects

_SMALL_JOB_FILES, _SMALL_JOB_BYTES = 6, 25_000_000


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
) -> Run:
    """Turn files, folders, globs or fsspec URLs into supertruth and products in the store `out`.

    Without inputs, `event` is looked up in the catalog. `settings` may be a mapping of dotted keys to the values that
    differ from the catalog's. A file that cannot serve is listed in the result and stops nothing; if none can,
    `samples` is 0.
    """
    chosen, entries = requests.chosen_analyses(only), requests.open_catalog(catalog)
    if workers is not None and (scheduler is not None or workers < 1):
        raise UsageError("give a number of workers of at least 1, or a scheduler, and not both")
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs or ())
    request = make_request(inputs, out, event, entries, settings)
    if not request.sources:
        raise InputError(request.outages[0].reason if request.outages else f"the archives hold no file of {event}")
    history = History(out, create=True)
    reporter = TerminalProgress() if progress else Progress(lambda _: None)
    small = workers is None and scheduler is None and entries.cluster is None and _is_small(request)
    with Executor(history.units, partial(connect, workers, scheduler, entries.cluster), reporter, small) as executor:
        return run_event(history, executor, request, chosen)


def _is_small(request: Request) -> bool:
    """Whether starting workers would take longer than they could save. A size of 0 is one that is not known."""
    sizes = [source.size for source in request.sources]
    return all(sizes) and len(sizes) <= _SMALL_JOB_FILES and sum(sizes) <= _SMALL_JOB_BYTES


def make_request(
    inputs: Sequence[Location],
    out: Location | None,
    event: str | None,
    catalog: Catalog,
    settings: Settings | Mapping[str, Any] | None,
) -> Request:
    """Finds the files, and writes nothing."""
    store = None if out is None else Objects(out)
    if inputs:
        request = requests.from_inputs(
            inputs, event, requests.settings_for(catalog, settings), store.url if store else None
        )
        return requests.with_references(request, catalog)
    if event is None:
        raise UsageError("give at least one file, folder, glob or URL, or an event of the catalog")
    entry = requests.named(catalog.events, event, "catalog event")
    own = requests.settings_for(catalog, settings, entry.network)
    stored = store and store.get(METADATA)
    before = requests.standing_request(History(out), event, catalog) if out and stored else None
    listings = requests.list_days(Finder(catalog, catalog.networks[entry.network]), entry.dates)
    return requests.with_references(requests.from_listings(event, entry, listings, own, before), catalog)

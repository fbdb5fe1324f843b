"""The request of a run from Python or the terminal: for loose files, or else for an event of the catalog."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace

from iono_pipeline.catalog.archives import Finder
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.catalog.sources import find_sources
from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.pipeline.requests.catalog_events import from_listings, list_days, standing_request
from iono_pipeline.pipeline.requests.choices import event_name, named, settings_for
from iono_pipeline.pipeline.requests.earlier_choices import Changes, Earlier, as_changes
from iono_pipeline.pipeline.requests.folder_events import Naming, event_of_folder, name_after
from iono_pipeline.pipeline.requests.request import Location, Request, with_references
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.remote import redacted
from iono_pipeline.store.encoding import METADATA
from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects


def make_request(
    inputs: Sequence[Location],
    out: Location | None,
    event: str | None,
    catalog: Catalog,
    settings: Changes,
    carry_on: bool = False,
) -> Request:
    """Finds the files, and writes nothing. To `carry_on` is to start from the choices that the store has recorded."""
    if not inputs and event is None:
        raise UsageError("give at least one file, folder, glob or URL, or an event of the catalog")
    if carry_on and out is None:
        raise UsageError("--carry-on needs the store; give it with --out")
    history, given = existing_history(out), list(as_changes(settings))
    chosen_settings = settings_for(catalog, None if carry_on else settings)

    loose = from_inputs(inputs, event, chosen_settings, None if out is None else Objects(out).url) if inputs else None
    if loose and event is None:
        loose = _as_its_folders_event(loose, os.fspath(inputs[0]), history)
    name = loose.event if loose else str(event)
    earlier = Earlier.read(history, name) if carry_on else None
    changes = earlier.with_changes(settings, catalog) if earlier else settings
    if loose:
        request = replace(loose, settings=settings_for(catalog, changes), given=given)
    else:
        request = replace(_from_catalog(name, catalog, changes, history), given=given)
    return with_references(earlier.carried_into(request, catalog) if earlier else request, catalog)


def existing_history(out: Location | None) -> History | None:
    """None if there is no store yet."""
    return History(out) if out is not None and Objects(out).get(METADATA) else None


def from_inputs(inputs: Sequence[Location], event: str | None, settings: Settings, store_url: str | None) -> Request:
    name = name_after(os.fspath(inputs[0])) if event is None else event_name(event)
    sources = find_sources(inputs, ignore=store_url)
    if not sources:
        raise InputError(f"there are no files in {', '.join(redacted(os.fspath(given)) for given in inputs)}")
    return Request(name, sources, settings)


def _from_catalog(event: str, catalog: Catalog, settings: Changes, history: History | None) -> Request:
    entry = named(catalog.events, event, "catalog event")
    chosen_settings = settings_for(catalog, settings, entry.network)
    before = standing_request(history, event, catalog) if history else None
    finder = Finder(catalog, catalog.networks[entry.network], chosen_settings.reading.systems)
    listings = list_days(finder, entry.dates)
    return from_listings(event, entry, listings, chosen_settings, before)


def _as_its_folders_event(request: Request, first_input: str, history: History | None) -> Request:
    """A new name must still be free at the commit, since a run of another folder may take it meanwhile."""
    naming = event_of_folder(history, first_input, request.sources) if history else Naming(request.event, is_new=True)
    remarks = []
    if naming.taken:
        remarks.append(
            f"The event {naming.taken} is of other files, so these become the event {naming.event}. "
            f"To replace it, give --event {shlex.quote(naming.taken)}."
        )
    return replace(request, event=naming.event, builds_on="" if naming.is_new else None, remarks=remarks)

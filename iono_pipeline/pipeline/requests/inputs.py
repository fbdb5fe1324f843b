"""The request of a run from Python or the terminal: for loose files, or else for an event of the catalog."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from iono_pipeline.catalog.archives import Finder
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.catalog.sources import find_sources
from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.pipeline.requests.catalog_events import from_listings, list_days, standing_request
from iono_pipeline.pipeline.requests.choices import event_name, named, settings_for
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
    settings: Settings | Mapping[str, Any] | None,
) -> Request:
    """Finds the files, and writes nothing."""
    store = None if out is None else Objects(out)
    if inputs:
        request = from_inputs(inputs, event, settings_for(catalog, settings), store.url if store else None)
        return with_references(request, catalog)
    if event is None:
        raise UsageError("give at least one file, folder, glob or URL, or an event of the catalog")
    entry = named(catalog.events, event, "catalog event")
    chosen_settings = settings_for(catalog, settings, entry.network)
    before = standing_request(History(store.url), event, catalog) if store and store.get(METADATA) else None
    finder = Finder(catalog, catalog.networks[entry.network], chosen_settings.reading.systems)
    listings = list_days(finder, entry.dates)
    return with_references(from_listings(event, entry, listings, chosen_settings, before), catalog)


def from_inputs(inputs: Sequence[Location], event: str | None, settings: Settings, store_url: str | None) -> Request:
    name = _name_after(os.fspath(inputs[0])) if event is None else event_name(event)
    sources = find_sources(inputs, ignore=store_url)
    if not sources:
        raise InputError(f"there are no files in {', '.join(redacted(os.fspath(given)) for given in inputs)}")
    return Request(name, sources, settings)


def _name_after(first_input: str) -> str:
    path = redacted(first_input) if "://" in first_input else os.path.abspath(first_input)
    parts = [part for part in re.split(r"[/\\]", path) if part and not re.search(r"[*?]", part)]
    return re.sub(r"[^\w.+ -]", "_", parts[-1] if parts else "").lstrip(".+ -")[:100] or "event"

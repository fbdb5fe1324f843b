"""The events that a flow's parameters ask for. Checking them needs no Prefect, so it can precede a trigger."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from iono_pipeline.catalog.model import Catalog, Event
from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests import event_name, named, settings_for
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.products.cube.destination import Destination
from iono_pipeline.remote import redacted
from iono_pipeline.store.objects import Objects

STORE, CATALOG, SCHEDULER = "IONO_STORE", "IONO_CATALOG", "IONO_SCHEDULER"
CUBE = "IONO_CUBE"


@dataclass(frozen=True)
class Job:
    """To `extend` is to add these days to those that the event already has in the store.

    `changes` are those that made the `settings` from the catalog's.
    """

    name: str
    event: Event
    settings: Settings
    extend: bool
    changes: Mapping[str, Any] | None = None


def without_credentials(url: str) -> str:
    if redacted(url) != url:
        raise UsageError("a flow's parameters must not hold credentials; give them in the workers' environment")
    return url


def or_environment(value: str | None, variable: str) -> str | None:
    return without_credentials(value) if value else os.environ.get(variable) or None


def cube_to_keep(cube: str | None, store: str) -> Destination | None:
    """The cube that a flow keeps current. The environment's is that of the environment's store, and of no other."""
    if cube:
        return Destination(without_credentials(cube))
    default_cube, default_store = os.environ.get(CUBE), os.environ.get(STORE)
    if default_cube and default_store and Objects(default_store).url == Objects(store).url:
        return Destination(default_cube)
    return None


def backfill_jobs(
    catalog: Catalog,
    events: Sequence[str],
    network: str | None,
    start: date | None,
    end: date | None,
    name: str | None,
    changes: Mapping[str, Any] | None,
) -> list[Job]:
    """A range of days extends one event, named after its network by default, so that its arcs cross every midnight."""
    if bool(events) == bool(network or start or end or name) or not (events or (network and start)):
        raise UsageError("give either events, or a network with a start and an optional end")
    if network and start:
        named(catalog.networks, network, "network")
        if end and end < start:
            raise UsageError(f"the end, {end}, is before the start, {start}")
        days = Event(network=network, start=start, end=end, kind=None)
        return [
            Job(
                event_name(name or network), days, settings_for(catalog, changes, network), extend=True, changes=changes
            )
        ]
    entries = {one: named(catalog.events, one, "catalog event") for one in events}
    return [
        Job(one, entry, settings_for(catalog, changes, entry.network), extend=False, changes=changes)
        for one, entry in entries.items()
    ]

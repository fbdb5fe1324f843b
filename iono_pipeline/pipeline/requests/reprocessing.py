"""An order to redo stored events with other settings, and the requests that it makes."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import Field, ValidationError

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.pipeline.requests import Request, chosen_analyses, named, standing_request, with_references
from iono_pipeline.pipeline.settings import Settings, explain
from iono_pipeline.section import Section
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import Manifest, Part

_PART = " part"


class Order(Section):
    """It names nothing but what the store already holds, so it can come from a form."""

    events: list[str] = Field([], description="Stored events. Default: all that are not parts of others.")
    settings: dict[str, Any] = Field({}, description="Changes by dotted key, such as prediction.max_slope_mm_s.")
    stations: list[str] = Field([], description="Only these stations, as the separate event 'NAME part'.")
    days: list[date] = Field([], description="Only these days, likewise.")
    exclude: list[Exclusion] = Field([], description="Further intervals to leave out.")
    restore: list[Exclusion] = Field([], description="Excluded intervals to take back.")


def checked_order(values: Mapping[str, Any]) -> Order:
    try:
        return Order.model_validate(values)
    except ValidationError as error:
        raise UsageError(explain(error)) from None


def _standing(history: History, event: str) -> Manifest:
    named(history.head().events, event, "stored event")
    if (manifest := history.standing(event)[1]) is None:
        raise UsageError(f"the record of {event} is damaged; run it again from its files")
    return manifest


def _part(manifest: Manifest, order: Order) -> Part | None:
    """An event's share of the order's stations and days."""
    if not (order.stations or order.days):
        return manifest.part
    stations = sorted({name.upper() for name in order.stations}.intersection(manifest.view.stations))
    days = sorted({day.isoformat() for day in order.days}.intersection(manifest.view.days))
    before = manifest.part or Part(of=manifest.event)
    return Part(
        of=before.of, stations=stations if order.stations else before.stations, days=days if order.days else before.days
    )


def target_event(manifest: Manifest, order: Order) -> str:
    """The event that the order makes from this one."""
    return part.of[: 100 - len(_PART)] + _PART if (part := _part(manifest, order)) else manifest.event


def chosen_events(history: History, order: Order) -> dict[str, Manifest]:
    """The events that have something in the order's scope, once all of it has been checked against them."""
    manifests = {event: _standing(history, event) for event in order.events or history.head().events}
    manifests = {event: manifest for event, manifest in manifests.items() if order.events or not manifest.part}
    known = {name for manifest in manifests.values() for name in (*manifest.view.stations, *manifest.view.days)}
    if unknown := [name for name in (*map(str.upper, order.stations), *map(str, order.days)) if name not in known]:
        raise UsageError(f"{unknown[0]} is not in {', '.join(manifests) or 'the store'}")
    views = [manifest.view for manifest in manifests.values()]
    days = [(day_number(day) * DAY_S, view.stations) for view in views for day in view.days]
    for interval in order.exclude:
        if not any(interval.touches(start_s, start_s + DAY_S, stations) for start_s, stations in days):
            raise UsageError(
                f"the exclusion for '{interval.reason}' is of no day and station in {', '.join(manifests)}"
            )
    chosen = {}
    for event, manifest in manifests.items():
        Settings.model_validate(manifest.settings).changed(order.settings)
        part = _part(manifest, order)
        if not part or ((part.stations or not order.stations) and (part.days or not order.days)):
            chosen[event] = manifest
            other = history.standing(target := target_event(manifest, order))[1] if part else None
            if other and not other.part:
                raise UsageError(f"this would replace the event '{target}', which is not a part of another")
    if manifests and not chosen:
        raise UsageError("no event has both one of these stations and one of these days")
    return chosen


def analyses_of(events: Mapping[str, Manifest]) -> list[str]:
    """The default ones, and any that these events were given besides."""
    return chosen_analyses(["default", *(name for manifest in events.values() for name in manifest.view.products)])


def changed_request(history: History, catalog: Catalog, event: str, order: Order) -> Request:
    """The event's own files, settings and exclusions, with the order's changes and the catalog's exclusions and
    references."""
    manifest, before = _standing(history, event), standing_request(history, event, catalog)
    assert before
    if kept := [interval for interval in order.restore if interval in catalog.exclusions]:
        raise UsageError(f"the exclusion for '{kept[0].reason}' is in the catalog; remove it there")
    settings = before.settings.changed(order.settings)
    intervals = dict.fromkeys([*settings.exclusions.intervals, *catalog.exclusions, *order.exclude])
    remaining = [interval for interval in intervals if interval not in order.restore]
    settings = settings.changed({"exclusions.intervals": remaining})
    target = target_event(manifest, order)
    builds_on = before.builds_on if target == event else None
    changed = replace(before, event=target, settings=settings, part=_part(manifest, order), builds_on=builds_on)
    return with_references(replace(changed, given=list(order.settings), carries_on=True), catalog)

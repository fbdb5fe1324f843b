"""What a run is asked to do: an event's files and settings, from loose inputs, the catalog or an earlier run."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from difflib import get_close_matches
from typing import Any, TypeVar

from iono_pipeline.analyses import ANALYSES, STRATA
from iono_pipeline.analyses.quantities import quantity_named
from iono_pipeline.catalog.archives import DayFiles, Finder
from iono_pipeline.catalog.loading import load_catalog
from iono_pipeline.catalog.model import Catalog, Event, checked_name
from iono_pipeline.catalog.sources import Source, find_sources
from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.remote import redacted
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import FileRecord, Part, RunReferences

Location = str | os.PathLike[str]
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Request:
    """`outages` are the days whose archive did not answer.

    A request that `builds_on` the event's standing run ("" for none) is not committed if another has replaced that.
    """

    event: str
    sources: Sequence[Source]
    settings: Settings
    about: Mapping[str, Any] = field(default_factory=dict)
    gaps: Sequence[str] = ()
    outages: Sequence[FileRecord] = ()
    builds_on: str | None = None
    part: Part | None = None
    references: RunReferences = field(default_factory=RunReferences)


def open_catalog(path: Location | None) -> Catalog:
    return load_catalog(path, Settings.model_validate, quantity_named)


def with_references(request: Request, catalog: Catalog) -> Request:
    """The request with the catalog's references over any that it has. A part takes those of its whole event."""
    event = catalog.events.get(request.part.of if request.part else request.event)
    records = request.references.model_dump()
    for scope, references in (("of_catalog", catalog.references), ("of_event", event.references if event else {})):
        records[scope] |= {quantity: reference.model_dump() for quantity, reference in references.items()}
    return replace(request, references=RunReferences.model_validate(records))


def named(entries: Mapping[str, Entry], name: str, what: str) -> Entry:
    if name not in entries:
        raise UsageError(
            f"there is no {what} '{name}'; the nearest are {', '.join(get_close_matches(name, entries, 5, 0))}"
        )
    return entries[name]


def chosen_analyses(only: Iterable[str] | None) -> list[str]:
    names = ["default"] if only is None else [only] if isinstance(only, str) else list(only)
    every = [*ANALYSES, STRATA]
    meanings = {name: [name] for name in every} | {
        "default": [name for name in every if name == STRATA or not ANALYSES[name].opt_in],
        "all": every,
        "truth": [],
    }
    if unknown := [name for name in names if name not in meanings]:
        raise UsageError(f"unknown analysis '{unknown[0]}'; choose from {', '.join(meanings)} for none")
    return list(dict.fromkeys(meant for name in names for meant in meanings[name]))


def event_name(name: str) -> str:
    try:
        return checked_name(name)
    except ValueError as error:
        raise UsageError(str(error)) from None


def settings_for(
    catalog: Catalog, changes: Settings | Mapping[str, Any] | None, network: str | None = None
) -> Settings:
    """The catalog's settings, the caller's changes to them, and what the network says of its stations."""
    settings = (
        changes if isinstance(changes, Settings) else Settings.model_validate(catalog.settings).changed(changes or {})
    )
    positions_m: dict[str, Sequence[float]] = {}
    stations: dict[str, str] = {}
    for id_, station in catalog.networks[network].stations.items() if network else ():
        stations |= dict.fromkeys(station.receivers or (), id_)
        positions_m |= dict.fromkeys(station.receivers or [id_], station.position_m) if station.position_m else {}
        positions_m |= station.positions_m
    return settings.changed(
        {
            "geometry.positions_m": positions_m | settings.geometry.positions_m,
            "voting.stations": stations | settings.voting.stations,
            "exclusions.intervals": list(dict.fromkeys([*catalog.exclusions, *settings.exclusions.intervals])),
        }
    )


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


def list_days(finder: Finder, dates: Sequence[date]) -> dict[date, DayFiles | InputError]:
    def attempt(day: date) -> DayFiles | InputError:
        try:
            return finder.files(day)
        except InputError as error:
            return error

    with ThreadPoolExecutor(8) as pool:
        return dict(zip(dates, pool.map(attempt, dates), strict=True))


def from_listings(
    name: str,
    event: Event,
    listings: Mapping[date, DayFiles | InputError],
    settings: Settings,
    before: Request | None,
    extend: bool = False,
) -> Request:
    """A day whose archive did not answer keeps the files that it had `before`. To `extend`, all other days do."""
    listed = {day.isoformat(): found for day, found in listings.items() if isinstance(found, DayFiles)}
    failed = {day.isoformat(): error for day, error in listings.items() if isinstance(error, InputError)}
    sources, gaps = (
        [one for found in listed.values() for one in found.sources],
        [gap for found in listed.values() for gap in found.gaps],
    )
    outages = [
        FileRecord(file=f"{event.network} {day}", kind="listing", status="failed", reason=str(error))
        for day, error in failed.items()
    ]
    if before:
        sources += [one for one in before.sources if one.day not in listed and (extend or one.day in failed)]
        gaps += [gap for gap in before.gaps if gap[:10] not in listed and (extend or gap[:10] in failed)]
        outages += [one for one in before.outages if extend and one.file[-10:] not in listed | failed]
    # A monthly product is found on each of its days, and the fresh finding comes first.
    distinct = {source.url: source for source in reversed(sources)}
    about = event.model_dump(mode="json", exclude={"start", "end", "days", "references"}, exclude_none=True)
    builds_on = (before.builds_on if before else "") if extend else None
    return Request(name, [distinct[url] for url in sorted(distinct)], settings, about, sorted(gaps), outages, builds_on)


def standing_request(history: History, event: str, catalog: Catalog) -> Request | None:
    """The same files again. Their pieces are in the store, so the archive is asked only for any that are not."""
    run, manifest = history.standing(event)
    if manifest is None:
        return None
    options = {name: archive.options for name, archive in catalog.archives.items()}
    sources = [Source(**one.model_dump(), options=options.get(one.archive, {})) for one in manifest.sources]
    outages = [record for record in manifest.files if record.kind == "listing"]
    settings = Settings.model_validate(manifest.settings)
    return Request(
        event, sources, settings, manifest.about, manifest.gaps, outages, run, manifest.part, manifest.references
    )

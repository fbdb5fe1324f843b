"""Trying an archive: finding a file by its templates, and reading the start of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from iono_pipeline.catalog.loading import shipped_catalog
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.catalog.search import ListingError, Search
from iono_pipeline.catalog.sources import Source
from iono_pipeline.checks.findings import Finding, Status
from iono_pipeline.errors import InputError
from iono_pipeline.formats.reading import kind_of
from iono_pipeline.pipeline.requests import named
from iono_pipeline.remote import redacted

HEAD_BYTES = 65_536
NETWORK_ADVICE = "check the address, the network and https_proxy"
_RECEIVERS_TRIED = 3
_MONTHLY_PRODUCTS_AGE = timedelta(days=60)


@dataclass(frozen=True)
class Target:
    """An archive, with a day and some receivers that it should have."""

    archive: str
    day: date
    receivers: Sequence[str]


def targets(
    catalog: Catalog, archives: Sequence[str], network: str | None, event: str | None, day: date | None
) -> list[Target]:
    """The archives that are named, or else those that the user's own catalog defines."""
    if event:
        entry = named(catalog.events, event, "catalog event")
        network, day = network or entry.network, day or entry.dates[0]
    names = [*archives, *(named(catalog.networks, network, "network").archives if network else ())]
    for name in names:
        named(catalog.archives, name, "archive")
    shipped = shipped_catalog().archives
    names = names or [name for name, archive in catalog.archives.items() if archive is not shipped.get(name)]
    return [_target(catalog, name, network, day) for name in dict.fromkeys(names)]


def _target(catalog: Catalog, archive: str, network: str | None, day: date | None) -> Target:
    """Without a day, that of the latest event that uses the archive. The user's own events go before shipped ones."""
    networks = [name for name, entry in catalog.networks.items() if archive in entry.archives]
    networks = [network] if network and network in networks else networks
    shipped = shipped_catalog().events
    events = [(name, event) for name, event in catalog.events.items() if event.network in networks]
    if events:
        _, latest = max(events, key=lambda pair: (pair[1] is not shipped.get(pair[0]), pair[1].dates[0]))
        networks, day = [latest.network], day or latest.dates[0]
    day = day or date.today() - _MONTHLY_PRODUCTS_AGE
    receivers = catalog.networks[networks[-1]].receivers_on(day) if networks else []
    return Target(archive, day, receivers[:_RECEIVERS_TRIED])


def try_archive(catalog: Catalog, target: Target) -> Iterator[Finding]:
    """What would stop a run is a failure, and all else a warning."""
    archive = catalog.archives[target.archive]
    if not (archive.observations or archive.navigation or archive.products):
        yield Finding("skipped", "it has no templates")
    for finding in _findings(Search(target.archive, archive, target.day, attempts=lambda action: action()), target):
        is_harmless = archive.optional and finding.status == "failed"
        yield replace(finding, status="warning") if is_harmless else finding


def _findings(search: Search, target: Target) -> Iterator[Finding]:
    archive = search.archive
    try:
        if archive.observations:
            yield _finding(search, target, "observations", archive.observations, "failed")
        for role, templates in (("navigation", archive.navigation), ("products", archive.products)):
            for template in templates:
                yield _finding(search, target, role, [template], "warning")
    except ListingError as error:
        has_advice = ";" in error.reason
        yield Finding("failed", error.reason if has_advice else f"{error.reason}; {NETWORK_ADVICE}")


def _finding(search: Search, target: Target, role: str, templates: Sequence[str], if_absent: Status) -> Finding:
    source = _first_file(search, templates, target.receivers if role == "observations" else ())
    if source is None:
        place = redacted(search.url(templates[0], *target.receivers[:1]))
        return Finding(if_absent, f"{role}: nothing at {place}; mend the template, or try another --day")
    try:
        kind = _kind(source)
    except FileNotFoundError:
        return Finding("failed", f"{role}: {source.name} is listed but cannot be found; tell the archive's keepers")
    except InputError as error:
        return Finding("failed", f"{role}: {source.name}: {error}")
    return Finding("ok", f"{role}: read {source.name} ({kind})", source)


def _first_file(search: Search, templates: Sequence[str], receivers: Sequence[str]) -> Source | None:
    for receiver in (*receivers, None):
        for template in templates:
            if source := search.first(template, receiver):
                return source
    return None


def _kind(source: Source) -> str:
    """Some wrappings, such as zip, open only when they are whole."""
    head = source.read(HEAD_BYTES)
    try:
        return kind_of(head)
    except InputError:
        if len(head) != HEAD_BYTES:
            raise
    return kind_of(source.read())

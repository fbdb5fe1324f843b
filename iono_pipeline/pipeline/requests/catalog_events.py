"""Requests for an event of the catalog, from its archives' listings, and for one that is stored."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from iono_pipeline.catalog.archives import DayFiles, Finder
from iono_pipeline.catalog.model import Catalog, Event
from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import InputError
from iono_pipeline.pipeline.requests.request import Request
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.store.history import History
from iono_pipeline.store.manifest import FileRecord

_OPTIONAL_LISTING = "optional listing"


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
    """A day whose archive did not answer keeps the files that it had `before`. To `extend`, all other days do.

    An optional archive that did not answer keeps all its files, since one of them may serve many days.
    """
    listed = {day.isoformat(): found for day, found in listings.items() if isinstance(found, DayFiles)}
    failed = {day.isoformat(): error for day, error in listings.items() if isinstance(error, InputError)}
    sources = [source for found in listed.values() for source in found.sources]
    gaps = [gap for found in listed.values() for gap in found.gaps]
    outages = [
        FileRecord(file=f"{event.network} {day}", kind="listing", status="failed", reason=str(error))
        for day, error in failed.items()
    ]
    unreachable = set()
    for day, found in listed.items():
        for archive, reason in found.unreachable.items():
            unreachable.add(archive)
            outages.append(FileRecord(file=f"{archive} {day}", kind=_OPTIONAL_LISTING, status="failed", reason=reason))

    def keeps(day: str) -> bool:
        return day not in listed and (extend or day in failed)

    if before:
        sources += [source for source in before.sources if keeps(source.day) or source.archive in unreachable]
        gaps += [gap for gap in before.gaps if keeps(gap[:10])]
        outages += [outage for outage in before.outages if extend and outage.file[-10:] not in listed | failed]
    # A monthly product is found on each of its days, and the fresh finding comes first.
    distinct = {source.url: source for source in reversed(sources)}
    about = event.model_dump(mode="json", exclude={"start", "end", "days", "references"}, exclude_none=True)
    builds_on = (before.builds_on if before else "") if extend else None
    sources = [distinct[url] for url in sorted(distinct)]
    warnings = list(dict.fromkeys(warning for found in listed.values() for warning in found.warnings))
    return Request(name, sources, settings, about, sorted(gaps), outages, builds_on, warnings=warnings)


def standing_request(history: History, event: str, catalog: Catalog) -> Request | None:
    """The same files again. Their pieces are in the store, so the archive is asked only for any that are not."""
    run, manifest = history.standing(event)
    if manifest is None:
        return None
    options = {name: archive.options for name, archive in catalog.archives.items()}
    sources = [Source(**source.model_dump(), options=options.get(source.archive, {})) for source in manifest.sources]
    outages = [record for record in manifest.files if record.kind in ("listing", _OPTIONAL_LISTING)]
    settings = Settings.model_validate(manifest.settings)
    return Request(
        event, sources, settings, manifest.about, manifest.gaps, outages, run, manifest.part, manifest.references
    )

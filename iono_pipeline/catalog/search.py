"""What one archive's URL templates find on one day."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import partial

from iono_pipeline.catalog.listing import Attempts, Entries, Lister, is_bucket
from iono_pipeline.catalog.model import Archive
from iono_pipeline.catalog.sources import Source, source_from
from iono_pipeline.errors import InputError
from iono_pipeline.fetching.filesystems import explained, file_system
from iono_pipeline.gnss.time import day_number
from iono_pipeline.remote import redacted, with_retries

_ANY_ID = "[0-9A-Za-z]" * 4
_LISTINGS_AT_ONCE = 16


class ListingError(InputError):
    def __init__(self, archive: str, day: date, reason: str) -> None:
        super().__init__(archive, day, reason)
        self.archive, self.day, self.reason = archive, day, reason

    def __str__(self) -> str:
        return f"archive {self.archive} could not be listed for {self.day}: {self.reason}"


class Search:
    """Its methods raise ListingError if the archive does not answer, so that an outage is never taken for a gap."""

    def __init__(self, name: str, archive: Archive, day: date, attempts: Attempts = with_retries) -> None:
        self.name, self.archive = name, archive
        self._day, self._attempts, self._listers = day, attempts, dict[str, Lister]()
        week, weekday = divmod(day_number(day.isoformat()), 7)
        calendar = {"year": "%Y", "yy": "%y", "month": "%m", "day": "%d", "doy": "%j"}
        self._fields = {name: day.strftime(form) for name, form in calendar.items()}
        self._fields |= {"week": f"{week:04}", "weekday": str(weekday)}

    def url(self, template: str, receiver: str = _ANY_ID) -> str:
        lower = receiver if receiver == _ANY_ID else receiver.lower()
        return template.format(**self._fields, receiver=lower, RECEIVER=receiver)

    def matching(self, template: str, receiver: str = _ANY_ID) -> list[Source]:
        small_folder = receiver != _ANY_ID and _has_receiver_folders(template)
        return self._sources(self.url(template, receiver), partial(Lister.matching, small_folder=small_folder))

    def first(self, template: str, receiver: str | None) -> Source | None:
        """One file of the receiver, or with None of any."""
        return next(iter(self._sources(self.url(template, receiver or _ANY_ID), Lister.first)), None)

    def _sources(self, url: str, find: Callable[[Lister, str], Entries]) -> list[Source]:
        try:
            lister, pattern = self._lister(url)
            entries = find(lister, pattern)
        except Exception as error:
            raise self._failure(explained(error, url)) from None
        if not entries and (folder := _missing_folder(self.archive)):
            raise self._failure(f"the folder {folder} does not exist; is its disk mounted?")
        for path, entry in entries.items():
            if entry.get("is_page") and not path.endswith((".htm", ".html")):
                raise self._failure(
                    f"{redacted(path)} is a web page and no data; if it wants a login, give it in .netrc"
                )
        sources = (source_from(lister.fs, path, entries[path]) for path in sorted(entries))
        day, options = self._day.isoformat(), self.archive.options
        return [replace(source, archive=self.name, day=day, options=options) for source in sources]

    def by_receiver(self, template: str, wanted: Sequence[str]) -> dict[str, list[Source]]:
        """With no receiver wanted, all that the template finds."""
        name_part = next((part for part in reversed(template.split("/")) if "{receiver}" in part.lower()), None)
        if name_part and wanted:
            return self._one_by_one(template, wanted)
        # The id is where the template puts it, or else at the start of the file's name.
        level = template.split("/")[::-1].index(name_part) if name_part else 0
        offset = len(re.split(r"(?i)\{receiver\}", name_part)[0].format(**self._fields)) if name_part else 0
        found = defaultdict(list)
        for source in self.matching(template):
            name = source.url.split("/")[-1 - level][offset : offset + 4].upper()
            if name in wanted or not wanted:
                found[name].append(source)
        return dict(found)

    def _one_by_one(self, template: str, wanted: Sequence[str]) -> dict[str, list[Source]]:
        """The first goes alone: it meets any outage, and fetches any listing that the others share."""
        found = [self.matching(template, wanted[0])]
        in_bucket = is_bucket(self._lister(self.url(template))[0].fs)
        with ThreadPoolExecutor(_LISTINGS_AT_ONCE if in_bucket else 1) as pool:
            found += pool.map(lambda receiver: self.matching(template, receiver), wanted[1:])
        return {receiver: sources for receiver, sources in zip(wanted, found, strict=True) if sources}

    def _lister(self, url: str) -> tuple[Lister, str]:
        fs, pattern = file_system(url, **{"use_listings_cache": False, **self.archive.options})
        place = "/".join(url.split("/")[:3]) if "://" in url else ""
        return self._listers.setdefault(place, Lister(fs, self._attempts)), pattern

    def _failure(self, reason: str) -> ListingError:
        return ListingError(self.name, self._day, reason)


def _has_receiver_folders(template: str) -> bool:
    return "{receiver}" in re.split(r"[*?[]", template)[0].rpartition("/")[0].lower()


def _missing_folder(archive: Archive) -> str:
    """For an archive on disk, the fixed folder of its first template, if that of none of them exists."""
    folders = []
    for template in (*archive.observations, *archive.navigation, *archive.products):
        path = template.removeprefix("file://")
        if "://" in path:
            return ""
        folders.append(os.path.expanduser(os.path.dirname(re.split(r"[{*?[]", path)[0]) or "."))
    return "" if any(map(os.path.isdir, folders)) else folders[0]

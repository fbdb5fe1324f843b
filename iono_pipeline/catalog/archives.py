"""The files of a network on a day, from its archives' URL templates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date

import fsspec
import numpy as np

from iono_pipeline.catalog.listing import Lister
from iono_pipeline.catalog.model import Catalog, Network, Region
from iono_pipeline.catalog.sources import Source, source_from
from iono_pipeline.errors import InputError
from iono_pipeline.formats.unpack import unpack
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import day_number
from iono_pipeline.remote import cause

# Up to this many receivers are looked for one by one; for more, one listing of the whole day is cheaper.
_FEW_RECEIVERS = 8
_ANY_ID = "[0-9A-Za-z]" * 4
_HEADER_BYTES = 32_768


@dataclass
class DayFiles:
    """`gaps` names what the archives do not have."""

    sources: list[Source] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)


class Finder:
    """Finds a network's files. It remembers which receivers lie in the network's region."""

    def __init__(self, catalog: Catalog, network: Network) -> None:
        self._archives = {name: catalog.archives[name] for name in network.archives}
        self._receivers, self._region = network.receivers, network.region
        self._inside: dict[str, bool] = {}
        for id_, station in network.stations.items():
            if network.region and station.latitude_deg is not None and station.longitude_deg is not None:
                inside = network.region.holds(station.latitude_deg, station.longitude_deg)
                self._inside |= dict.fromkeys(station.receivers or [id_], inside)

    def files(self, day: date) -> DayFiles:
        """Raises InputError if an archive does not answer, so that an outage is never taken for a gap."""
        search, found = _Search(day), DayFiles()
        receivers: dict[str, list[Source]] = {}
        navigation: list[Source] = []
        for name, archive in self._archives.items():
            for template in archive.observations:
                wanted = [receiver for receiver in self._receivers if receiver not in receivers]
                if wanted or not self._receivers:
                    receivers = search.by_receiver(name, archive.options, template, wanted) | receivers
            for template in archive.navigation:
                navigation = navigation or search.matching(name, archive.options, template)
            for template in archive.products:
                found.sources += search.matching(name, archive.options, template)
        found.gaps = [
            f"{day} {name}" for name in self._receivers if name not in receivers and self._inside.get(name, True)
        ]
        found.gaps += [f"{day} observations"] * (not receivers and not self._receivers)
        found.gaps += [f"{day} navigation"] * (not navigation and any(a.navigation for a in self._archives.values()))
        if region := self._region:
            new = [name for name in receivers if name not in self._inside]
            with ThreadPoolExecutor(16) as pool:
                self._inside |= zip(
                    new, pool.map(lambda name: _may_lie_in(region, receivers[name][0]), new), strict=True
                )
        found.sources += navigation + [
            one for name, own in receivers.items() if self._inside.get(name, True) for one in own
        ]
        return found


class _Search:
    def __init__(self, day: date) -> None:
        self._day, self._listers = day, dict[int, Lister]()
        week, weekday = divmod(day_number(day.isoformat()), 7)
        calendar = {"year": "%Y", "yy": "%y", "month": "%m", "day": "%d", "doy": "%j"}
        self._fields = {name: day.strftime(form) for name, form in calendar.items()} | {
            "week": f"{week:04}",
            "weekday": str(weekday),
        }

    def matching(
        self, archive: str, options: dict[str, object], template: str, receiver: str = _ANY_ID
    ) -> list[Source]:
        lower, upper = (receiver, receiver) if receiver == _ANY_ID else (receiver.lower(), receiver)
        url = template.format(**self._fields, receiver=lower, RECEIVER=upper)
        try:
            fs, pattern = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
            entries = self._listers.setdefault(id(fs), Lister(fs)).matching(pattern)
        except Exception as error:
            raise InputError(f"archive {archive} could not be listed for {self._day}: {cause(error)}") from None
        sources = (source_from(fs, path, entries[path]) for path in sorted(entries))
        return [replace(source, archive=archive, day=self._day.isoformat(), options=options) for source in sources]

    def by_receiver(
        self, archive: str, options: dict[str, object], template: str, wanted: Sequence[str]
    ) -> dict[str, list[Source]]:
        """With no receiver wanted, all that the template finds."""
        name_part = next((part for part in reversed(template.split("/")) if "{receiver}" in part.lower()), None)
        at_once = (
            template.startswith("s3://") and len(wanted) > _FEW_RECEIVERS and all(len(name) == 4 for name in wanted)
        )
        if name_part and wanted and not at_once:
            return {name: own for name in wanted if (own := self.matching(archive, options, template, name))}
        # The id is where the template puts it, or else at the start of the file's name.
        level = template.split("/")[::-1].index(name_part) if name_part else 0
        offset = len(re.split(r"(?i)\{receiver\}", name_part)[0].format(**self._fields)) if name_part else 0
        found = defaultdict(list)
        for source in self.matching(archive, options, template):
            name = source.url.split("/")[-1 - level][offset : offset + 4].upper()
            if name in wanted or not wanted:
                found[name].append(source)
        return dict(found)


def _may_lie_in(region: Region, source: Source) -> bool:
    """By the position in the file's header. One that gives none is kept, since leaving it out could hide a threat."""
    try:
        header = next(unpack(source.read(_HEADER_BYTES))).data
        position = re.search(rb"(?m)^(.{14})(.{14})(.{14}).{18}APPROX POSITION XYZ", header)
        position_m = np.array([float(axis) for axis in position.groups()]) if position else np.zeros(3)
    except (ValueError, FileNotFoundError, StopIteration):
        return True
    place = Geodetic.from_ecef(position_m)
    return not position_m.any() or region.holds(place.latitude_deg, place.longitude_deg)

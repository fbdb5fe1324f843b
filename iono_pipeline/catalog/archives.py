"""The files of a network on a day, from its archives."""

import re
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from iono_pipeline.catalog.model import Catalog, Network, Region
from iono_pipeline.catalog.search import ListingError, Search
from iono_pipeline.catalog.sources import Source
from iono_pipeline.formats.unpack import unpack
from iono_pipeline.gnss.geometry import Geodetic

_HEADER_BYTES = 32_768
# An optional archive that did not answer is left alone for this long, or each day would wait for it anew.
_REST_S = 300
_SYSTEM_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS"}
_RINEX_2_SYSTEMS = {"n": "G", "g": "R", "l": "E", "f": "C", "q": "J"}


@dataclass
class DayFiles:
    """`gaps` names what the archives do not have, and `unreachable` gives the reason of each optional one that failed.

    The `warnings` say what the day has to do without, and are the same for days that lack the same.
    """

    sources: list[Source] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    unreachable: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Finder:
    """Finds a network's files, with orbits for the `systems` named. It remembers which receivers lie in its region."""

    def __init__(self, catalog: Catalog, network: Network, systems: str = "G") -> None:
        self._archives = {name: catalog.archives[name] for name in network.archives}
        self._network, self._systems = network, systems
        self._resting: dict[str, tuple[float, str]] = {}
        self._inside: dict[str, bool] = {}
        for id_, station in network.stations.items():
            if network.region and station.latitude_deg is not None and station.longitude_deg is not None:
                inside = network.region.holds(station.latitude_deg, station.longitude_deg)
                self._inside |= dict.fromkeys(station.listed_receivers or [id_], inside)

    def files(self, day: date) -> DayFiles:
        """Raises InputError if an archive that is not optional fails, so that an outage is never taken for a gap."""
        searches = [Search(name, archive, day) for name, archive in self._archives.items()]
        receivers = self._observations(searches, day)
        found = DayFiles(gaps=self._absent_receivers(receivers))
        observations = self._in_region(receivers)
        if not observations:
            searches = [search for search in searches if not search.archive.optional]
        self._add_products(found, searches)
        self._add_navigation(found, searches)
        found.sources += observations
        found.gaps = [f"{day} {gap}" for gap in found.gaps]
        return found

    def _observations(self, searches: Sequence[Search], day: date) -> dict[str, list[Source]]:
        listed = self._network.receivers_on(day)
        receivers: dict[str, list[Source]] = {}
        for search in searches:
            for template in search.archive.observations:
                wanted = [receiver for receiver in listed if receiver not in receivers]
                if wanted or not self._network.stations:
                    receivers = search.by_receiver(template, wanted) | receivers
        return receivers

    def _absent_receivers(self, receivers: dict[str, list[Source]]) -> list[str]:
        if not self._network.stations:
            return [] if receivers else ["observations"]
        absent = []
        for id_, station in self._network.stations.items():
            inside = [name for name in station.listed_receivers or [id_] if self._inside.get(name, True)]
            if not station.receivers_by_date:
                absent += [name for name in inside if name not in receivers]
            elif inside and receivers.keys().isdisjoint(inside):
                absent.append(id_)
        return absent

    def _in_region(self, receivers: dict[str, list[Source]]) -> list[Source]:
        if region := self._network.region:
            new = [name for name in receivers if name not in self._inside]
            with ThreadPoolExecutor(16) as pool:
                inside = list(pool.map(lambda name: _may_lie_in(region, receivers[name][0]), new))
            self._inside |= zip(new, inside, strict=True)
        return [source for name, sources in receivers.items() if self._inside.get(name, True) for source in sources]

    def _add_products(self, found: DayFiles, searches: Sequence[Search]) -> None:
        for search in searches:
            for template in search.archive.products:
                sources = self._matching(found, search, template)
                found.sources += sources
                if not sources and search.archive.optional and search.name not in found.unreachable:
                    name = search.url(template).rpartition("/")[2].partition("?")[0]
                    found.gaps.append(name)
                    found.warnings.append(f"archive {search.name} has no {name}; going on without it")

    def _add_navigation(self, found: DayFiles, searches: Sequence[Search]) -> None:
        """For each system, the first template that finds a file with its orbits counts."""
        has_precise_orbits = any(re.search(r"(?i)\.(sp3|eph)", source.name) for source in found.sources)
        lacking, unanswered = set(self._systems), set[str]()
        for search in searches:
            for template in search.archive.navigation:
                if lacking & _systems_of(template):
                    for source in self._matching(found, search, template):
                        if (systems := _systems_of(source.name)) & set(self._systems):
                            found.sources.append(source)
                            lacking -= systems
                    if search.name in found.unreachable:
                        unanswered |= _systems_of(template)
        absent = [_SYSTEM_NAMES[system] for system in self._systems if system in lacking - unanswered]
        if has_precise_orbits and not any(search.archive.navigation for search in searches):
            return
        if len(absent) == len(self._systems):
            found.gaps.append("navigation")
        elif absent:
            found.gaps += [f"{name}-navigation" for name in absent]
            found.warnings.append(f"the archives have no navigation file for {', '.join(absent)}")

    def _matching(self, found: DayFiles, search: Search, template: str) -> list[Source]:
        """The failure of an optional archive is noted in `found`, and that of any other is raised."""
        if not search.archive.optional:
            return search.matching(template)
        if search.name in found.unreachable:
            return []
        until_s, reason = self._resting.get(search.name, (0.0, ""))
        if not reason or time.monotonic() > until_s:
            try:
                return search.matching(template)
            except ListingError as error:
                reason = error.reason
                self._resting[search.name] = time.monotonic() + _REST_S, reason
        found.unreachable[search.name] = f"archive {search.name} could not be listed: {reason}"
        found.warnings.append(f"{found.unreachable[search.name]}; going on with any files that the event had from it")
        return []


def _systems_of(name: str) -> set[str]:
    """The systems of a navigation file or its template, by the RINEX naming rules. Any other name may hold all."""
    if long_name := re.search(r"_([GRECJ])N\.[^/]*$", name):
        return {long_name[1]}
    if short_name := re.search(r"(?i)\.(\d\d|\{yy\})([nglfq])(\*|\.[^/]*)?$", name):
        return {_RINEX_2_SYSTEMS[short_name[2].lower()]}
    return set(_SYSTEM_NAMES)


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

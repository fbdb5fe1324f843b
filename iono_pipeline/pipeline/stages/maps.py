"""Mapping a day's supertruth to partials. All the analyses of a station-day, or of a block, share a task and a unit."""

import contextlib
import math
import uuid
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.core.participation import participation
from iono_pipeline.analyses.core.shape import Block, Scope
from iono_pipeline.analyses.core.strata import Strata
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.errors import StoreError
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.time import DAY_S, iso_time
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Stage, Stored, Work
from iono_pipeline.pipeline.stages.samples import (
    Need,
    Span,
    StationSamples,
    at_common_epochs,
    count_within,
    read_station,
)
from iono_pipeline.pipeline.stages.slices import read_slices, sliced
from iono_pipeline.products.method import Method
from iono_pipeline.products.partials import partial_dataset
from iono_pipeline.store.manifest import DayRecord
from iono_pipeline.store.units import Members, Units
from iono_pipeline.truth.supertruth import StationTruth

# At 30 s, a block of this many station-days is about a million samples.
_STATIONS_PER_BLOCK = 40
_LEAST_STATIONS_IN_A_GROUP = 8
_UNKNOWN_KP = (None,) * 8
_Shared = dict[Hashable, dict[Hashable, Any]]  # `Block.shared`, for the methods that see the same samples


@dataclass(frozen=True)
class Map:
    """Some methods of one scope over a span. `label` is its station, or else the time at which it begins."""

    label: str
    methods: Sequence[Method]
    span: Span
    is_stored: bool = False

    @property
    def scope(self) -> Scope:
        return self.methods[0].analysis.scope

    @cached_property
    def unit(self) -> str:
        return self.work().unit

    def work(self, slices: Sequence[str] = ()) -> Work[Stored]:
        return MAPS.work(self.methods, self.span, unkeyed=(slices,))


def plan_maps(
    executor: Executor,
    day: int,
    records: Mapping[int, DayRecord],
    exclusions: Sequence[Exclusion],
    methods: Sequence[Method],
    lacking: Sequence[Method],
) -> list[Map]:
    """The maps of a day that give the partials of the `lacking` methods. `records` has the days beside it too.

    Where the store has a map of all the `methods`, that one serves. A new one does only those that are lacking.
    """
    maps = []
    for scope in Scope:
        wanted = [method for method in lacking if method.analysis.scope is scope]
        if not wanted:
            continue
        together = [method for method in methods if method.analysis.scope is scope]
        chosen = _looked_up(executor, _maps_of(together, day, records, exclusions))
        if len(wanted) < len(together):
            fewer = _looked_up(executor, _maps_of(wanted, day, records, exclusions))
            chosen = [whole if whole.is_stored else part for whole, part in zip(chosen, fewer, strict=True)]
        maps += chosen
    return maps


def _looked_up(executor: Executor, maps: Sequence[Map]) -> list[Map]:
    missing = executor.missing([planned.unit for planned in maps])
    return [planned if planned.unit in missing else replace(planned, is_stored=True) for planned in maps]


def _maps_of(
    methods: Sequence[Method], day: int, records: Mapping[int, DayRecord], exclusions: Sequence[Exclusion]
) -> list[Map]:
    """One map for each of the day's stations, or for each block of its hours, by the scope of the methods."""
    truths = {number: {entry.station: entry.truth for entry in record.stations} for number, record in records.items()}
    kp = records[day].three_hourly_kp() if any(method.strata for method in methods) else _UNKNOWN_KP
    margin_s = max(method.margin_s for method in methods)

    def span(start_s: int, end_s: int, stations: Sequence[str]) -> Span:
        days = [number for number in Need.of(methods, start_s, end_s).days if number in truths]
        units = {}
        for station in stations:
            units[station] = {number: truths[number][station] for number in days if station in truths[number]}
        near = [interval for interval in exclusions if interval.touches(start_s - margin_s, end_s + margin_s, stations)]
        return Span(start_s, end_s, units, near, kp)

    stations = list(truths[day])
    if methods[0].analysis.scope is Scope.STATION_DAY:
        return [Map(station, methods, span(day * DAY_S, (day + 1) * DAY_S, [station])) for station in stations]
    blocks = math.ceil(len(stations) / _STATIONS_PER_BLOCK)
    edges_s = [day * DAY_S + DAY_S * block // max(blocks, 1) for block in range(blocks + 1)]
    return [Map(iso_time(start_s), methods, span(start_s, end_s, stations)) for start_s, end_s in pairwise(edges_s)]


def make_maps(executor: Executor, maps: Sequence[Map]) -> None:
    """Build those of a day's maps that are not stored."""
    executor.progress.count(MAPS.label, needed=len(maps))
    unmade = [planned for planned in maps if not planned.is_stored]
    blocks = [planned for planned in unmade if planned.scope is Scope.NETWORK_BLOCK]
    station_days = [planned for planned in unmade if planned.scope is Scope.STATION_DAY]
    if len(blocks) > 1:
        _make_through_slices(executor, blocks, station_days)
    else:  # the block first, as it takes longest
        executor.build_all([planned.work() for planned in (*blocks, *station_days)])


def _make_through_slices(executor: Executor, blocks: Sequence[Map], station_days: Sequence[Map]) -> None:
    """Build a day's maps in two rounds: groups of stations write slices, and then the blocks read those.

    Groups grow with the blocks, so that each station costs the same few requests in a network of any size.
    """
    need = Need.of(blocks[0].methods, blocks[0].span.start_s, blocks[-1].span.end_s)
    truths: dict[str, dict[int, str]] = defaultdict(dict)
    for block in blocks:
        for station, units in block.span.truths.items():
            truths[station] |= units
    by_station = {planned.label: planned for planned in station_days}
    stations, size = list(truths), max(len(blocks), _LEAST_STATIONS_IN_A_GROUP)
    # Slices are deleted after use, so no other mapping of this day, even in the same run, may have the same ones.
    owner, groups = uuid.uuid4().hex, []
    for first in range(0, len(stations), size):
        group = {station: truths[station] for station in stations[first : first + size]}
        groups.append(_GROUPS.work(owner, group, need, [by_station[name] for name in group if name in by_station]))
    slices = [group.unit for group in groups]
    executor.build_all(groups)
    executor.count_built(MAPS, len(station_days))
    executor.build_all([block.work(slices) for block in blocks])
    with contextlib.suppress(StoreError):  # where deletes are denied, they are left for `iono clean`
        executor.units.discard(*slices)


def _map_group(
    units: Units, _owner: str, truths: Mapping[str, Mapping[int, str]], need: Need, station_days: Sequence[Map]
) -> xr.Dataset:
    """Read each station once, commit the map of its day if one is wanted, and return their slices."""
    by_station = {planned.label: planned for planned in station_days}
    for_blocks = []
    for station, its_truths in truths.items():
        if planned := by_station.get(station):
            span = planned.span
            both = need.together_with(Need.of(planned.methods, span.start_s, span.end_s))
            samples = read_station(units, {**its_truths, **span.truths[station]}, both)
            units.write(planned.unit, _partials(planned.methods, span, [samples]))
        else:
            samples = read_station(units, its_truths, need)
        for_blocks.append(samples.cut(need))
    return sliced(for_blocks, need)


def _map(units: Units, methods: Sequence[Method], span: Span, slices: Sequence[str]) -> Members:
    need = Need.of(methods, span.start_s, span.end_s)
    if slices:
        stations = [station.cut(need) for unit in slices for station in read_slices(units, unit, need)]
    else:
        stations = [read_station(units, truths, need) for truths in span.truths.values()]
    return _partials(methods, span, stations)


def _partials(methods: Sequence[Method], span: Span, stations: list[StationSamples]) -> Members:
    """The partial of each method, by name. Each sees only what it would have read alone.

    Those with the widest margins go first, and `stations` is cut down as they finish, to free its memory.
    """
    shared: _Shared = defaultdict(dict)
    waiting = sorted(methods, key=lambda method: method.margin_s, reverse=True)
    partials = {}
    while waiting:
        still_needed = Need.of(waiting, span.start_s, span.end_s)
        for place, station in enumerate(stations):
            stations[place] = station.cut(still_needed)
        method = waiting.pop(0)
        partials[method.name] = _partial(method, span, stations, shared)
    return partials


def _partial(method: Method, span: Span, stations: Sequence[StationSamples], shared: _Shared) -> xr.Dataset:
    need = Need.of([method], span.start_s, span.end_s)
    its_samples, tallies = (station.cut(need).truth for station in stations), {}
    if method.epoch_s:
        truths, tallies["samples_of_stations_between_the_epochs"] = at_common_epochs(its_samples, method.epoch_s, span)
    else:
        truths = list(its_samples)

    start_s, end_s = span.start_s - method.margin_s, span.end_s + method.margin_s
    exclusions = tuple(interval for interval in span.exclusions if interval.touches(start_s, end_s, span.truths))
    kept = [without(truth, exclusions) for truth in truths]
    if exclusions:
        tallies["samples_excluded"] = _count(truths, span) - _count(kept, span)

    heights_km = [height_km for station in stations for height_km in station.shell_heights_on(need.days).values()]
    radius_km = EARTH_RADIUS_KM + np.median(heights_km)
    strata = Strata(method.strata, span.kp if method.strata else _UNKNOWN_KP)
    tables = method.borrowed_tables()
    block = Block(span.start_s, span.end_s, kept, radius_km, strata, tables, shared[exclusions, radius_km], exclusions)
    partial = method.analysis.map(block, *method.sections)
    used = participation(method.analysis, method.sections, block, partial)
    return partial_dataset(replace(partial.with_tallies(tallies), stations=used))


def _count(stations: Sequence[StationTruth], span: Span) -> int:
    return sum(count_within(station.samples.time_s, span) for station in stations)


# Maps are long and cost the client little, so they fill the threads that the short tasks of later days leave idle.
# Blocks go before groups, so that days end one after another and not all at once.
MAPS = Stage("partials", 4, _map, Stored, "Analyses", priority=-1)
_GROUPS = Stage("scratch", 1, _map_group, Stored, priority=-2)

"""Merging each analysis's partials: first those of a day, as the days go by, and then the days in a tree."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial

import xarray as xr

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.gnss.time import day_number, iso_day
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.stream import stream, with_neighbours
from iono_pipeline.pipeline.engine.work import Stage, Stored, Work
from iono_pipeline.pipeline.stages.maps import MAPS, Map, make_maps, plan_maps
from iono_pipeline.products.method import Method
from iono_pipeline.products.partials import merged, partial_dataset, read_with_strata
from iono_pipeline.store.days import read_day
from iono_pipeline.store.units import Units, stored_unit

_FAN_IN = 8
Merges = dict[str, dict[str, str]]  # by analysis, the merged partial of each ISO day


@dataclass(frozen=True)
class DayToMap:
    """`records` gives the units of the day's record and of any beside it. `exclusions` are those of these days."""

    day: int
    records: Mapping[int, str]
    exclusions: Sequence[Exclusion]

    def merge(self, method: Method, maps: Sequence[Map] = ()) -> Work[Stored]:
        """The work of adding up a method's partials in the day's `maps`.

        Its key follows from the records and not from the maps, so it can be looked up before any map is planned.
        """
        records = self.records if method.margin_s else self.records[self.day]
        its_maps = [planned for planned in maps if planned.scope is method.analysis.scope]
        parts = {planned.label: f"{planned.unit}#{method.name}" for planned in its_maps}
        return _DAY_MERGES.work(method, self.day, records, self.exclusions, unkeyed=(parts,))


def days_to_map(records: Iterable[tuple[str, str]], exclusions: Sequence[Exclusion]) -> Iterator[DayToMap]:
    """`records` are pairs of ISO day and unit, in order."""
    numbered = ((day_number(iso), unit) for iso, unit in records)
    for before, today, after in with_neighbours(numbered):
        day = today[0]
        listed = dict(record for record in (before, today, after) if record)
        adjacent = {number: unit for number, unit in listed.items() if abs(number - day) <= 1}
        touching = [interval for interval in exclusions if any(map(interval.touches_day, adjacent))]
        yield DayToMap(day, adjacent, touching)


def merge_days(
    executor: Executor,
    methods: Sequence[Method],
    days: Iterable[DayToMap],
    trusted: Set[str],
    at_once: Callable[[], int],
) -> Merges:
    """Map and merge each day as soon as it comes. Merges that are `trusted` are not looked up."""
    merges: Merges = {method.name: {} for method in methods}
    for iso, units in stream(partial(_merge_day, executor, methods, trusted), days, at_once):
        for method, unit in zip(methods, units, strict=True):
            merges[method.name][iso] = unit
    return merges


def _merge_day(
    executor: Executor, methods: Sequence[Method], trusted: Set[str], day: DayToMap
) -> tuple[str, list[str]]:
    """The ISO day, and the unit of each method's merge."""
    works = [day.merge(method) for method in methods]
    stored = executor.look_up([work for work in works if work.unit not in trusted])
    lacking = []
    for method, work in zip(methods, works, strict=True):
        if work.unit not in trusted and work.unit not in stored:
            lacking.append(method)
    if lacking:
        records = {number: read_day(executor.units, unit) for number, unit in day.records.items()}
        maps = plan_maps(executor, day.day, records, day.exclusions, methods, lacking)
        make_maps(executor, maps)
        executor.build_all([day.merge(method, maps) for method in lacking])
    return iso_day(day.day), [work.unit for work in works]


@dataclass(frozen=True)
class Tree:
    """`total` is the merge of all days, and `units` are all the merges above the days."""

    total: str
    units: Sequence[str]


def merge_trees(executor: Executor, merges: Merges, trusted: Set[str]) -> dict[str, Tree]:
    """The tree of each analysis that has any day. Groups are counted from the first day, so a new last day changes
    only one merge at each level."""
    levels = {name: days for name, days in merges.items() if days}
    units: dict[str, list[str]] = {name: [] for name in levels}
    while any(len(level) > 1 for level in levels.values()):
        works: list[Work[Stored]] = []
        for name, level in levels.items():
            parts = list(level.items())
            groups = [dict(parts[first : first + _FAN_IN]) for first in range(0, len(parts), _FAN_IN)]
            above = {min(group): _MERGES.work(group) for group in groups}
            levels[name] = {first: work.unit for first, work in above.items()}
            units[name] += levels[name].values()
            works += above.values()
        executor.run([work for work in works if work.unit not in trusted])
    return {name: Tree(level[min(level)], units[name]) for name, level in levels.items()}


def _merge(units: Units, parts: Mapping[str, str]) -> xr.Dataset:
    """`parts` are labelled by station, or else by where they begin."""
    return partial_dataset(merged(read_with_strata(units, unit) for unit in parts.values()), parts=dict(parts))


def _merge_maps(
    units: Units, _method: Method, _day: int, _records: object, _exclusions: object, parts: Mapping[str, str]
) -> xr.Dataset:
    return _merge(units, parts).assign_attrs(outputs=[stored_unit(unit) for unit in parts.values()])


_DAY_MERGES = Stage(MAPS.name, MAPS.version, _merge_maps, Stored)
_MERGES = Stage(MAPS.name, MAPS.version, _merge, Stored)

"""Mapping analyses over days and reducing their partials in a tree. Nothing here is special to any analysis."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

from iono_pipeline.analyses.core.shape import Scope
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.gnss.time import DAY_S, day_number, iso_day, iso_time
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.stages.partials import MAPS, MERGES, PRODUCTS, Span
from iono_pipeline.pipeline.work import Work
from iono_pipeline.products.method import Method
from iono_pipeline.store.days import read_day
from iono_pipeline.store.manifest import DayRecord, View

_FAN_IN = 32
# At 30 s, a block of this many station-days is about a million samples.
_STATIONS_PER_BLOCK = 40
_MAPS_AT_ONCE = 20_000


@dataclass
class _Tree:
    """One analysis: each day's merge, and the level reached so far."""

    method: Method
    days: dict[str, str] = field(default_factory=dict)
    level: dict[str, str] = field(default_factory=dict)
    empty: bool = True


def reduce_analyses(
    executor: Executor, methods: Sequence[Method], view: View, kept: Collection[str] | None
) -> dict[str, str]:
    """The product's unit of each analysis in which any sample counted. All share each wave of tasks.

    For the global view, `kept` holds the units that the events already rest on. A day that has been merged from those
    needs no look-up of its maps, which keeps the cost of the global product in proportion to its days.
    """
    exclusions = [Exclusion(**one) for one in view.exclusions]
    trees = [_Tree(method) for method in methods]
    for batch in _batches(executor, trees, view, exclusions, kept):
        label = "Analyses" if kept is None else "Analyses, all events"
        executor.run(label, [work for _, _, maps, _ in batch for work in maps])
        for (tree, day, _, merge), about in zip(batch, executor.run("", [one[3] for one in batch]), strict=True):
            tree.days[day] = tree.level[day] = merge.unit
            tree.empty &= about["empty"]
    trees = [tree for tree in trees if not tree.empty]
    while any(len(tree.level) > 1 for tree in trees):
        executor.run("", [work for tree in trees if len(tree.level) > 1 for work in _climb(tree)])
    products = {
        tree.method.name: PRODUCTS.work(
            tree.method, *tree.level.values(), view.simulated, tree.days, exclusions, view.days
        )
        for tree in trees
    }
    executor.run("", list(products.values()))
    return {name: work.unit for name, work in products.items()}


def _climb(tree: _Tree) -> list[Work]:
    parts = list(tree.level.items())
    groups = [dict(parts[first : first + _FAN_IN]) for first in range(0, len(parts), _FAN_IN)]
    works = {min(group): MERGES.work(group, unkeyed=(group,)) for group in groups}
    tree.level = {first: work.unit for first, work in works.items()}
    return list(works.values())


def _batches(
    executor: Executor,
    trees: Sequence[_Tree],
    view: View,
    exclusions: Sequence[Exclusion],
    kept: Collection[str] | None,
) -> Iterator[list[tuple[_Tree, str, list[Work], Work]]]:
    """The maps and the merge of each analysis and day, in batches that bound the client's memory."""
    records = {day_number(day): unit for day, unit in sorted(view.days.items())}
    read = lru_cache(maxsize=4)(partial(read_day, executor.units))
    keys = {
        (day, index): (
            tree.method,
            [records.get(day + step) for step in ((-1, 0, 1) if tree.method.margin_s else (0,))],
            [one for one in exclusions if one.start_s < (day + 2) * DAY_S and one.end_s >= (day - 1) * DAY_S],
        )
        for day in records
        for index, tree in enumerate(trees)
    }
    present = {} if kept is None else executor.look_up([MERGES.work(key) for key in keys.values()])
    batch, size = [], 0
    for (day, index), key in keys.items():
        parts = present.get(MERGES.work(key).unit, {}).get("parts")
        maps: Mapping[str, Work] = {}
        if kept is None or parts is None or any(unit not in kept for unit in parts.values()):
            maps = day_maps(
                trees[index].method, day, lambda one: read(records[one]) if one in records else None, key[2]
            )
            parts = {label: work.unit for label, work in maps.items()}
        batch.append((trees[index], iso_day(day), list(maps.values()), MERGES.work(key, unkeyed=(parts,))))
        if (size := size + len(parts)) >= _MAPS_AT_ONCE:
            yield batch
            batch, size = [], 0
    yield batch


def day_maps(
    method: Method, day: int, record_of: Callable[[int], DayRecord | None], exclusions: Sequence[Exclusion]
) -> Mapping[str, Work]:
    """By station, or else by the time at which each begins."""
    margin_s = method.margin_s
    records = [record_of(day + step) for step in ((0, -1, 1) if margin_s else (0,))]
    today, *around = ({one.station: one.truth for one in record.stations} if record else {} for record in records)
    kp = records[0].three_hourly_kp() if records[0] and method.strata else (None,) * 8

    def work(start_s: int, end_s: int, stations: Sequence[str]) -> Work:
        reached = (start_s - margin_s < day * DAY_S, end_s + margin_s > (day + 1) * DAY_S)
        days = [today, *(one for one, needed in zip(around, reached, strict=False) if needed)]
        truths = [one[station] for one in days for station in stations if station in one]
        own = [one for one in exclusions if one.touches(start_s - margin_s, end_s + margin_s, stations)]
        return MAPS.work(method, Span(start_s, end_s, truths, own, kp))

    if method.analysis.scope is Scope.STATION_DAY:
        return {station: work(day * DAY_S, (day + 1) * DAY_S, [station]) for station in today}
    blocks = math.ceil(len(today) / _STATIONS_PER_BLOCK)
    edges = [day * DAY_S + DAY_S * block // max(blocks, 1) for block in range(blocks + 1)]
    return {iso_time(edges[block]): work(edges[block], edges[block + 1], list(today)) for block in range(blocks)}

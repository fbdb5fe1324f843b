"""Mapping an analysis over days and reducing its partials in a tree. Nothing here is special to any analysis."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial

from iono_pipeline.analyses.shape import Analysis, Scope
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.stages.partials import MAPS, MERGES, PRODUCTS, Method
from iono_pipeline.pipeline.work import Work
from iono_pipeline.section import Section
from iono_pipeline.store.days import read_day
from iono_pipeline.store.manifest import DayRecord

_FAN_IN = 32
# At 30 s, a block of this many station-days is about a million samples.
_STATIONS_PER_BLOCK = 40


def reduce_analysis(
    executor: Executor, analysis: Analysis, settings: Section, days: Mapping[str, str], simulated: bool, own: bool
) -> str | None:
    """The product's unit, or None if no sample counted. `days` gives the unit of each day's record.

    The maps of a run's `own` days are all looked up. For the rest of the store a day's merged partial is enough,
    which keeps the cost of the global product in proportion to its days.
    """
    method = Method(analysis.name, analysis.version, settings)
    records = {day_number(day): unit for day, unit in sorted(days.items())}
    steps = (-1, 0, 1) if analysis.margin_s(settings) else (0,)
    keys = {day: (method, [records.get(day + step) for step in steps]) for day in records}
    present = {} if own else executor.look_up([MERGES.work(key) for key in keys.values()])
    read = lru_cache(maxsize=4)(partial(read_day, executor.units))
    maps = {
        day: [] if MERGES.work(key).unit in present else list(_maps(analysis, method, day, records, read))
        for day, key in keys.items()
    }
    label = analysis.name.capitalize() + ("" if own else ", all events")
    touched = executor.touched.copy()
    executor.run(label, [work for works in maps.values() for work in works])
    if not own:
        executor.touched = touched

    level = [MERGES.work(key, unkeyed=([work.unit for work in maps[day]],)) for day, key in keys.items()]
    if not sum(result["samples"] for result in executor.run("", level)):
        return None
    while len(level) > _FAN_IN:
        groups = [[work.unit for work in level[first : first + _FAN_IN]] for first in range(0, len(level), _FAN_IN)]
        executor.run("", level := [MERGES.work(group, unkeyed=(group,)) for group in groups])
    product = PRODUCTS.work(method, [work.unit for work in level], simulated)
    executor.run("", [product])
    return product.unit


def _maps(
    analysis: Analysis, method: Method, day: int, records: Mapping[int, str], read: Callable[[str], DayRecord]
) -> Iterator[Work]:
    def truths(of_day: int) -> dict[str, str]:
        return {one.station: one.truth for one in read(records[of_day]).stations} if of_day in records else {}

    today = truths(day)
    around = [truths(day - 1), truths(day + 1)] if analysis.margin_s(method.settings) else []

    def with_margins(stations: Sequence[str]) -> list[str]:
        return [one[station] for one in (today, *around) for station in stations if station in one]

    if analysis.scope is Scope.STATION_DAY:
        for station in today:
            yield MAPS.work(method, day * DAY_S, (day + 1) * DAY_S, with_margins([station]))
    elif today:
        blocks = math.ceil(len(today) / _STATIONS_PER_BLOCK)
        edges = [day * DAY_S + DAY_S * block // blocks for block in range(blocks + 1)]
        for block in range(blocks):
            yield MAPS.work(method, edges[block], edges[block + 1], with_margins(list(today)))

"""Finding the arcs that cross each midnight, and joining them as the days go by."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr

from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Stage
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.biases import DayBiases
from iono_pipeline.pipeline.stages.outcomes import Note, Step
from iono_pipeline.pipeline.stages.stations import Station
from iono_pipeline.pipeline.stages.votes import VoteInputs, vote_inputs
from iono_pipeline.store.units import Units
from iono_pipeline.truth.midnight import Crossing, Join, crossings, join_arcs

Day = TypeVar("Day")
Crossings = Mapping[str, Sequence[Crossing]]  # by station
Joins = dict[str, list[Join]]  # by station
_CrossingKey = tuple[str, int, float]  # station, satellite and time, which the days on both sides agree on
_STATIONS_IN_A_UNIT = 8


@dataclass(frozen=True)
class CrossingResult:
    crossings: Crossings


@dataclass(frozen=True)
class DayCrossings:
    """`failures` says, by station, why its crossings could not be found. Its arcs then end at midnight."""

    crossings: Crossings
    units: Sequence[str]
    failures: Mapping[str, str]


def find_crossings(
    executor: Executor,
    stations: Sequence[Station],
    biases: DayBiases,
    settings: Settings,
    is_wanted: Callable[[str], bool],
) -> DayCrossings:
    """The crossings of the wanted stations.

    Unwanted stations keep their places in the groups, so that a part of an event reuses the whole event's units.
    """
    votes = [
        (station.name, vote_inputs(station, biases, settings))
        for station in stations
        if _has_margins(station) and not biases.failure
    ]
    groups = [votes[first : first + _STATIONS_IN_A_UNIT] for first in range(0, len(votes), _STATIONS_IN_A_UNIT)]
    groups = [group for group in groups if any(is_wanted(station) for station, _ in group)]
    found: dict[str, Sequence[Crossing]] = {}
    failures: dict[str, str] = {}
    units = []
    while groups:
        works = [CROSSINGS.work(dict(group), unkeyed=(biases.unit,)) for group in groups]
        again = []
        for group, work, result in zip(groups, works, executor.run(works), strict=True):
            if not isinstance(result, Failure):
                found |= {station: result.crossings[station] for station, _ in group if is_wanted(station)}
                units.append(work.unit)
            elif len(group) > 1:  # one station's failure must not cost the others their crossings
                again += [[vote] for vote in group]
            else:
                failures |= {station: result.reason for station, _ in group}
        groups = again
    return DayCrossings(found, units, failures)


def midnight_notes(station: Station, midnights: DayCrossings) -> Iterator[Note]:
    """What it means for a station-day's files if its crossings could not be found."""
    if station.name in midnights.failures:
        loss = (
            f"the arcs of {station.name} on {iso_day(station.day)} end at midnight: {midnights.failures[station.name]}"
        )
        for receiver in station.receivers:
            yield from receiver.losses(loss, Step.TRUTH, station.name)


def _has_margins(station: Station) -> bool:
    return any(piece.day != station.day for receiver in station.receivers for piece in receiver.pieces)


def _find(units: Units, votes: Mapping[str, VoteInputs], bias_unit: str) -> xr.Dataset:
    found = {station: crossings(inputs.vote(units, bias_unit).samples) for station, inputs in votes.items()}
    return xr.Dataset(attrs={"crossings": found})


CROSSINGS = Stage("crossings", 3, _find, CrossingResult, forgiving=True)


@dataclass(frozen=True)
class _LongArc:
    """An arc of a station through one or more midnights: its crossings, by the day that saw them."""

    station: str
    by_day: dict[int, list[Crossing]]


def join_midnights(
    days: Iterable[Day], crossings_of: Callable[[Day], tuple[int, Crossings]]
) -> Iterator[tuple[Day, Joins]]:
    """Each of some days, which come in order, with the joins of its stations.

    A joined arc takes its level from all its days. So a day is held back until each of its arcs has ended, which is
    on the next day for all but geostationary satellites.
    """
    held: deque[tuple[int, Day]] = deque()
    joins: dict[int, Joins] = defaultdict(lambda: defaultdict(list))
    going_on: dict[_CrossingKey, _LongArc] = {}
    for day in days:
        number, by_station = crossings_of(day)
        held.append((number, day))
        going_on, ended = _follow_arcs(going_on, number, by_station)
        _add_joins(joins, ended)
        first_unfinished = min((min(arc.by_day) for arc in going_on.values()), default=number + 1)
        while held and held[0][0] < first_unfinished:
            finished_number, finished = held.popleft()
            yield finished, _in_order(joins.pop(finished_number, {}))
    _add_joins(joins, going_on.values())
    for number, finished in held:
        yield finished, _in_order(joins.pop(number, {}))


def _follow_arcs(
    from_before: Mapping[_CrossingKey, _LongArc], day: int, by_station: Crossings
) -> tuple[dict[_CrossingKey, _LongArc], list[_LongArc]]:
    """The arcs that go on into the next day, and those of `from_before` that have ended."""
    unmatched, going_on, ended = dict(from_before), {}, list[_LongArc]()
    for station, its_crossings in by_station.items():
        is_leaving = day_of(np.array([crossing.time_s for crossing in its_crossings])) > day
        entered: dict[int, _LongArc] = {}
        for crossing, leaving in zip(its_crossings, is_leaving.tolist(), strict=True):
            key = station, crossing.satellite, crossing.time_s
            if leaving:
                arc = entered.pop(crossing.arc, None) or _LongArc(station, {day: []})
                arc.by_day[day].append(crossing)
                going_on[key] = arc
            elif key in unmatched:
                entered[crossing.arc] = unmatched.pop(key)
                entered[crossing.arc].by_day[day] = [crossing]
        ended += entered.values()
    return going_on, [*ended, *unmatched.values()]


def _add_joins(joins: dict[int, Joins], arcs: Iterable[_LongArc]) -> None:
    for arc in arcs:
        if len(arc.by_day) > 1:
            for day, its_joins in join_arcs(arc.by_day).items():
                joins[day][arc.station] += its_joins


def _in_order(joins: Joins) -> Joins:
    """The joins, sorted. They enter keys, which must not depend on when each arc ended."""
    return {station: sorted(joins[station]) for station in sorted(joins)}

"""The name of each receiver's station throughout an event, from where each stood on its first day with samples."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.pipeline.engine.stream import stream
from iono_pipeline.pipeline.engine.summaries import read_summary, summary_unit, write_summary
from iono_pipeline.pipeline.stages.job import Job
from iono_pipeline.pipeline.stages.orbits import ORBITS, merge_orbits
from iono_pipeline.pipeline.stages.receivers import RECEIVERS, process_receivers
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.stations import group_stations


@dataclass(frozen=True)
class StationNames:
    """`of_receiver` is empty for an event of one day, which has no other days to agree with. `units` are summaries."""

    of_receiver: Mapping[str, str]
    units: Sequence[str] = ()


@dataclass(frozen=True)
class _Positions:
    """The ECEF positions of those of some receivers that had samples on a day."""

    positions_m: Mapping[str, Sequence[float]]


def find_station_names(job: Job) -> StationNames:
    """The station of each receiver, by where it stood on its first day with samples.

    That receiver-day is processed ahead of the others. It is stored, and used when its day comes.
    """
    if len(job.days) == 1:
        return StationNames({})
    untried_days: dict[str, list[int]] = {}
    for day in job.days:
        for receiver in job.schedule.receivers_on(day):
            untried_days.setdefault(receiver, []).append(day)
    first_positions_m: dict[str, Array] = {}
    units, days_to_try = [], 1
    while untried_days:
        by_day = defaultdict(list)
        for receiver, days in untried_days.items():
            for day in days[:days_to_try]:
                by_day[day].append(receiver)
        for unit, found in stream(partial(_positions_on, job), sorted(by_day.items()), job.days_at_once):
            if unit:
                units.append(unit)
            for receiver, position_m in found.positions_m.items():
                first_positions_m.setdefault(receiver, np.array(position_m))
        unplaced = {receiver: days for receiver, days in untried_days.items() if receiver not in first_positions_m}
        untried_days = {receiver: days[days_to_try:] for receiver, days in unplaced.items() if len(days) > days_to_try}
        days_to_try *= 4  # a receiver that never has samples must not cost a round for each of its days
    return StationNames(lasting_names(first_positions_m, job.settings.voting), units)


def lasting_names(first_positions_m: Mapping[str, Array], settings: VotingSettings) -> dict[str, str]:
    stations = group_stations(first_positions_m, settings)
    return {receiver: station for station, receivers in stations.items() for receiver in receivers}


def _positions_on(job: Job, wanted: tuple[int, Sequence[str]]) -> tuple[str, _Positions]:
    """The summary's unit, which is blank if some receiver-day failed and is to be tried again, and the positions."""
    day, names = wanted
    inputs, settings = job.schedule.inputs(day), job.settings
    inputs = replace(inputs, receivers={name: inputs.receivers[name] for name in names}, tables=(), bias_products=())
    unit = summary_unit("positions", ORBITS.version, RECEIVERS.version, inputs, settings.geometry, settings.arcs)
    if stored := read_summary(job.executor.units, unit, _Positions):
        return unit, stored
    job.inventory.restore(job.executor, inputs.piece_units)
    receivers = process_receivers(job.executor, inputs, merge_orbits(job.executor, inputs), settings)
    found = _Positions({receiver.name: receiver.result.position_m for receiver in receivers if not receiver.refusal})
    if any(receiver.failed for receiver in receivers):
        return "", found
    write_summary(job.executor.units, unit, found)
    return unit, found

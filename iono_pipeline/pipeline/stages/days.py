"""Taking each day from its pieces to its supertruth and its record.

A day takes two steps, since it must wait in between for the next day's side of their midnight. Each step leaves a
summary, so a day whose inputs have not changed costs two look-ups, however many stations it has.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from iono_pipeline.pipeline.engine.stream import stream
from iono_pipeline.pipeline.engine.summaries import read_summary, summary_unit, write_summary
from iono_pipeline.pipeline.stages.activity import Activity
from iono_pipeline.pipeline.stages.biases import BIASES, DayBiases, find_biases
from iono_pipeline.pipeline.stages.job import Job
from iono_pipeline.pipeline.stages.midnights import (
    CROSSINGS,
    CrossingResult,
    Crossings,
    DayCrossings,
    Joins,
    find_crossings,
    join_midnights,
    midnight_notes,
)
from iono_pipeline.pipeline.stages.orbits import ORBITS, merge_orbits
from iono_pipeline.pipeline.stages.outcomes import Note
from iono_pipeline.pipeline.stages.receivers import RECEIVERS, Receiver, process_receivers, receiver_notes
from iono_pipeline.pipeline.stages.records import day_record
from iono_pipeline.pipeline.stages.schedule import DayInputs
from iono_pipeline.pipeline.stages.station_names import StationNames
from iono_pipeline.pipeline.stages.stations import Station, form_stations
from iono_pipeline.pipeline.stages.truth import IMPORTED_TRUTH, VOTED_TRUTH, Truth, make_truth, truth_notes
from iono_pipeline.store.days import store_day

_PLANNING_VERSION = 1  # raise it whenever planning would give a day other stations, notes or records
_STAGES = ORBITS, RECEIVERS, BIASES, CROSSINGS, VOTED_TRUTH, IMPORTED_TRUTH
_VERSIONS = [_PLANNING_VERSION, *(stage.version for stage in _STAGES)]


@dataclass(frozen=True)
class DaySummary:
    """`record` is the unit of the day's record, and is blank if nothing of the day is wanted.

    The day rests on its `outputs`. Its `caches` are needed only to make those again.
    """

    day: int
    record: str
    stations: Sequence[str]
    samples: int
    simulated: bool
    notes: Sequence[Note]
    outputs: Sequence[str]
    caches: Sequence[str]


@dataclass(frozen=True)
class FinishedDay:
    """`unit` is the summary's. `notes` has those of the summary and of the index files."""

    unit: str
    summary: DaySummary
    notes: Sequence[Note]


@dataclass(frozen=True)
class _Calibrated:
    """A day up to its biases and crossings. `stations` and `refused` are those that the job wants."""

    stations: Sequence[Station]
    refused: Sequence[Receiver]
    biases: DayBiases
    midnights: DayCrossings
    notes: Sequence[Note]
    caches: Sequence[str]
    failed: bool


@dataclass(frozen=True)
class _BegunDay:
    """`calibrated` is None if the crossings came from the summary `unit`."""

    inputs: DayInputs
    station_names: Mapping[str, str]
    unit: str
    crossings: Crossings
    calibrated: _Calibrated | None = None


def finish_days(job: Job, names: StationNames, activity: Activity) -> Iterator[FinishedDay]:
    """The job's days in order, each as soon as it has its supertruth."""
    begun = stream(partial(_begin, job, names), job.days, job.days_at_once)
    joined = join_midnights(begun, lambda day: (day.inputs.day, day.crossings))
    return stream(lambda day_and_joins: _finish(job, activity, *day_and_joins), joined, job.days_at_once)


def _begin(job: Job, names: StationNames, day: int) -> _BegunDay:
    """The first step: the day's crossings, from its summary or else by calibrating it."""
    inputs, settings, units = job.schedule.inputs(day), job.settings, job.executor.units
    station_names = {name: names.of_receiver[name] for name in inputs.receivers if name in names.of_receiver}
    sections = settings.reading, settings.geometry, settings.arcs, settings.biases, settings.voting
    unit = summary_unit("crossings", _VERSIONS, inputs, station_names, sections, job.part.stations if job.part else [])
    if stored := read_summary(units, unit, CrossingResult):
        return _BegunDay(inputs, station_names, unit, stored.crossings)
    calibrated = _calibrate(job, inputs, station_names)
    if not calibrated.failed:
        write_summary(units, unit, CrossingResult(calibrated.midnights.crossings))
    return _BegunDay(inputs, station_names, unit, calibrated.midnights.crossings, calibrated)


def _calibrate(job: Job, inputs: DayInputs, station_names: Mapping[str, str]) -> _Calibrated:
    executor, settings = job.executor, job.settings
    job.inventory.restore(executor, inputs.piece_units)
    orbits = merge_orbits(executor, inputs)
    executor.progress.count(RECEIVERS.label, needed=len(inputs.receivers))
    receivers = process_receivers(executor, inputs, orbits, settings)
    stations, table_notes = form_stations(inputs, receivers, station_names, settings.voting)
    # Even a part of an event has the biases of the whole network.
    biases = find_biases(executor, inputs, stations, orbits, settings.biases)
    midnights = find_crossings(executor, stations, biases, settings, job.wants_station)

    notes = [note for receiver in receivers for note in receiver_notes(receiver, inputs.orbit_advice)]
    receiver_units = [receiver.unit for receiver in receivers if not receiver.failed]
    return _Calibrated(
        [station for station in stations if job.wants_station(station.name)],
        [receiver for receiver in receivers if receiver.refusal and job.wants_station(receiver.name)],
        biases,
        midnights,
        notes=[*notes, *table_notes, *biases.notes],
        caches=[*inputs.piece_units, orbits.unit, *orbits.tables, *receiver_units, *midnights.units],
        failed=len(receiver_units) < len(receivers) or bool(biases.failure or midnights.failures),
    )


def _finish(job: Job, activity: Activity, begun: _BegunDay, joins: Joins) -> FinishedDay:
    """The second step: the day's summary, from the store or else by voting."""
    executor, day = job.executor, begun.inputs.day
    indices, index_notes = activity.on(day) if job.wants_day(day) else ({}, [])
    unit = summary_unit("day", begun.unit, joins, indices, job.wants_day(day))
    summary = read_summary(executor.units, unit, DaySummary)
    if summary and (unit in job.trusted or not executor.missing(summary.outputs)):
        executor.progress.count("Whole days", needed=1)
    else:
        summary, failed = _vote(job, begun, joins, indices)
        if failed:  # under a name that no run looks for, so that the next one tries again
            unit = summary_unit("day with failures", summary)
        write_summary(executor.units, unit, summary)
    if not summary.record:  # then no index of the day was used
        return FinishedDay(unit, summary, summary.notes)
    return FinishedDay(unit, summary, [*summary.notes, *index_notes])


def _vote(job: Job, begun: _BegunDay, joins: Joins, indices: Mapping[str, Any]) -> tuple[DaySummary, bool]:
    """The day's summary, and whether any of its work failed."""
    day = begun.inputs.day
    calibrated = begun.calibrated or _calibrate(job, begun.inputs, begun.station_names)
    truths = _truths(job, calibrated, begun.crossings, joins)
    notes = list(calibrated.notes)
    for truth in truths:
        notes += truth_notes(truth)
        if truth.result.samples:
            notes += midnight_notes(truth.station, calibrated.midnights)
    record_unit, stations = "", []
    if job.wants_day(day) and (truths or calibrated.refused):
        record = day_record(day, truths, calibrated.refused, calibrated.biases.unit, indices)
        record_unit, stations = store_day(job.executor.units, record), record.stations
    outputs = [record_unit, calibrated.biases.unit, *(truth.unit for truth in truths)]
    if not calibrated.failed:
        outputs.append(begun.unit)
    summary = DaySummary(
        day,
        record_unit,
        stations=[station.station for station in stations],
        samples=sum(station.samples for station in stations),
        simulated=any(station.simulated for station in stations),
        notes=notes,
        outputs=list(filter(None, outputs)),
        caches=calibrated.caches,
    )
    return summary, calibrated.failed or any(truth.failure for truth in truths)


def _truths(job: Job, calibrated: _Calibrated, joined: Crossings, joins: Joins) -> list[Truth]:
    """The supertruth of each station. `joined` are the crossings from which the `joins` were found.

    Those may come from a summary. If work that succeeded then has failed now, a station can have other arcs and levels,
    and its joins would put false steps at midnight. It is then left out until the next run.
    """
    fitting, left_out = [], []
    for station in calibrated.stations:
        if station.name in joins and joined[station.name] != calibrated.midnights.crossings.get(station.name):
            reason = calibrated.biases.failure or "other work of the day failed, so its arcs across midnight do not fit"
            left_out.append(Truth(station, failure=reason))
        else:
            fitting.append(station)
    made = make_truth(job.executor, fitting, calibrated.biases, joins, job.settings)
    return sorted([*made, *left_out], key=lambda truth: truth.station.name)

"""A station-day's supertruth, voted from receivers or imported from tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Stage, Work
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.biases import DayBiases
from iono_pipeline.pipeline.stages.outcomes import Note, Step, heavy_loss
from iono_pipeline.pipeline.stages.stations import Station
from iono_pipeline.pipeline.stages.votes import VoteInputs, vote_inputs
from iono_pipeline.store.schema import truth_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.imported import merge_imported
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.midnight import Join, finish_station
from iono_pipeline.truth.rejections import rejected_changes
from iono_pipeline.truth.settings import GeometrySettings
from iono_pipeline.truth.supertruth import StationTruth, Supertruth
from iono_pipeline.truth.unseen import Unseen, steep_breaks

_MOST_UNSEEN, _MOST_REJECTED = 20, 5  # listed for each station-day
_MIDNIGHT_S = 60
_LABEL = "Station-days"


@dataclass(frozen=True)
class TruthResult:
    """`counts` are each receiver's samples by what the vote did with them; for tables, the station's by ledger reason.

    `faults` and `relative_bias_m` are by receiver too.
    """

    samples: int = 0
    interval_s: int | float | None = None
    counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)
    relative_bias_m: Mapping[str, int | float] = field(default_factory=dict)
    steep_breaks: int = 0
    unseen: list[list[Any]] = field(default_factory=list)
    rejected: list[list[Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Truth:
    """A station-day that has been voted or imported. One with a `failure` has no unit, and an empty result."""

    station: Station
    unit: str = ""
    result: TruthResult = field(default_factory=TruthResult)
    failure: str = ""


def make_truth(
    executor: Executor,
    stations: Sequence[Station],
    biases: DayBiases,
    joins: Mapping[str, Sequence[Join]],
    settings: Settings,
) -> list[Truth]:
    """`joins` gives, by station, what its arcs across midnight become."""
    works = {}
    for station in stations:
        if station.tables:
            works[station.name] = _importing(station, settings)
        elif not biases.failure:
            works[station.name] = _voting(station, biases, joins.get(station.name, []), settings)
    executor.progress.count(_LABEL, needed=len(works))
    made = executor.run(list(works.values()))
    results = dict(zip(works, made, strict=True))
    truths = []
    for station in stations:
        result = results.get(station.name, Failure(biases.failure))
        if isinstance(result, Failure):
            truths.append(Truth(station, failure=result.reason))
        else:
            truths.append(Truth(station, works[station.name].unit, result))
    return truths


def truth_notes(truth: Truth) -> Iterator[Note]:
    """What a station-day means for its files."""
    station, result, total_loss = truth.station, truth.result, ""
    if not result.samples:
        why = f"the receivers of {station.name} never agree" if station.receivers else "all are below the mask"
        total_loss = f"no samples kept: {truth.failure or why}"
    for receiver in station.receivers:
        votes = result.counts.get(receiver.name, {})
        in_the_vote = votes.get("voted", 0) + votes.get("outvoted", 0)
        loss = total_loss or heavy_loss(station.day, votes, "lost", ("alone", "disagreed", "off_grid"), in_the_vote)
        if loss:
            yield from receiver.losses(loss, Step.TRUTH, station.name)
    for piece in station.tables:
        counts = result.counts.get(station.name, {})
        if result.samples:
            yield Note(piece.unit, "used")
        if loss := total_loss or heavy_loss(station.day, counts, "dropped", ("stray_time",), result.samples):
            yield Note(piece.unit, "loss", loss, Step.TRUTH, station.name)


def _voting(station: Station, biases: DayBiases, joins: Sequence[Join], settings: Settings) -> Work[TruthResult]:
    return VOTED_TRUTH.work(
        vote_inputs(station, biases, settings),
        joins,
        station.name,
        station.position_m,
        [[piece.file_name for piece in receiver.pieces] for receiver in station.receivers],
        settings.geometry.shell_height_km,
        settings.geometry.elevation_mask_deg,
        settings.arcs.steep_mm_s,
        station.simulated,
        unkeyed=(biases.unit,),
    )


def _importing(station: Station, settings: Settings) -> Work[TruthResult]:
    return IMPORTED_TRUTH.work(
        station.day,
        station.name,
        [(piece.unit, piece.file_name) for piece in station.tables],
        settings.geometry,
        settings.arcs.thin_to_s,
        settings.arcs.steep_mm_s,
        settings.reading.default_sigma_m,
        station.simulated,
    )


def _vote(
    units: Units,
    inputs: VoteInputs,
    joins: Sequence[Join],
    station: str,
    position_m: Sequence[float],
    files: Sequence[Sequence[str]],
    shell_height_km: float,
    mask_deg: float,
    steep_mm_s: float,
    simulated: bool,
    bias_unit: str,
) -> xr.Dataset:
    """`files` holds, for each receiver, the names that its `source` numbers."""
    result = inputs.vote(units, bias_unit)
    first_file = np.cumsum([0, *map(len, files)])
    voted = replace(result.samples, source=result.samples.source + first_file[result.samples.receiver])
    with_margins = finish_station(voted, inputs.day, joins, np.array(position_m), shell_height_km)
    samples = with_margins.take(day_of(with_margins.time_s) == inputs.day)
    sources, tolerance_m = tuple(name for names in files for name in names), inputs.settings.step_tolerance_m
    unseen = steep_breaks(station, with_margins, sources, result.glimpses, inputs.day, steep_mm_s, mask_deg)
    rejected = rejected_changes(result, dict(zip(inputs.receivers, files, strict=True)), inputs.day, tolerance_m)
    attributes = _shared_attributes(inputs.day, samples, shell_height_km, simulated, unseen) | {
        "counts": {name: result.counts(name, inputs.day) for name in result.voters},
        "relative_bias_m": result.relative_bias_m,
        "faults": result.faults,
        "rejected": rejected[:_MOST_REJECTED],
    }
    return truth_dataset(StationTruth(station, result.grid, samples, sources, tolerance_m), attributes)


def _import(
    units: Units,
    day: int,
    station: str,
    pieces: Sequence[tuple[str, str]],
    geometry: GeometrySettings,
    thin_to_s: int,
    steep_mm_s: float,
    default_sigma_m: float,
    simulated: bool,
) -> xr.Dataset:
    """`pieces` are pairs of unit and file name."""
    tables, sources = [], list[str]()
    for unit, file in pieces:
        piece = units.read(unit)
        tables.append(Supertruth(**piece.arrays | {"source": piece.arrays["source"] + len(sources)}))
        sources += [f"{original} via {file}" if original else file for original in piece.attributes["sources"]]
    ledger = Ledger(day)
    samples, grid = merge_imported(tables, geometry, thin_to_s, default_sigma_m, ledger)
    # A sigma that was only assumed says nothing of how well two arcs are levelled.
    stated = replace(samples, sigma_m=np.where(samples.sigma_m == default_sigma_m, np.inf, samples.sigma_m))
    # A table has no margins, so its arcs end at midnight whether or not they go on.
    unseen = steep_breaks(station, stated, sources, Glimpses.of_rows([]), day, steep_mm_s, geometry.elevation_mask_deg)
    unseen = [change for change in unseen if change.gap_s or not _is_at_midnight(change)]
    attributes = _shared_attributes(day, samples, geometry.shell_height_km, simulated, unseen)
    return truth_dataset(
        StationTruth(station, grid, samples, tuple(sources)), attributes | {"counts": {station: ledger.counts}}
    )


def _is_at_midnight(change: Unseen) -> bool:
    return not _MIDNIGHT_S < change.time_s % DAY_S < DAY_S - _MIDNIGHT_S - change.span_s


def _shared_attributes(
    day: int, samples: Supertruth, shell_height_km: float, simulated: bool, unseen: Sequence[Unseen]
) -> dict[str, object]:
    return {
        "day": iso_day(day),
        "samples": len(samples),
        "shell_height_km": shell_height_km,
        "simulated": simulated,
        "steep_breaks": len(unseen),
        "unseen": unseen[:_MOST_UNSEEN],
    }


VOTED_TRUTH = Stage("truth", 2, _vote, TruthResult, _LABEL, forgiving=True)
IMPORTED_TRUTH = Stage("truth", 2, _import, TruthResult, _LABEL, forgiving=True)

"""A station-day's supertruth, voted from receivers or imported from tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.pipeline.stages.networks import biases_of
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.store.schema import truth_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.imported import merge_imported
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.midnight import Join, crossings, finish_station
from iono_pipeline.truth.rejections import rejected_changes
from iono_pipeline.truth.settings import GeometrySettings, VotingSettings
from iono_pipeline.truth.station import StationDay, vote_station
from iono_pipeline.truth.supertruth import StationTruth, Supertruth
from iono_pipeline.truth.unseen import Unseen, steep_breaks

_MOST_UNSEEN, _MOST_REJECTED = 20, 5  # listed for each station-day
_MIDNIGHT_S = 60


@dataclass(frozen=True)
class Election:
    """All that decides a station-day's vote. `receivers` gives the unit of each."""

    day: int
    receivers: Mapping[str, str]
    bias_digest: str
    settings: VotingSettings
    min_arc_s: float

    def hold(self, units: Units, network: str) -> StationDay:
        receivers = {name: receiver_day(units.read(unit)) for name, unit in self.receivers.items()}
        return vote_station(
            receivers, biases_of(units.read(network).attributes), self.day, self.settings, self.min_arc_s
        )


def _find_crossings(units: Units, election: Election, network: str) -> xr.Dataset:
    return xr.Dataset(attrs={"crossings": crossings(election.hold(units, network).samples)})


def _vote(
    units: Units,
    election: Election,
    joins: Sequence[Join],
    station: str,
    position_m: Sequence[float],
    files: Sequence[Sequence[str]],
    shell_height_km: float,
    mask_deg: float,
    steep_mm_s: float,
    simulated: bool,
    network: str,
) -> xr.Dataset:
    """`files` holds, for each receiver, the names that its `source` numbers."""
    result = election.hold(units, network)
    first_file = np.cumsum([0, *map(len, files)])
    voted = replace(result.samples, source=result.samples.source + first_file[result.samples.receiver])
    with_margins = finish_station(voted, election.day, joins, np.array(position_m), shell_height_km)
    samples = with_margins.take(day_of(with_margins.time_s) == election.day)
    sources, tolerance_m = tuple(name for names in files for name in names), election.settings.step_tolerance_m
    unseen = steep_breaks(station, with_margins, sources, result.glimpses, election.day, steep_mm_s, mask_deg)
    rejected = rejected_changes(result, dict(zip(election.receivers, files, strict=True)), election.day, tolerance_m)
    about = _about(election.day, samples, shell_height_km, simulated, unseen) | {
        "counts": {name: result.counts(name, election.day) for name in result.voters},
        "relative_bias_m": result.relative_bias_m,
        "faults": result.faults,
        "rejected": rejected[:_MOST_REJECTED],
    }
    return truth_dataset(StationTruth(station, result.grid, samples, sources, tolerance_m), about)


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
    unseen = [one for one in unseen if one.gap_s or _MIDNIGHT_S < one.time_s % DAY_S < DAY_S - _MIDNIGHT_S - one.span_s]
    about = _about(day, samples, geometry.shell_height_km, simulated, unseen)
    return truth_dataset(
        StationTruth(station, grid, samples, tuple(sources)), about | {"counts": {station: ledger.counts}}
    )


def _about(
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


CROSSINGS = Stage("crossings", 2, _find_crossings, forgiving=True)
VOTED_TRUTH = Stage("truth", 2, _vote, forgiving=True)
IMPORTED_TRUTH = Stage("truth", 2, _import, forgiving=True)

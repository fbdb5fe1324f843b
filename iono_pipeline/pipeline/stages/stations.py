"""A station-day's supertruth, voted from receivers or imported from tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.stages.networks import biases_of
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.pipeline.work import Stage
from iono_pipeline.store.schema import truth_dataset
from iono_pipeline.store.units import Units
from iono_pipeline.truth.imported import merge_imported
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.midnight import Join, crossings, finish_station
from iono_pipeline.truth.settings import GeometrySettings, VotingSettings
from iono_pipeline.truth.station import StationDay, vote_station
from iono_pipeline.truth.supertruth import StationTruth, Supertruth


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
    simulated: bool,
    network: str,
) -> xr.Dataset:
    """`files` holds, for each receiver, the names that its `source` numbers."""
    result = election.hold(units, network)
    first_file = np.cumsum([0, *map(len, files)])
    voted = replace(result.samples, source=result.samples.source + first_file[result.samples.receiver])
    samples = finish_station(voted, election.day, joins, np.array(position_m), shell_height_km)
    truth = StationTruth(station, result.grid, samples, tuple(name for names in files for name in names))
    votes = {name: ledger.counts for name, ledger in result.ledgers.items()}
    about = _about(election.day, samples, shell_height_km, simulated)
    return truth_dataset(truth, about | {"counts": votes, "relative_bias_m": result.relative_bias_m})


def _import(
    units: Units,
    day: int,
    station: str,
    pieces: Sequence[tuple[str, str]],
    geometry: GeometrySettings,
    thin_to_s: int,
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
    about = _about(day, samples, geometry.shell_height_km, simulated)
    return truth_dataset(
        StationTruth(station, grid, samples, tuple(sources)), about | {"counts": {station: ledger.counts}}
    )


def _about(day: int, samples: Supertruth, shell_height_km: float, simulated: bool) -> dict[str, object]:
    return {"day": iso_day(day), "samples": len(samples), "shell_height_km": shell_height_km, "simulated": simulated}


CROSSINGS = Stage("crossings", 1, _find_crossings, forgiving=True)
VOTED_TRUTH = Stage("truth", 1, _vote, forgiving=True)
IMPORTED_TRUTH = Stage("truth", 1, _import, forgiving=True)

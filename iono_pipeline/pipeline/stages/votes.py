"""What decides a station-day's vote. It is held once to find the arcs that cross midnight, and once for supertruth."""

from collections.abc import Mapping
from dataclasses import dataclass

from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.biases import DayBiases, load_biases
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.pipeline.stages.stations import Station
from iono_pipeline.store.units import Units
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.station import StationDay, vote_station


@dataclass(frozen=True)
class VoteInputs:
    """`receivers` gives the unit of each. Of the day's biases, only the station's own enter, through `bias_digest`."""

    day: int
    receivers: Mapping[str, str]
    bias_digest: str
    settings: VotingSettings
    min_arc_s: float

    def vote(self, units: Units, bias_unit: str) -> StationDay:
        stored = units.read_each(list(self.receivers.values()))
        receivers = dict(zip(self.receivers, map(receiver_day, stored), strict=True))
        return vote_station(receivers, load_biases(units, bias_unit), self.day, self.settings, self.min_arc_s)


def vote_inputs(station: Station, biases: DayBiases, settings: Settings) -> VoteInputs:
    voting = settings.voting.model_copy(update={"stations": {}, "station_radius_m": 0})  # grouping is done
    return VoteInputs(
        station.day, station.receiver_units, biases.digests[station.name], voting, settings.arcs.min_arc_s
    )

"""Supertruth and verdicts without a store, for trials that are repeated many times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from iono_pipeline.analyses.review.reviewer import Reviewer
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.truth.bias_evidence import tracks_of
from iono_pipeline.truth.biases import Bias, keys_of
from iono_pipeline.truth.midnight import finish_station
from iono_pipeline.truth.receiver import ReceiverDay
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings, VotingSettings
from iono_pipeline.truth.station import StationDay, vote_station
from iono_pipeline.truth.supertruth import StationTruth
from iono_pipeline.truth.unseen import Unseen


def voted(receivers: Mapping[str, ReceiverDay], settings: VotingSettings | None = None) -> StationDay:
    """The vote with every bias taken as zero, which changes no step."""
    keys = [key for name, one in receivers.items() for track in tracks_of(one)[0] for key in keys_of(name, track)]
    day = int(np.median(day_of(next(iter(receivers.values())).arcs.time_s)))
    biases = dict.fromkeys(keys, Bias(0, 0, ""))
    return vote_station(receivers, biases, day, settings or VotingSettings(), ArcSettings().min_arc_s)


def supertruth(receivers: Mapping[str, ReceiverDay], settings: VotingSettings | None = None) -> StationTruth:
    """Of one station, which is named after its first receiver."""
    name, result = next(iter(receivers)), voted(receivers, settings)
    samples = replace(result.samples, source=np.zeros(len(result.samples), np.int16))
    finished = finish_station(samples, 0, [], receivers[name].position.ecef_m, GeometrySettings().shell_height_km)
    return StationTruth(name, result.grid, finished, (name,), (settings or VotingSettings()).step_tolerance_m)


class ReviewerInMemory(Reviewer):
    """Every station is a neighbour of every other, `apart_km` away."""

    def __init__(self, stations: Sequence[StationTruth], apart_km: float = 40, unseen: Sequence[Unseen] = ()) -> None:
        self._stations, self._apart_km, self._unseen = {one.station: one for one in stations}, apart_km, unseen

    def track(self, station: str, satellite: int | None, start_s: float, end_s: float) -> StationTruth | None:
        truth = self._stations[station]
        time_s = truth.samples.time_s
        wanted = (time_s >= start_s) & (time_s < end_s)
        if satellite is not None:
            wanted &= truth.samples.satellite == satellite
        return replace(truth, samples=truth.samples.take(wanted)) if wanted.any() else None

    def neighbours(self, station: str, time_s: float) -> list[tuple[str, float]]:
        return [(name, self._apart_km) for name in self._stations if name != station]

    def unseen(self) -> Sequence[Unseen]:
        return self._unseen

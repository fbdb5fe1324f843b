"""Finding the poor stations, which make most false gradients.

A storm makes any receiver look poor. So a station is judged against those that it is paired with, and only on the
satellites on which the nearest of them found the ionosphere calm.
"""

import numpy as np
from scipy.ndimage import convolve1d

from iono_pipeline.analyses.core.partial import Key
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array

_LOWEST_DEG = 15  # any receiver may break lock below this
_ROUGH_M = 0.1  # between one step and the next
_MOST_BREAKS_AN_HOUR, _MOST_ROUGH_SHARE = 2, 0.2
_TIMES_WORSE = 3
_LEAST_SAMPLES = 100


def poor_hours(tracks: Tracks) -> Array:
    """For each station and hour, whether its arcs break, or its carriers are rough, far more than a neighbour's.

    An hour is judged together with the hour on each side.
    """
    samples, following, station = tracks.samples, tracks.following, tracks.found.station
    judged = (samples.elevation_deg >= _LOWEST_DEG) & (following >= 0) & (tracks.hour[following] == tracks.hour)
    judged &= ~tracks.disturbed_nearby
    step_m = np.where(tracks.arc_goes_on & judged, samples.slant_delay_m[following] - samples.slant_delay_m, np.nan)

    def count(marked: Array) -> Array:
        counts = np.bincount(
            (station * tracks.hours + tracks.hour)[marked], minlength=len(tracks.places) * tracks.hours
        )
        return convolve1d(counts.reshape(-1, tracks.hours), [1, 1, 1], axis=1, mode="constant")

    total = count(judged)
    total = np.where(total >= _LEAST_SAMPLES, total, np.nan)
    breaks_an_hour = count(judged & ~tracks.arc_goes_on) / total * 3600 / tracks.settings.epoch_s
    rough_share = count(np.abs(step_m[following] - step_m) > _ROUGH_M) / total
    breaking = _far_worse(breaks_an_hour, _MOST_BREAKS_AN_HOUR, tracks.pairs)
    return breaking | _far_worse(rough_share, _MOST_ROUGH_SHARE, tracks.pairs)


def _far_worse(fault: Array, tolerated: float, pairs: Array) -> Array:
    best_neighbour = np.full_like(fault, np.inf)
    for station, other in (pairs.T, pairs.T[::-1]):
        np.fmin.at(best_neighbour, station, fault[other])
    return (fault > tolerated) & (fault > _TIMES_WORSE * best_neighbour)


def poor_samples(tracks: Tracks, poor: Array) -> dict[Key, int]:
    """The block's samples of each station that has a neighbour, and how many of them fell in its poor hours."""
    station, anchored = tracks.found.station, tracks.anchored[tracks.epoch]
    marked = {"samples": anchored, "poor_samples": anchored & poor[station, tracks.hour]}
    counts = {kind: np.bincount(station[rows], minlength=len(tracks.places)) for kind, rows in marked.items()}
    sums: dict[Key, int] = {}
    for kind, by_station in counts.items():
        for number in np.unique(tracks.pairs):
            if by_station[number]:
                sums[kind, tracks.found.stations[number].station] = int(by_station[number])
    return sums

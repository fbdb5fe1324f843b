"""The residual-based GIVE: a tolerance bound on how well the last grid matched the pierce points around each point."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from iono_pipeline.columns import Array
from iono_pipeline.sbas.cells import choose_corners
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.message import DELAY_STEP_M, GIVE_SIGMAS, Broadcast
from iono_pipeline.sbas.soundings import Soundings
from iono_pipeline.sbas.user import interpolate

RESIDUAL_INTERVAL_S = 30
_CONFIDENCE, _LEAST_TRACKS = 0.95, 3


@dataclass(frozen=True, eq=False)
class ResidualGive:
    """By epoch and grid point, and NaN where there are too few tracks. `bias_m` is the optional grid bias term."""

    give_m: Array
    bias_m: Array


def tolerance_factor(count: Array) -> Array:
    """Howe's k: mean ± k s of so many Gaussian samples holds 99.9% of their population, 95 times in 100."""
    return GIVE_SIGMAS * np.sqrt((count - 1) * (1 + 1 / count) / chdtri(count - 1, _CONFIDENCE))


def residual_give(broadcast: Broadcast, soundings: Soundings, interval_s: float) -> ResidualGive:
    """The GIVE that falls due `interval_s` after each grid, from the soundings since: |mean| + k s + half a step.

    A residual is a vertical delay less the user's correction, and counts at each grid point that corrected it.
    Errors hardly change along a track in minutes, so k is that for the number of tracks and not of samples.
    The bias term is the size of the mean residual under the interpolation weights.
    """
    epoch = broadcast.time_s.searchsorted(soundings.time_s) - 1
    recent = (epoch >= 0) & (soundings.time_s <= np.append(broadcast.time_s, 0)[epoch] + interval_s)
    soundings, epoch, shape = soundings.take(recent), epoch[recent], broadcast.delay_m.shape
    corners = choose_corners(
        broadcast.mask, broadcast.monitored, epoch, soundings.latitude_deg, soundings.longitude_deg
    )
    residual_m = soundings.delay_m - interpolate(broadcast, epoch, corners).delay_m
    row, corner = np.nonzero((corners.point != ABSENT) & np.isfinite(residual_m)[:, None])
    place, residual_m = epoch[row] * shape[1] + corners.point[row, corner], residual_m[row]
    weight = np.maximum(corners.weight[row, corner], 1e-9)

    size, track = broadcast.delay_m.size, soundings.station.astype(np.int64) * 1000 + soundings.satellite
    tracks = np.bincount(np.unique(track[row] * size + place) % max(size, 1), minlength=size)
    enough = tracks >= _LEAST_TRACKS
    count, total_m, squares_m2, weights, weighted_m = (
        np.bincount(place, values, size)[enough]
        for values in (None, residual_m, residual_m**2, weight, weight * residual_m)
    )
    deviation_m = np.sqrt(np.maximum(squares_m2 - total_m**2 / count, 0) / (count - 1))
    give_m, bias_m = np.full((2, size), np.nan)
    give_m[enough] = np.abs(total_m / count) + tolerance_factor(tracks[enough]) * deviation_m + DELAY_STEP_M / 2
    bias_m[enough] = np.abs(weighted_m / weights)
    return ResidualGive(give_m.reshape(shape), bias_m.reshape(shape))

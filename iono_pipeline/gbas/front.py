"""A straight front that moves at a steady speed, from the times at which it crosses several pierce points."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from iono_pipeline.columns import Array

_LEAST_OVERLAP = 0.75


@dataclass(frozen=True, eq=False)
class Likeness:
    """For each series, where the pattern fits best (in samples, with a fraction) and how well. NaN for nowhere."""

    place: Array
    correlation: Array


@dataclass(frozen=True)
class Motion:
    """`heading_deg` is where the front goes, clockwise from north. The sigma is that from the crossing times alone."""

    speed_m_s: float
    speed_sigma_m_s: float
    heading_deg: float
    residual_s: float

    def relative_speed_m_s(self, east_m_s: float, north_m_s: float) -> float:
        """How fast it sweeps over a point that moves."""
        heading = np.radians(self.heading_deg)
        return float(self.speed_m_s - east_m_s * np.sin(heading) - north_m_s * np.cos(heading))


def find_pattern(pattern: Array, series: Array, allowed: Array | bool = True) -> Likeness:
    """The peak of Pearson's correlation along each row of `series`, refined by a parabola. NaNs are passed over.

    `allowed` marks the places at which the pattern may begin.
    """
    windows = sliding_window_view(series, len(pattern), axis=1)
    known = np.isfinite(windows + pattern)
    count = np.where(known.mean(axis=2) >= _LEAST_OVERLAP, known.sum(axis=2), np.nan)[..., None]
    first, second = (np.where(known, values, 0) for values in (pattern, windows))
    first, second = (known * (values - values.sum(axis=2, keepdims=True) / count) for values in (first, second))
    spread = np.sqrt((first**2).sum(axis=2) * (second**2).sum(axis=2))
    correlation = (first * second).sum(axis=2) / np.where(spread > 0, spread, np.nan)
    best = 1 + np.where(allowed & np.isfinite(correlation), correlation, -2).argmax(axis=1)
    eligible = np.broadcast_to(allowed, correlation.shape)[np.arange(len(series)), best - 1]
    correlation = np.pad(correlation, ((0, 0), (1, 1)), constant_values=np.nan)
    before, peak, after = (correlation[np.arange(len(series)), best + step] for step in (-1, 0, 1))
    bend = before - 2 * peak + after
    place = (
        best
        - 1
        + (before - after) / (2 * np.where(eligible & (peak >= np.maximum(before, after)) & (bend < 0), bend, np.nan))
    )
    return Likeness(place, np.where(np.isnan(place), np.nan, peak))


def timing_sigma_s(correlation: Array, crossing_s: float, epoch_s: float) -> Array:
    """The error of a lag, from how unlike the two crossings are and how long each takes.

    Three stations fit any three times exactly, so their residual cannot show it.
    """
    return np.hypot(epoch_s / 10, crossing_s / 2 * np.sqrt(np.maximum(1 - correlation**2, 0)))


def fit_motion(east_km: Array, north_km: Array, time_s: Array, timing_s: float) -> Motion | None:
    """Least squares of t = t0 + p.x, where the speed is 1/|p|. Each point is where it was when it was crossed.

    `timing_s` is the least error of a crossing time. None if the points are too nearly in line, or crossed too nearly
    at once, to give the speed to a half.
    """
    places = np.column_stack([east_km - east_km.mean(), north_km - north_km.mean()])
    slowness, _, rank, _ = np.linalg.lstsq(places, time_s - time_s.mean(), rcond=1e-3)
    if rank < 2:
        return None
    residual_s = float(np.linalg.norm(time_s - time_s.mean() - places @ slowness) / np.sqrt(max(len(time_s) - 3, 1)))
    size = float(np.linalg.norm(slowness))
    sigma = max(residual_s, timing_s) / float(np.linalg.svd(places, compute_uv=False)[-1])
    if sigma >= size / 2:
        return None
    return Motion(1e3 / size, 1e3 * sigma / size**2, float(np.degrees(np.arctan2(*slowness)) % 360), residual_s)

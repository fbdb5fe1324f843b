"""Fronts that three or more stations see on one satellite, and the gradient once their motion is allowed for."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.analyses.partial import Leaders, Partial
from iono_pipeline.columns import Array
from iono_pipeline.gbas.front import find_pattern, fit_motion
from iono_pipeline.gnss.geometry import Geodetic

PATTERN_S = 600  # on each side of the steepest rate
FRONT_COLUMNS = {"rate_mm_s": float, "time_s": float, "station": object, "satellite": object, "source": object}
FRONT_COLUMNS |= {"stations": int} | dict.fromkeys(
    ("speed_m_s", "speed_sigma_m_s", "heading_deg", "gradient_mm_km", "apparent_mm_km", "width_km", "residual_s"), float
)
_LISTED = 100
_LEAST_SWEEP_M_S = 20  # a pierce point that keeps pace with the front says nothing of its steepness


def find_fronts(tracks: Tracks) -> Partial:
    """Each is reported once in a neighbourhood, at the track on which it is steepest."""
    settings, fronts, tallies = tracks.settings, [], Counter[str]()
    lag, half = (math.ceil(span_s / settings.epoch_s) for span_s in (settings.front_lag_s, PATTERN_S))
    near = np.eye(len(tracks.places), dtype=bool)
    first, second = tracks.pairs_within(settings.front_radius_km).T
    near[first, second] = near[second, first] = True
    for row_at in tracks.satellites():
        later, delay_m = tracks.later(row_at, 1), tracks.samples.vertical_delay_m
        tallies["samples_without_a_rate_for_fronts"] += int(((row_at >= 0) & (later < 0) & tracks.anchored).sum())
        rate_mm_s = np.where(later >= 0, (delay_m[later] - delay_m[row_at]) / settings.epoch_s * 1e3, np.nan)
        for sign in (1, -1):
            steepness = np.nan_to_num(sign * rate_mm_s)
            if steepness.max() < settings.front_rate_mm_s:
                continue
            steepest = maximum_filter1d(steepness, 2 * lag + 1, axis=1, mode="constant")
            peaks = (steepness == steepest) & (steepness >= settings.front_rate_mm_s) & tracks.anchored
            for station, epoch in zip(*np.nonzero(peaks), strict=True):
                if steepest[near[station], epoch].max() > steepness[station, epoch]:
                    continue
                span = np.arange(epoch - lag - half, epoch + lag + half + 1)
                inside, others = (span >= 0) & (span < row_at.shape[1]), np.flatnonzero(near[station])
                cut = np.ix_(others, np.where(inside, span, 0))
                rates, rows = np.where(inside, rate_mm_s[cut], np.nan), np.where(inside, row_at[cut], -1)
                front = _measure(tracks, rates, rows, int(np.searchsorted(others, station)), half)
                tallies[front if isinstance(front, str) else "fronts_measured"] += 1
                fronts += [] if isinstance(front, str) else [front]
    table = pd.DataFrame(fronts, columns=list(FRONT_COLUMNS)).astype(FRONT_COLUMNS).round(3)
    return Partial(tallies=tallies, leaders={"fronts": Leaders(table, "rate_mm_s", _LISTED)})


def _measure(tracks: Tracks, rate_mm_s: Array, rows: Array, own: int, half: int) -> dict[str, Any] | str:
    """The front whose steepest rate is in the middle of line `own`, or why there is none.

    A rate belongs to the middle of its epoch and the next.
    """
    epoch_s, middle, samples = tracks.settings.epoch_s, rate_mm_s.shape[1] // 2, tracks.samples
    pattern, row = rate_mm_s[own, middle - half : middle + half + 1], rows[own, middle]
    likeness = find_pattern(pattern, rate_mm_s)
    place = np.where(np.arange(len(rows)) == own, middle, likeness.place + half)
    alike = np.flatnonzero((likeness.correlation >= tracks.settings.front_correlation) | (np.arange(len(rows)) == own))
    epoch = np.floor(place[alike] + 0.5).astype(int)
    # A faint ripple can have the same shape, and a crossing must have been sampled to be placed.
    crossed = rate_mm_s[alike, epoch] / pattern[half] > 0.25
    alike, epoch = alike[crossed], epoch[crossed]
    if len(alike) < 3:
        return "crossings_seen_by_under_three_stations"
    axes = Geodetic(samples.ipp_lat_deg[row], samples.ipp_lon_deg[row], 0).axes()[:2] * tracks.shell_radius_km
    start_km, end_km = (tracks.points[rows[alike, epoch + step]] @ axes.T for step in (0, 1))
    where_km = start_km + (end_km - start_km) * (place[alike] + 0.5 - epoch)[:, None]
    motion = fit_motion(where_km[:, 0], where_km[:, 1], place[alike] * epoch_s, epoch_s / 4)
    if motion is None:
        return "crossings_that_fix_no_speed"
    velocity_m_s = (end_km - start_km)[np.searchsorted(alike, own)] * 1e3 / epoch_s
    sweep_m_s, steepest = abs(motion.relative_speed_m_s(*velocity_m_s)), abs(pattern[half])
    sweep_m_s = sweep_m_s if sweep_m_s >= _LEAST_SWEEP_M_S else np.nan
    gentle = np.flatnonzero(np.pad(~(pattern / pattern[half] >= 0.5), 1, constant_values=True)) - 1
    steep_s = (gentle[gentle > half].min() - gentle[gentle < half].max() - 1) * epoch_s
    return {
        "rate_mm_s": steepest,
        "time_s": samples.time_s[row],
        **{name: values[0] for name, values in tracks.found.origins(np.array([row])).items()},
        "stations": len(alike),
        **vars(motion),
        "gradient_mm_km": 1e3 * steepest / sweep_m_s,
        "apparent_mm_km": 1e3 * steepest / max(float(np.linalg.norm(velocity_m_s)), 1e-3),
        "width_km": steep_s * sweep_m_s / 1e3,
    }

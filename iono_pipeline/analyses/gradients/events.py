"""The largest gradients of each method, as candidates for the lists of events."""

import math

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.events import SLOT_S
from iono_pipeline.analyses.core.partial import Leaders
from iono_pipeline.analyses.gradients.crossings import PATTERN_S
from iono_pipeline.analyses.gradients.methods import SLANT, TIME_STEP, Gradients, PairGradients
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array
from iono_pipeline.sbas.soundings import coordinates_deg
from iono_pipeline.stats.cells import largest_by_cell

MOTION_COLUMNS = ["speed_m_s", "speed_sigma_m_s", "width_km"]
_BAND_DEG, _REGION_DEG = 10, 5
_CANDIDATES = 60
# Slant gradients are listed for each band of elevation, and doubtful ones cannot crowd out the others.
_GROUP = ["method", "band", "poor_station", "one_step"]


def elevation_band(elevation_deg: Array) -> Array:
    return np.minimum(elevation_deg, 89).astype(np.int64) // _BAND_DEG


def candidates(tracks: Tracks, method: str, found: Gradients, fronts: pd.DataFrame) -> Leaders:
    """The largest of each satellite, half hour and region. One that is in no statistic must be an anomaly's size."""
    samples, station = tracks.samples, tracks.found.station
    large = found.least_mm_km > tracks.settings.anomaly_mm_km
    size_mm_km, sigma_mm_km = found.vertical_mm_km, found.sigma_mm_km
    band = np.zeros(len(found), np.int64)
    if method == SLANT and isinstance(found, PairGradients):
        size_mm_km, sigma_mm_km = found.slant_mm_km, found.slant_sigma_mm_km
        band = elevation_band(samples.elevation_deg[found.first])
    size_mm_km = np.where(found.counted | (large & (method != TIME_STEP)), np.abs(size_mm_km), np.nan).round(6)
    slot, region = (samples.time_s[found.first] // SLOT_S).astype(np.int64), _regions(tracks)[station[found.first]]
    difference_m = np.abs(found.vertical_mm_km * found.distance_km * tracks.obliquity[found.second] / 1e3)
    one_step = (found.lone_step_m > 0) & (found.lone_step_m >= difference_m / 2)
    group = 4 * band + 2 * found.poor + one_step
    best = _largest(size_mm_km, group, ((slot * 1000 + samples.satellite[found.first]) * 10_000 + region))

    found = found.take(best)
    on_levels = at_break = narrow = np.zeros(len(found), bool)
    if isinstance(found, PairGradients):
        on_levels, at_break, narrow = found.on_levels, found.at_break, large[best] & _lies_between(tracks, found)
    ends = tracks.found.origins(found.first), tracks.found.origins(found.second)
    table = pd.DataFrame(
        {
            "method": method,
            "gradient_mm_km": size_mm_km[best],
            "time_s": samples.time_s[found.first],
            **ends[0],
            "other_station": ends[1]["station"],
            "other_source": ends[1]["source"],
            "sigma_mm_km": sigma_mm_km[best].round(6),
            "distance_km": found.distance_km.round(6),
            "elevation_deg": samples.elevation_deg[found.first],
            "slot": slot[best],
            "region": region[best],
            "band": band[best],
            "poor_station": found.poor,
            "is_large": large[best],
            "baseline_km": tracks.baseline_km(station[found.first], station[found.second]),
            "difference_m": difference_m[best].round(4),
            "one_step": one_step[best],
            "on_levels": on_levels,
            "is_lower_limit": at_break | narrow,
            "narrow_front": narrow,
        }
    )
    table[MOTION_COLUMNS] = _motion(table, fronts, tracks.settings.front_lag_s)
    return Leaders(table, "gradient_mm_km", _CANDIDATES, _GROUP, ["satellite", "slot", "region"])


def _lies_between(tracks: Tracks, found: Gradients) -> Array:
    """Whether a front had passed one station and not reached the other: both were far below their peak rates."""
    reach = math.ceil(PATTERN_S / tracks.settings.epoch_s)
    epochs = np.clip(tracks.epoch[found.first, None] + np.arange(-reach, reach + 1), 0, len(tracks.time_s) - 1)
    stations = tracks.found.station[np.array([found.first, found.second])]
    rows = tracks.row_at[stations[..., None], tracks.track[found.first, None], epochs]
    rows = np.maximum.accumulate(rows, axis=2)  # a rate may span several epochs
    rates_mm_s = np.where(rows >= 0, np.abs(tracks.rate_mm_s[rows]), np.nan)
    now_mm_s = rates_mm_s[..., reach - 1 : reach + 1].min(axis=2).max(axis=0)
    return now_mm_s < np.nan_to_num(rates_mm_s).max(axis=(0, 2)) / 2


def _regions(tracks: Tracks) -> Array:
    """A number for each station, which its neighbours mostly share. The edges avoid round numbers."""
    latitude_deg, longitude_deg = coordinates_deg(np.nan_to_num(tracks.places))
    row, column = ((angle_deg + 180.123) // _REGION_DEG for angle_deg in (latitude_deg, longitude_deg))
    return (100 * row + column % (360 // _REGION_DEG)).astype(np.int64)


def _largest(size: Array, group: Array, key: Array) -> Array:
    """The rows that are the largest of their group and key, and among the first _CANDIDATES such of their group."""
    cell, cells = pd.factorize(key * 100 + group)
    largest, where = largest_by_cell(cell, size, len(cells), -1.0)
    where, largest = where[largest >= 0], largest[largest >= 0]
    rank = pd.Series(largest).groupby(group[where]).rank(method="min", ascending=False)
    return where[rank.to_numpy() <= _CANDIDATES]


def _motion(events: pd.DataFrame, fronts: pd.DataFrame, lag_s: float) -> Array:
    """MOTION_COLUMNS of the front nearest in time that either station of each event saw on its satellite."""
    motion = np.full((len(events), len(MOTION_COLUMNS)), np.nan)
    by_satellite: dict[str, list[tuple[float, set[str], list[float]]]] = {}
    for front in fronts.to_dict("records"):
        entry = front["time_s"], set(front["seen_by"].split()), [front[name] for name in MOTION_COLUMNS]
        by_satellite.setdefault(front["satellite"], []).append(entry)
    for row, event in enumerate(events.itertuples() if by_satellite else ()):
        seen = [
            (abs(time_s - event.time_s), time_s, values)
            for time_s, stations, values in by_satellite.get(event.satellite, ())
            if stations & {event.station, event.other_station}
        ]
        if seen and min(seen)[0] <= lag_s:
            motion[row] = min(seen)[2]
    return motion

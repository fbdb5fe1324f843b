"""What a pair of stations could not see, because one of them lacked the satellite while the delay changed."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.partial import Leaders
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array

_CLEAR_SIGMAS = 4
_LOWEST_DEG = 8  # lower down, a satellite may simply have set at one station and not at the other
_LISTED = 10


def lost_changes(tracks: Tracks) -> Leaders:
    """The largest steep changes of a station's slant delay during which it, or its nearest partner, had no samples.

    `lost_by` names that one, and `hidden_mm_km` is the gradient that the change would make on their baseline.
    """
    samples, station = tracks.samples, tracks.found.station
    paired = np.flatnonzero(tracks.anchored[tracks.epoch] & (tracks.nearest[station] >= 0))
    breaks, partners = _across_breaks(tracks, paired), _while_the_partner_was_out(tracks, paired)
    before, after = np.hstack([breaks, partners])
    lost_by = np.append(station[breaks[0]], tracks.nearest[station[partners[0]]])
    change_m = tracks.obliquity[before] * np.abs(samples.vertical_delay_m[after] - samples.vertical_delay_m[before])
    baseline_km = tracks.baseline_km(station[before], tracks.nearest[station[before]])
    hidden_mm_km = np.round(1e3 * change_m / np.maximum(baseline_km, tracks.settings.min_distance_km), 3)
    best = np.flatnonzero(hidden_mm_km >= np.sort(hidden_mm_km)[-_LISTED:].min(initial=np.inf))
    columns = {
        "hidden_mm_km": hidden_mm_km[best],
        "time_s": samples.time_s[before[best]],
        **tracks.found.origins(before[best]),
        "lost_by": [tracks.found.stations[number].station for number in lost_by[best]],
        "change_m": change_m[best].round(3),
    }
    return Leaders(pd.DataFrame(columns), "hidden_mm_km", _LISTED)


def _across_breaks(tracks: Tracks, rows: Array) -> Array:
    """The rows on each side of a break with a steep change of level. On a calm sky that is the fault of a level."""
    before = rows[(tracks.following[rows] >= 0) & ~tracks.arc_goes_on[rows]]
    before = before[(tracks.disturbed | tracks.disturbed_nearby)[before]]
    after, samples = tracks.following[before], tracks.samples
    doubt_m = _CLEAR_SIGMAS * np.hypot(samples.sigma_m[before], samples.sigma_m[after]) / tracks.obliquity[before]
    within_an_hour = samples.time_s[after] - samples.time_s[before] <= 3600
    return np.array([before, after])[:, within_an_hour & _is_steep(tracks, before, after, doubt_m)]


def _while_the_partner_was_out(tracks: Tracks, rows: Array) -> Array:
    """The ends of each steep time step in the middle of which the nearest partner had no sample."""
    before = rows[(tracks.a_step_later[rows] >= 0) & (tracks.samples.elevation_deg[rows] >= _LOWEST_DEG)]
    after = tracks.a_step_later[before]
    middle = (tracks.epoch[before] + tracks.epoch[after]) // 2
    station, track = tracks.found.station[before], tracks.track[before]
    out = (tracks.row_at[tracks.nearest[station], track, middle] < 0) & (tracks.row_at[station, track, middle] >= 0)
    return np.array([before, after])[:, out & _is_steep(tracks, before, after, 0)]


def _is_steep(tracks: Tracks, before: Array, after: Array, doubt_m: Array | float) -> Array:
    samples = tracks.samples
    change_m = np.abs(samples.vertical_delay_m[after] - samples.vertical_delay_m[before]) - doubt_m
    return 1e3 * change_m >= tracks.settings.front_rate_mm_s * (samples.time_s[after] - samples.time_s[before])

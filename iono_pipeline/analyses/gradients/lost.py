"""What a pair of stations could not see, because one of them lost the satellite while its delay changed."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.analyses.partial import Leaders

_LONGEST_GAP_S = 1200
_CLEAR_SIGMAS = 4
_LISTED = 10


def lost_changes(tracks: Tracks) -> Leaders:
    """The largest changes of level across a break, at stations that have a neighbour, while the sky was disturbed.

    `hidden_mm_km` is the slant gradient that the change would make on the station's shortest baseline.
    """
    samples, station = tracks.samples, tracks.found.station
    shortest_km = np.full(len(tracks.places), np.inf)
    for end in tracks.pairs.T:
        np.minimum.at(
            shortest_km, end, np.maximum(tracks.baseline_km(*tracks.pairs.T), tracks.settings.min_distance_km)
        )
    breaks = (tracks.following >= 0) & ~tracks.arc_goes_on & tracks.anchored[tracks.epoch]
    before = np.flatnonzero(breaks & np.isfinite(shortest_km)[station] & tracks.disturbed)
    after = tracks.following[before]
    gap_s = samples.time_s[after] - samples.time_s[before]
    change_m = tracks.obliquity[before] * np.abs(samples.vertical_delay_m[after] - samples.vertical_delay_m[before])
    sure_m = change_m - _CLEAR_SIGMAS * np.hypot(samples.sigma_m[before], samples.sigma_m[after])
    steep = (gap_s <= _LONGEST_GAP_S) & (
        1e3 * sure_m / tracks.obliquity[before] / gap_s >= tracks.settings.front_rate_mm_s
    )
    rows = before[steep]
    columns = {
        "hidden_mm_km": 1e3 * change_m[steep] / shortest_km[station[rows]],
        "time_s": samples.time_s[rows],
        **tracks.found.origins(rows),
        "change_m": change_m[steep],
        "gap_s": gap_s[steep],
    }
    return Leaders(pd.DataFrame(columns).round(3), "hidden_mm_km", _LISTED)

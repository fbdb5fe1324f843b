"""The changes of delay that a receiver measured and the vote threw out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import starts
from iono_pipeline.gnss.sampling import on_day, track_key
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.truth.station import OUTCOMES, StationDay


class Rejection(NamedTuple):
    """One receiver's step of `change_m` in the `span_s` after `time_s`, and the supertruth's own, if it has one."""

    receiver: str
    satellite: str
    time_s: float
    rate_mm_s: float
    change_m: float
    span_s: float
    voted_change_m: float | None
    reason: str
    elevation_deg: float
    source: str


def rejected_changes(
    result: StationDay, files: Mapping[str, Sequence[str]], day: int, step_tolerance_m: float
) -> list[Rejection]:
    """The steepest of each receiver and satellite, and the steepest first. `files` spells out each one's sources."""
    voted, found = result.samples, []
    if len(result.voters) < 2:
        return []
    place_s = np.append(track_key(voted.satellite, voted.time_s), np.inf)
    arc, delay_m = np.append(voted.arc, -1), np.append(voted.slant_delay_m, np.nan)
    for name, voter in result.voters.items():
        measured = voter.samples
        measured_s = track_key(measured.satellite, measured.time_s)
        at = np.interp(measured_s, place_s, np.arange(len(place_s))).astype(
            np.int64
        )  # a quick search, as both are sorted
        at[place_s[at] != measured_s] = -1
        change_m, span_s = np.diff(measured.slant_delay_m), np.diff(measured.time_s)
        voted_m = np.where(np.diff(arc[at]) == 0, np.diff(delay_m[at]), np.nan)
        outcome = np.maximum(voter.outcome[:-1], voter.outcome[1:])
        agreed = (np.abs(change_m - voted_m) <= step_tolerance_m) | (np.abs(change_m) <= np.abs(voted_m))
        rows = np.flatnonzero((np.diff(measured.arc) == 0) & ~agreed & (on_day(measured.time_s[:-1], day)))
        rate_mm_s = 1e3 * np.abs(change_m[rows]) / span_s[rows]
        order = np.lexsort((-rate_mm_s, measured.satellite[rows]))
        order = order[starts(measured.satellite[rows[order]])]
        for row, rate in zip(rows[order], rate_mm_s[order], strict=True):
            spanned = bool(np.isfinite(voted_m[row]))
            found.append(
                Rejection(
                    name,
                    SATELLITE_NAMES[measured.satellite[row]],
                    float(measured.time_s[row]),
                    round(float(rate), 1),
                    round(float(change_m[row]), 3),
                    float(span_s[row]),
                    round(float(voted_m[row]), 3) if spanned else None,
                    OUTCOMES[outcome[row]] if outcome[row] else "outvoted" if spanned else "disagreed",
                    round(float(measured.elevation_deg[row]), 1),
                    files[name][measured.source[row]],
                )
            )
    return sorted(found, key=lambda rejection: -rejection.rate_mm_s)

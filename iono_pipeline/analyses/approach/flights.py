"""Approaches flown along measured gradients, each as they were in the minutes before an epoch."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from iono_pipeline.analyses.approach.settings import HEIGHTS_M, ApproachSettings
from iono_pipeline.analyses.core.counting import Counting
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Cells
from iono_pipeline.analyses.gradients.methods import Gradients
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array, Columns, starts

_TRACK_SPACING_S = 1e10  # sets the satellites end to end on one axis of time


@dataclass(frozen=True, eq=False)
class _Flights(Columns):
    """`first` and `second` are the rows at which each ends. `errors_m` has a column for each of the `responses`."""

    first: Array
    second: Array
    errors_m: Array
    across_a_break: Array


def _epochs(settings: ApproachSettings, epoch_s: int) -> int:
    return math.ceil(settings.duration_s / epoch_s) + 1


@lru_cache(maxsize=4)
def responses(settings: ApproachSettings, epoch_s: int) -> dict[tuple[str, str, float], Array]:
    """By time constants, model and height: the error for a unit of gradient, and then of ground delay, at each epoch.

    The filters are linear, so flying them once through each epoch's share of the interpolated series gives the
    result of any flight as a weighted sum.
    """
    count, found = _epochs(settings, epoch_s), {}
    unit, none = np.eye(count), np.zeros((count, count))
    gradients, delays = np.vstack([unit, none]), np.vstack([none, unit])
    for constants, smoothing in settings.smoothings.items():
        for height_m in HEIGHTS_M:
            end_km = settings.distance_km(height_m)
            time_s, distance_km = smoothing.flight(settings.start_km + settings.station_offset_km, end_km)
            shares = np.maximum(1 - np.abs(time_s / epoch_s - np.arange(1 - count, 1)[:, None]), 0)
            found[constants, "filter", height_m] = smoothing.flown_error_m(
                distance_km, gradients @ shares, delays @ shares
            )[:, -1]
            rates_mm_s = 1e3 * (delays[:, -1] - delays[:, -2]) / epoch_s
            found[constants, "equation", height_m] = smoothing.steady_error_m(end_km, gradients[:, -1], rates_mm_s)
    return found


def fly(tracks: Tracks, method: str, measured: Iterable[Gradients], settings: ApproachSettings) -> Partial:
    """Each of `measured` is one pair's or one station's, by satellite and time.

    The ground station is the gradient's first, and the aircraft flies up or down it, whichever is worse.
    """
    weights, parts, tallies = responses(settings, tracks.settings.epoch_s), [], Counter[str]()
    for found in measured:
        found = found.take(np.isfinite(found.vertical_mm_km))
        suspect = found.lone_step_m > 0
        due = _ends(tracks, found, settings)
        tallies["approaches_too_uncertain"] += int((~found.precise[due]).sum())
        tallies["approaches_of_poor_stations"] += int((found.precise & found.poor)[due].sum())
        tallies["approaches_near_a_lone_step"] += int((found.counted & suspect)[due].sum())
        if len(found := found.take(found.counted & ~suspect)):
            parts.append(_flights(tracks, found, settings))
    if not sum(map(len, parts)):
        return Partial(tallies=tallies)
    flights = _Flights.concatenate(parts)
    flights = flights.take(np.lexsort((flights.second, flights.first)))
    tallies.update(approaches_flown=len(flights), approaches_across_a_gap=int(flights.across_a_break.sum()))

    def count(items: Array, cells: Cells) -> Partial:
        first, second = flights.first[items], flights.second[items]
        counting = Counting(cells, lambda item: tracks.found.describe_pair(first[item], second[item]))
        for (constants, model, height_m), errors_m in zip(weights, flights.errors_m[items].T.copy(), strict=True):
            counting.add(f"{method} {constants} {model}", height_m, errors_m)
        return counting.partial()

    return tracks.found.by_stratum(count, flights.first, flights.second).with_tallies(tallies)


def _ends(tracks: Tracks, found: Gradients, settings: ApproachSettings) -> Array:
    """The last gradient of each satellite up to each multiple of `every_s`, if it lies in the block."""
    turn = np.ceil(tracks.samples.time_s[found.first] / settings.every_s)
    last = np.roll(starts(tracks.track[found.first], turn), -1)
    return np.flatnonzero(last & tracks.is_anchored(found.first))


def _flights(tracks: Tracks, found: Gradients, settings: ApproachSettings) -> _Flights:
    """Gradient and rate are interpolated across a break in the track, and held before its beginning."""
    epoch_s, end = tracks.settings.epoch_s, _ends(tracks, found, settings)
    back_s = epoch_s * np.arange(1 - _epochs(settings, epoch_s), 1)
    time_s = _TRACK_SPACING_S * tracks.track[found.first] + tracks.samples.time_s[found.first]
    begin = np.searchsorted(time_s, time_s[end] + back_s[0])
    when_s = np.maximum(time_s[end, None] + back_s, time_s[begin, None])

    gradient_mm_km = np.interp(when_s, time_s, found.vertical_mm_km)
    step_m = epoch_s * np.interp(when_s[:, :-1], time_s, np.nan_to_num(tracks.rate_mm_s[found.first])) / 1e3
    delay_m = np.pad(-np.cumsum(step_m[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    by_gradient, by_delay = np.split(np.array([*responses(settings, epoch_s).values()]).T, 2)
    errors_m = np.round(np.abs(gradient_mm_km @ by_gradient) + np.abs(delay_m @ by_delay), 7)

    arcs = np.cumsum(starts(tracks.samples.arc[found.first], tracks.samples.arc[found.second]))
    whole = (arcs[begin] == arcs[end]) & (time_s[end] - time_s[begin] == -back_s[0])
    return _Flights(found.first[end], found.second[end], errors_m, ~whole)

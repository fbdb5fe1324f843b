"""Approaches flown along measured gradients, each as they were in the minutes before an epoch."""

import math
from collections import Counter, defaultdict
from functools import lru_cache

import numpy as np

from iono_pipeline.analyses.approach.settings import HEIGHTS_M, ApproachSettings
from iono_pipeline.analyses.counting import Counting
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Block
from iono_pipeline.analyses.strata import Cells
from iono_pipeline.columns import Array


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


def fly(block: Block, tracks: Tracks, method: str, settings: ApproachSettings) -> Partial:
    """The ground station is the gradient's first, and the aircraft flies up or down it, whichever is worse."""
    epoch_s, samples, flown, tallies = tracks.settings.epoch_s, tracks.samples, defaultdict(list), Counter[str]()
    weights, back = responses(settings, epoch_s), np.arange(1 - _epochs(settings, epoch_s), 1)
    matrix, due = np.array([*weights.values()]).T, tracks.anchored & (tracks.time_s % settings.every_s < epoch_s)
    for row_at in tracks.satellites():
        found = tracks.gradients(row_at, method)
        line, end = np.nonzero(np.isfinite(found.vertical_mm_km) & due)
        span = line[:, None], np.maximum(end[:, None] + back, 0)
        gradient, first, second = found.vertical_mm_km[span], found.first[span], found.second[span]
        whole = (end + back[0] >= 0) & np.isfinite(gradient).all(axis=1)
        for rows in (first, second):
            whole &= (samples.arc[rows] == samples.arc[rows[:, -1:]]).all(axis=1)
        # The calm before a front is too uncertain on a short baseline, so one epoch that is clear admits the flight.
        uncertain = whole & found.too_uncertain[span].all(axis=1)
        tallies.update(approaches_across_a_gap=int((~whole).sum()), approaches_too_uncertain=int(uncertain.sum()))
        whole &= ~uncertain
        delay_m = samples.vertical_delay_m[first[whole]]
        spatial_m, temporal_m = gradient[whole] @ matrix[: len(back)], (delay_m - delay_m[:, -1:]) @ matrix[len(back) :]
        flown["errors"].append(np.round(np.abs(spatial_m) + np.abs(temporal_m), 7))
        flown["ends"].append(np.column_stack([first[whole, -1], second[whole, -1]]))
    if not flown:
        return Partial()
    ends = np.concatenate(flown["ends"])
    order = np.lexsort(ends.T[::-1])
    ends, errors_m = ends[order], np.concatenate(flown["errors"])[order].T.copy()

    def count(own: Array, cells: Cells) -> Partial:
        counting = Counting(cells, lambda row: tracks.found.describe_pair(*ends[own[row]]))
        for (constants, model, height_m), values in zip(weights, errors_m, strict=True):
            counting.add(f"{method} {constants} {model}", height_m, values[own])
        return counting.partial()

    return tracks.found.by_stratum(block, count, *ends.T).with_tallies({**tallies, "approaches_flown": len(ends)})

"""Finding the steep changes on each satellite, and the other stations that the same change passed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gbas.front import find_pattern

PATTERN_S = 600  # on each side of the steepest rate
_FAINTEST_SHARE = 0.25  # a faint ripple can have the same shape


@dataclass(frozen=True, eq=False)
class Crossing:
    """A steep change of one satellite's delay, with an entry for each station that saw it; the steepest is first.

    It passed each at `time_s`, between the rows `before` and `after` of the samples. `correlation` is how like the
    first's its rates were. The first's rate stayed above half of its peak for `steep_s`, and `is_cut` if an arc ends at
    the peak. `epoch` is that of the peak.
    """

    epoch: int
    steep_s: float
    is_cut: bool
    stations: Array
    time_s: Array
    before: Array
    after: Array
    rate_mm_s: Array
    correlation: Array


@dataclass(frozen=True, eq=False)
class _Rates:
    """One satellite from some stations, with a line for each and a column for each epoch.

    The vertical rate is from that epoch to the next, and starts from the row `before`.
    """

    stations: Array
    rate_mm_s: Array
    before: Array


def find_crossings(tracks: Tracks, from_s: float, to_s: float) -> Iterator[Crossing]:
    """Each is reported once in a neighbourhood, at the track on which it is steepest."""
    settings = tracks.settings
    lag, half = (math.ceil(span_s / settings.epoch_s) for span_s in (settings.front_lag_s, PATTERN_S))
    near = np.eye(len(tracks.places), dtype=bool)
    first, second = tracks.pairs_within(settings.front_radius_km).T
    near[first, second] = near[second, first] = True
    in_span = (tracks.time_s >= from_s) & (tracks.time_s < to_s)
    for track in np.unique(tracks.track[np.abs(tracks.rate_mm_s) >= settings.front_rate_mm_s]):
        before = np.maximum.accumulate(tracks.row_at[:, track], axis=1)
        every = _Rates(np.arange(len(before)), np.where(before >= 0, tracks.rate_mm_s[before], np.nan), before)
        for sign in (1, -1):
            steepness = np.nan_to_num(sign * every.rate_mm_s)
            steepest = maximum_filter1d(steepness, 2 * lag + 1, axis=1, mode="constant")
            peaks = (steepness == steepest) & (steepness >= settings.front_rate_mm_s) & in_span
            peaks[:, 1:] &= steepness[:, 1:] != steepness[:, :-1]  # a rate may span several epochs
            for station, epoch in zip(*np.nonzero(peaks), strict=True):
                if steepest[near[station], epoch].max() <= steepness[station, epoch]:
                    others = np.flatnonzero(near[station] & (every.stations != station))
                    yield _matched(tracks, _around(every, np.append(station, others), epoch, lag + half), epoch, half)


def _around(every: _Rates, stations: Array, epoch: int, reach: int) -> _Rates:
    """Some stations' epochs within `reach` of one, with no rate beyond the ends of the block."""
    span = np.arange(epoch - reach, epoch + reach + 1)
    inside = (span >= 0) & (span < every.before.shape[1])
    cut = np.ix_(stations, np.where(inside, span, 0))
    return _Rates(stations, np.where(inside, every.rate_mm_s[cut], np.nan), every.before[cut])


def _matched(tracks: Tracks, around: _Rates, epoch: int, half: int) -> Crossing:
    """The crossing in the middle of the first line, with those of the other lines that are like it."""
    epoch_s, middle = tracks.settings.epoch_s, around.before.shape[1] // 2
    pattern = around.rate_mm_s[0, middle - half : middle + half + 1]
    steep_s = _half_height_epochs(pattern) * epoch_s
    place, correlation = np.full(len(around.stations), float(middle)), np.ones(len(around.stations))
    if len(around.stations) > 1:
        possible = _may_be_the_same(tracks, around, steep_s)
        likeness = find_pattern(pattern, around.rate_mm_s[1:], possible[1:, half:-half])
        place[1:], correlation[1:] = likeness.place + half, likeness.correlation
    nearest = np.arange(len(place)), np.floor(np.nan_to_num(place) + 0.5).astype(int)
    rate_mm_s, before = around.rate_mm_s[nearest], around.before[nearest]
    alike = (correlation >= tracks.settings.front_correlation) & (rate_mm_s / pattern[half] > _FAINTEST_SHARE)
    return Crossing(
        epoch=epoch,
        steep_s=steep_s,
        is_cut=bool(np.isnan(pattern[half - 1 : half + 2]).any()),
        stations=around.stations[alike],
        # A rate belongs to the middle of its epoch and the next.
        time_s=tracks.time_s[epoch] + (place[alike] - middle + 0.5) * epoch_s,
        before=before[alike],
        after=tracks.following[before[alike]],
        rate_mm_s=np.abs(rate_mm_s[alike]),
        correlation=correlation[alike],
    )


def _may_be_the_same(tracks: Tracks, around: _Rates, steep_s: float) -> Array:
    """Where each station could have met the crossing in the middle of the first line, since fronts can come in trains.

    The same crossing has about the same delay, once the stations' usual difference is taken off. It does not lie behind
    a gap, in which it may have been lost, and no gap cuts into it.
    """
    middle, missing = around.before.shape[1] // 2, np.isnan(around.rate_mm_s)
    delay_m = np.ma.array(tracks.samples.vertical_delay_m[around.before], mask=missing)
    delay_m -= np.ma.median(delay_m - delay_m[0], axis=1, keepdims=True)
    alike = np.abs(delay_m - delay_m[0, middle]) <= abs(around.rate_mm_s[0, middle]) * steep_s / 1e3
    gaps = np.cumsum(missing, axis=1)
    cut = maximum_filter1d(missing, int(steep_s // tracks.settings.epoch_s) | 1, axis=1)
    share = around.rate_mm_s / around.rate_mm_s[0, middle]
    return (
        _nearest_crest(alike.filled(False) & (share > _FAINTEST_SHARE), share) & (gaps == gaps[:, [middle - 1]]) & ~cut
    )


def _nearest_crest(steep: Array, share: Array) -> Array:
    """Of the runs of `steep` in each line, the one whose peak is nearest to the middle, unless the next is not twice as
    far. The crests of a wave are all alike, and the wrong one would give any speed."""
    nearest, middle = np.zeros_like(steep), steep.shape[1] // 2
    for line in np.flatnonzero(steep.any(axis=1)):
        crests = [run for run in runs(starts(steep[line])) if steep[line, run.start]]
        away = np.abs([run.start + share[line, run].argmax() - middle for run in crests])
        if (away <= 2 * away.min()).sum() == 1:
            nearest[line, crests[away.argmin()]] = True
    return nearest


def _half_height_epochs(pattern: Array) -> int:
    """For how many epochs around the middle the rate stays above half of its peak there."""
    half = len(pattern) // 2
    gentle = np.flatnonzero(np.pad(~(pattern / pattern[half] >= 0.5), 1, constant_values=True)) - 1
    return int(gentle[gentle > half].min() - gentle[gentle < half].max() - 1)

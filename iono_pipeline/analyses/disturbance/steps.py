"""The steps of slant delay that ROTI and AATR are made of, and the breaks in which there are none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, Grid, stretches
from iono_pipeline.gnss.signals import METRES_PER_TECU, SATELLITE_NAMES
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

STEP_S = 30.0
LONGEST_BREAK_S = 1200.0
_LONGEST_PAUSE_S, _LEAST_TRACKS_IN_A_PAUSE = 120.0, 4


@dataclass(frozen=True, eq=False)
class Steps(Columns):
    """Each begins at `time_s`, lasts `span_s` and lies within one arc. Its elevation is the mean of its ends."""

    satellite: Array
    time_s: Array
    span_s: Array
    rate_tecu_min: Array
    elevation_deg: Array


@dataclass(frozen=True, eq=False)
class Breaks(Columns):
    """From an arc's last sample to the satellite's next. If none follows soon, both times are the last sample's."""

    satellite: Array
    start_s: Array
    end_s: Array


@dataclass(frozen=True, eq=False)
class _Ends(Columns):
    """The delay at the times at which steps begin and end."""

    satellite: Array
    arc: Array
    time_s: Array
    slant_delay_m: Array
    elevation_deg: Array


def steps_of(station: StationTruth) -> Steps:
    """Steps of 30 s, one after another. Where the sampling is slower, they are of one sampling interval."""
    samples, parts = station.samples, []
    for stretch in stretches(station.grid.epochs_s(samples.time_s)):
        interval_s = stretch.grid.interval_s
        grid = Grid(max(interval_s, STEP_S), stretch.grid.phase_s)
        ends = _interpolated(samples, grid, interval_s) if grid.interval_s % interval_s else _sampled(samples, grid)
        is_step = np.abs(np.diff(ends.time_s) - grid.interval_s) <= GRID_TOLERANCE_S
        is_step &= ~starts(ends.satellite, ends.arc)[1:]
        is_step &= (ends.time_s[:-1] >= stretch.start_s) & (ends.time_s[:-1] < stretch.end_s)
        first = np.flatnonzero(is_step)
        change_tecu = (ends.slant_delay_m[first + 1] - ends.slant_delay_m[first]) / METRES_PER_TECU
        steps = Steps(
            ends.satellite[first],
            ends.time_s[first],
            np.full(len(first), grid.interval_s),
            change_tecu * 60 / grid.interval_s,
            (ends.elevation_deg[first] + ends.elevation_deg[first + 1]) / 2,
        )
        parts.append(steps)
    return Steps.concatenate(parts)


def _sampled(samples: Supertruth, grid: Grid) -> _Ends:
    ends = _Ends(samples.satellite, samples.arc, samples.time_s, samples.slant_delay_m, samples.elevation_deg)
    on_grid = grid.holds(samples.time_s)
    return ends if on_grid.all() else ends.take(on_grid)


def _interpolated(samples: Supertruth, grid: Grid, interval_s: float) -> _Ends:
    """For an interval such as 20 s, which does not divide a step. Only neighbouring samples of an arc are joined."""
    time_s = samples.time_s
    next_end_s = np.ceil((time_s - grid.phase_s) / grid.interval_s) * grid.interval_s + grid.phase_s
    gap_s = np.diff(time_s, append=np.inf)
    is_joined = np.append(~starts(samples.satellite, samples.arc)[1:], False) & (gap_s <= interval_s + GRID_TOLERANCE_S)
    rows = np.flatnonzero((next_end_s == time_s) | (is_joined & (next_end_s < time_s + gap_s)))
    following = np.where(next_end_s[rows] == time_s[rows], rows, rows + 1)
    weight = (next_end_s[rows] - time_s[rows]) / np.where(following > rows, gap_s[rows], 1)

    def between(values: Array) -> Array:
        return values[rows] + weight * (values[following] - values[rows])

    delay_m, elevation_deg = between(samples.slant_delay_m), between(samples.elevation_deg)
    return _Ends(samples.satellite[rows], samples.arc[rows], next_end_s[rows], delay_m, elevation_deg)


def breaks_of(station: StationTruth, min_elevation_deg: float, exclusions: Sequence[Exclusion]) -> Breaks:
    """The ends of arcs, apart from those of a setting satellite, of the station's data, at a pause and at an exclusion.

    An end counts if the satellite is back within 20 minutes. It also counts if the satellite stood above
    `min_elevation_deg`, and the station has any other sample in those 20 minutes.
    """
    samples = station.samples
    last = np.flatnonzero(np.append(starts(samples.satellite, samples.arc)[1:], True))
    following = np.minimum(last + 1, len(samples) - 1)
    satellite, last_s, next_s = samples.satellite[last], samples.time_s[last], samples.time_s[following]
    returns = (following > last) & (samples.satellite[following] == satellite) & (next_s - last_s <= LONGEST_BREAK_S)
    epochs_s = np.append(station.grid.epochs_s(samples.time_s), np.inf)
    last_epoch_s = station.grid.snap(last_s)
    next_epoch_s = epochs_s[np.searchsorted(epochs_s, last_epoch_s, side="right")]
    is_high = samples.elevation_deg[last] >= min_elevation_deg
    counted = returns | (is_high & (next_epoch_s - last_s <= LONGEST_BREAK_S))
    is_back_at_once = returns & (station.grid.snap(next_s) == next_epoch_s)
    counted &= ~_at_a_pause(last_epoch_s, next_epoch_s, is_back_at_once, station.grid.interval_s)
    for exclusion in exclusions:
        if exclusion.station in (None, station.station):
            its_own = np.array([exclusion.satellite in (None, name) for name in SATELLITE_NAMES[satellite]])
            counted &= ~(its_own & (last_s < exclusion.start_s) & (exclusion.start_s <= next_epoch_s))
    return Breaks(satellite, last_s, np.where(returns, next_s, last_s)).take(counted)


def _at_a_pause(last_epoch_s: Array, next_epoch_s: Array, is_back_at_once: Array, interval_s: float) -> Array:
    """Which ends of arcs are due only to a few epochs that the whole station lacks, as between two daily files.

    The ionosphere does not take several tracks at one epoch and give them all back at another.
    """
    gap_s = next_epoch_s - last_epoch_s
    paused = is_back_at_once & (gap_s > interval_s + GRID_TOLERANCE_S) & (gap_s <= _LONGEST_PAUSE_S)
    epochs_s, tracks = np.unique(last_epoch_s[paused], return_counts=True)
    return paused & np.isin(last_epoch_s, epochs_s[tracks >= _LEAST_TRACKS_IN_A_PAUSE])

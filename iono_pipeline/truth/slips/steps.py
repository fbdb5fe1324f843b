"""The steps from one sample of a satellite to its next, and which of them are cut so far."""

from enum import IntEnum

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, POWER_FAILURE
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, local_interval_s
from iono_pipeline.stats.running import group_median, local_sigma, neighbour_median
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.slips.odds import Witness
from iono_pipeline.truth.windows import differences, rows_near

# Reaches of sliding windows, in samples on each side.
NOISE_REACH = 15
_DELAY_TREND_REACH, _DELAY_NOISE_REACH = 2, 6


class Cut(IntEnum):
    """Why a sample begins a new arc."""

    NONE = 0
    GAP = 1
    SIGNAL_CHANGE = 2
    FLAGGED = 3
    CARRIER_JUMP = 4
    WHOLE_CYCLES = 5
    CODE_DISAGREES = 6
    UNVERIFIED = 7
    THIRD_CARRIER = 8


UNFLAGGED_SLIPS = (Cut.CARRIER_JUMP, Cut.WHOLE_CYCLES, Cut.CODE_DISAGREES, Cut.THIRD_CARRIER)


def announced(flags: Array) -> Array:
    """Where a carrier's own flags say that its count of cycles may have changed since the row before."""
    return (flags & (LOST_LOCK | POWER_FAILURE) > 0) | starts(flags & HALF_CYCLE)


class Steps:
    """Begins with the cuts that need no test: gaps, changes of signal, and the receiver's own flags.

    `first_held` marks the steps through which the first carrier kept lock, by the receiver's word.
    """

    def __init__(self, data: Measurements, max_gap_s: float) -> None:
        self.data = data
        self.epoch, self.epochs = data.epochs.number, len(data.epochs)
        self.interval_s = local_interval_s(data.epochs.time_s)[self.epoch]
        self.delay_m = data.carrier_delay_m
        elapsed_s = np.diff(data.time_s, prepend=-np.inf)
        # Noise and trends are judged along a whole pass, which a slip or a short gap does not end.
        self.new_pass = starts(data.satellite) | (elapsed_s > 10 * np.maximum(self.interval_s, 30))
        self.length_s = np.where(self.new_pass, self.interval_s, elapsed_s)

        self.cut = np.zeros(len(data), np.int8)
        missed = (np.diff(self.epoch, prepend=-1) > 1) & (elapsed_s > 1.5 * self.interval_s)
        too_long = elapsed_s > np.maximum(max_gap_s, 1.5 * self.interval_s) + GRID_TOLERANCE_S
        gap = self.new_pass | missed | too_long
        self.first_held = ~(gap | starts(data.first_signal) | announced(data.first_flags))
        self.paired = data.paired
        self.mark(gap | ~self.paired | starts(self.paired), Cut.GAP)
        self.mark(starts(data.signals, data.first_signal, data.second_signal), Cut.SIGNAL_CHANGE)
        self.mark(announced(data.flags), Cut.FLAGGED)
        self._last_delay_jumps: tuple[Array, Witness] | None = None

    def mark(self, where: Array, reason: Cut) -> None:
        self.cut[where & (self.cut == 0)] = reason

    def mark_rows(self, rows: Array, reason: Cut) -> None:
        self.cut[rows[self.cut[rows] == 0]] = reason

    def of(self, values: Array) -> Array:
        """The change of a quantity over each step; NaN where the step is cut."""
        change = differences(values)
        change[self.cut > 0] = np.nan
        return change

    def epoch_median(self, values: Array, width: float = np.inf) -> Array:
        return group_median(values, self.epoch, self.epochs, width)[self.epoch]

    def epoch_median_at(self, values: Array, rows: Array, width: float = np.inf) -> Array:
        """`epoch_median(values, width)[rows]`, quicker where the rows are of few epochs."""
        wanted = np.zeros(self.epochs, bool)
        wanted[self.epoch[rows]] = True
        members, number = np.flatnonzero(wanted[self.epoch]), np.cumsum(wanted) - 1
        medians = group_median(values[members], number[self.epoch[members]], number[-1] + 1, width)
        return medians[number[self.epoch[rows]]]

    def epoch_count(self, where: Array) -> Array:
        return np.bincount(self.epoch[where], minlength=self.epochs)[self.epoch]

    def trend(self, changes: Array, reach: int) -> Array:
        """The change that the neighbouring steps predict for each one."""
        return _trend(changes, self.length_s, self.new_pass, reach)

    def noise(self, jumps: Array, reach: int, unknown: Array | float) -> Array:
        sigma = local_sigma(jumps, self.new_pass, reach)
        np.copyto(sigma, unknown, where=np.isnan(sigma))
        return sigma

    def delay_jumps(self) -> Witness:
        """How far each step of delay stands out from its neighbours. Call it again after further cuts."""
        is_cut, reach = self.cut > 0, _DELAY_TREND_REACH + _DELAY_NOISE_REACH
        change_m = self.of(self.delay_m)
        if self._last_delay_jumps is None:
            jumps = _jumps(change_m, self.length_s, self.new_pass)
        else:  # only the steps near the new cuts can have changed
            was_cut, before = self._last_delay_jumps
            new_cuts = np.flatnonzero(is_cut != was_cut)
            changed, near = rows_near(new_cuts, reach, len(is_cut)), rows_near(new_cuts, 2 * reach, len(is_cut))
            redone = _jumps(change_m[near], self.length_s[near], self.new_pass[near])
            redone, jumps = (
                redone.take(np.searchsorted(near, changed)),
                Witness(before.jump.copy(), before.sigma.copy()),
            )
            jumps.jump[changed], jumps.sigma[changed] = redone.jump, redone.sigma
        self._last_delay_jumps = is_cut, jumps
        return jumps


def _trend(changes: Array, length_s: Array, new_pass: Array, reach: int) -> Array:
    rate = neighbour_median(changes / length_s, new_pass, reach)
    rate[np.isnan(rate)] = 0
    return rate * length_s


def _jumps(change_m: Array, length_s: Array, new_pass: Array) -> Witness:
    jump_m = change_m - _trend(change_m, length_s, new_pass, _DELAY_TREND_REACH)
    sigma_m = local_sigma(jump_m, new_pass, _DELAY_NOISE_REACH)
    sigma_m[np.isnan(sigma_m)] = 0.1
    return Witness(jump_m, np.maximum(sigma_m, 0.005))

"""The steps from one sample of a satellite to its next, and which of them are cut so far."""

from enum import IntEnum

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, POWER_FAILURE
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, local_interval_s
from iono_pipeline.stats.running import group_median, local_sigma, neighbour_median
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.slips.odds import Witness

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

    def mark(self, where: Array, reason: Cut) -> None:
        self.cut[where & (self.cut == 0)] = reason

    def of(self, values: Array) -> Array:
        """The change of a quantity over each step; NaN where the step is cut."""
        return np.where(self.cut == 0, np.diff(values, prepend=np.nan), np.nan)

    def epoch_median(self, values: Array, width: float = np.inf) -> Array:
        return group_median(values, self.epoch, self.epochs, width)[self.epoch]

    def epoch_count(self, where: Array) -> Array:
        return np.bincount(self.epoch[where], minlength=self.epochs)[self.epoch]

    def trend(self, changes: Array, reach: int) -> Array:
        """The change that the neighbouring steps predict for each one."""
        rate = neighbour_median(changes / self.length_s, self.new_pass, reach)
        return np.where(np.isnan(rate), 0, rate) * self.length_s

    def noise(self, jumps: Array, reach: int, unknown: Array | float) -> Array:
        sigma = local_sigma(jumps, self.new_pass, reach)
        return np.where(np.isnan(sigma), unknown, sigma)

    def delay_jumps(self) -> Witness:
        """How far each step of delay stands out from its neighbours."""
        change_m = self.of(self.delay_m)
        jump_m = change_m - self.trend(change_m, _DELAY_TREND_REACH)
        return Witness(jump_m, np.maximum(self.noise(jump_m, _DELAY_NOISE_REACH, unknown=0.1), 0.005))

"""The slip tests that rest on code: the Melbourne-Wübbena combination and the code delay."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import HALF_CYCLE
from iono_pipeline.gnss.signals import LIGHT_M_S
from iono_pipeline.stats.evidence import log_odds
from iono_pipeline.stats.running import group_median
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.odds import Witness, slip_log_odds, window_shift
from iono_pipeline.truth.slips.steps import NOISE_REACH, Cut, Steps
from iono_pipeline.truth.slips.third import cut_third_carrier_slips

_SHIFT_REACH, _LONG_REACH, _TROUBLE_REACH = 12, 40, 6
_LANE_FLOOR = 0.08
_CLOCK_JUMP_M = 250.0
_SMALLEST_HIDDEN_SLIP_M = 0.5  # just under (3, 4) cycles, the least that barely moves the ionosphere-free carrier
_SMALLEST_SHARED_SLIP_M = 0.12  # between (1, 1) and (2, 2)
_SMOOTHING_S = 150.0
_DIVERGENCE_LOG_ODDS = 2.0
_ROUNDS = 12


def clock_jumps_m(steps: Steps, wide_lane_m: Array) -> Array:
    """The running sum of the steps that some receivers put in the clock of the code and not of the carrier."""
    changes_m = np.where(steps.new_pass, np.nan, np.diff(wide_lane_m, prepend=np.nan))
    common_m = group_median(changes_m, steps.epoch, steps.epochs)
    if not (np.abs(common_m) > _CLOCK_JUMP_M).any():
        return np.zeros(len(changes_m))
    shared = group_median(np.abs(changes_m - common_m[steps.epoch]), steps.epoch, steps.epochs) < 5
    shared &= np.bincount(steps.epoch[np.isfinite(changes_m)], minlength=steps.epochs) > 1
    milliseconds_m = np.rint(common_m / LIGHT_M_S * 1e3) * LIGHT_M_S / 1e3
    jumps_m = np.where(np.abs(common_m - milliseconds_m) < 10, milliseconds_m, common_m)
    return np.cumsum(np.where(shared & (np.abs(common_m) > _CLOCK_JUMP_M), jumps_m, 0))[steps.epoch]


class _Noisy:
    """A quantity that holds code noise, seen by its single steps and by the shift of its mean across them."""

    def __init__(self, steps: Steps, values: Array, floor: float, reach: int = _SHIFT_REACH) -> None:
        self._steps, self._values, self.reach = steps, values, reach
        change = steps.of(values)
        self.step = Witness(change, np.maximum(steps.noise(change, NOISE_REACH, unknown=5 * floor), floor))
        # Multipath does not average out as white noise does, so the scatter of the shifts is measured too.
        self._cuts = -1
        self._update()
        self._wander = np.clip(steps.noise(self._shift, 3 * reach, unknown=0), floor, 2 * self.step.sigma)

    def _update(self) -> None:
        """No cut is ever undone, so the same number of cuts means the same arcs."""
        if (cuts := int(np.count_nonzero(self._steps.cut))) != self._cuts:
            self._shift, variance = window_shift(self._values, self._steps.cut > 0, self.reach)
            self._cuts, self._white_sigma = cuts, self.step.sigma * np.sqrt(variance / 2)

    def shift(self, doubt: Array | float = 0) -> Witness:
        """Within the arcs as they now are."""
        self._update()
        return Witness(self._shift, np.fmax(self._white_sigma, self._wander + doubt))


@dataclass(frozen=True, eq=False)
class _Lag:
    """How many cycles the ionosphere itself may move the wide lane's step and its shift."""

    step: Array
    shift: Array


def cut_wide_lane_slips(
    steps: Steps, wide_lane: Array, carrier: Witness, delay: Witness, sky: Sky, least_odds: float
) -> None:
    """Cut where a whole number of cycles explains all three witnesses."""
    data = steps.data
    lane = _Noisy(steps, wide_lane, _LANE_FLOOR)
    lag = _smoothing_lag(steps, lane.step.jump, carrier, sky)

    _cut_shared_slips(steps, lane, delay)
    cut_third_carrier_slips(steps, carrier, lane.shift(lag.shift), delay)

    # A flare lifts every satellite at once, and then no single jump is remarkable.
    delay = replace(delay, sigma=np.fmax(delay.sigma, steps.epoch_median(np.abs(delay.jump))))
    signals = (data.first_hz, data.second_hz, data.flags & HALF_CYCLE > 0, least_odds)
    single = replace(lane.step, sigma=lane.step.sigma + lag.step)
    steps.mark(slip_log_odds(carrier, single, delay, *signals) > least_odds, Cut.WHOLE_CYCLES)
    # Short windows separate slips that follow one another, and long ones see through noisy code.
    for seen in (lane, _Noisy(steps, wide_lane, _LANE_FLOOR, _LONG_REACH)):
        # A slip shifts the means at the steps near it too. So cut at the likeliest, then look again.
        for _ in range(_ROUNDS):
            odds = np.where(steps.cut == 0, slip_log_odds(carrier, seen.shift(lag.shift), delay, *signals), 0)
            if not (odds > least_odds).any():
                break
            steps.mark((odds > least_odds) & (odds == maximum_filter1d(odds, 2 * seen.reach + 1)), Cut.WHOLE_CYCLES)
        steps.mark(odds > least_odds, Cut.WHOLE_CYCLES)

    # Amid other slips, a jump that the wide lane is too noisy to clear is far more likely one more of them.
    cuts = (steps.cut > 0) & steps.paired
    troubled = convolve1d(cuts.astype(int), np.ones(2 * _TROUBLE_REACH + 1, int), mode="constant") >= 3
    stands_out = np.abs(delay.jump) > np.maximum(0.3, 5 * delay.sigma)
    steps.mark(troubled & stands_out & (lane.shift().sigma > 1), Cut.UNVERIFIED)


def _cut_shared_slips(steps: Steps, lane: _Noisy, delay: Witness) -> None:
    """The same slip on most satellites passes for a clock step. Unlike a flare it moves the wide lane, and at once."""
    moved = np.minimum(np.abs(steps.epoch_median(lane.shift().jump)), np.abs(steps.epoch_median(lane.step.jump)))
    stands_out = steps.epoch_median(np.abs(delay.jump) / delay.sigma) > 4
    suspects = ((steps.epoch_count(steps.cut == 0) >= 4) & (moved > 0.75)) | (stands_out & (moved > 0.5))
    if suspects.any():
        steps.mark(suspects & ~_gradual(steps), Cut.WHOLE_CYCLES)


def _gradual(steps: Steps) -> Array:
    """Where a change that the satellites share shows in the steps beside it too, as a flare's does."""
    step_m = steps.of(steps.delay_m)
    change_m = step_m - steps.trend(step_m, _SHIFT_REACH)
    now_m, adjacent_m = steps.epoch_median(change_m), steps.epoch_median(steps.trend(change_m, 1))
    return (np.abs(now_m) > 0.1) & (adjacent_m * np.sign(now_m) > 0.3 * np.abs(now_m))


def _smoothing_lag(steps: Steps, lane_step: Array, carrier: Witness, sky: Sky) -> _Lag:
    """Carrier-smoothed code follows the ionosphere late, so there a real change does move the wide lane.

    The effect is measured on changes too large for noise and too small for a slip that spares the carrier.
    """
    step_m = steps.of(steps.delay_m)
    change_m = step_m - steps.trend(step_m, _SHIFT_REACH)
    size_m = np.nan_to_num(np.abs(change_m))
    telling = (size_m > 0.1) & (size_m < _SMALLEST_HIDDEN_SLIP_M) & (np.abs(carrier.jump) < size_m / 4)
    telling &= np.isfinite(lane_step) & (sky.elevation_deg > 25)
    ratios = lane_step[telling] / change_m[telling]
    if len(np.unique(steps.epoch[telling])) < 4 or np.quantile(ratios, 0.25) < 0.3:
        return _Lag(np.zeros(len(step_m)), np.zeros(len(step_m)))
    cycles_per_m = np.median(ratios)
    sustained_m = np.sign(step_m) * np.fmin(np.abs(step_m), np.abs(steps.trend(step_m, 1)))
    shift_m = np.nan_to_num(np.abs(window_shift(sustained_m, steps.new_pass, _SHIFT_REACH)[0]))
    return _Lag(cycles_per_m * size_m, cycles_per_m * shift_m * _SMOOTHING_S / steps.interval_s)


def cut_code_disagreements(steps: Steps, delay: Witness, divergence_m: Array) -> None:
    """A real jump of delay shows in the code too. Without code, the slips that spare the carrier go unseen."""
    suspects = (np.abs(delay.jump) > np.maximum(_SMALLEST_HIDDEN_SLIP_M, 5 * delay.sigma)) & (steps.cut == 0)
    shared_m = steps.epoch_median(delay.jump)
    shared = np.abs(shared_m) > np.maximum(_SMALLEST_SHARED_SLIP_M, 5 * steps.epoch_median(delay.sigma))
    if not (suspects | shared).any():
        return
    shift = _Noisy(steps, steps.delay_m - steps.data.code_delay_m, floor=0.15).shift()
    # Equal cycles on both carriers of every satellite pass for a clock step, and spare the wide lane.
    weight = np.where(
        np.isfinite(shift.jump) & (np.abs(delay.jump - shared_m) < np.abs(shared_m) / 2), shift.sigma**-2, 0
    )
    total = np.bincount(steps.epoch, weight)[steps.epoch]
    pooled_m = np.bincount(steps.epoch, weight * np.nan_to_num(shift.jump))[steps.epoch] / np.maximum(total, 1e-9)
    odds = total * (pooled_m**2 - (pooled_m - shared_m) ** 2) / 2
    steps.mark(shared & (odds > 2) & ~_gradual(steps), Cut.CODE_DISAGREES)

    explained = np.abs(shift.jump - delay.jump) < np.abs(delay.jump) / 3
    steps.mark(suspects & explained & (np.abs(shift.jump) > 4 * shift.sigma), Cut.CODE_DISAGREES)
    steps.mark(suspects & np.isnan(shift.jump), Cut.UNVERIFIED)
    if (suspects := suspects & (steps.cut == 0)).any():
        _cut_half_divergences(steps, suspects, delay, divergence_m, shift)


def _cut_half_divergences(steps: Steps, suspects: Array, delay: Witness, divergence_m: Array, code: Witness) -> None:
    """A hard slip moves the divergence by half of its false step. That shows where the second code is too noisy.

    Smoothed code misses all of a real step at first, and not half.
    """
    gap = _Noisy(steps, steps.delay_m - divergence_m, floor=0.04)
    shift, half_m = gap.shift(), delay.jump / 2
    odds = log_odds(shift.jump, half_m, shift.sigma) + log_odds(code.jump, delay.jump, code.sigma)
    lagging = log_odds(gap.step.jump, delay.jump, gap.step.sigma, otherwise=half_m) > 1
    steps.mark(suspects & (odds > _DIVERGENCE_LOG_ODDS) & ~lagging, Cut.CODE_DISAGREES)

"""The slip tests that rest on code: the Melbourne-Wübbena combination and the code delay."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import HALF_CYCLE
from iono_pipeline.gnss.signals import LIGHT_M_S
from iono_pipeline.stats.evidence import log_odds
from iono_pipeline.stats.running import group_median
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.odds import Witness, possible_slips, slip_log_odds, window_shift
from iono_pipeline.truth.slips.steps import NOISE_REACH, Cut, Steps
from iono_pipeline.truth.slips.third import cut_third_carrier_slips
from iono_pipeline.truth.windows import differences, local_sigma_at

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
    changes_m = np.where(steps.new_pass, np.nan, differences(wide_lane_m))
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
        self._steps, self._values, self._floor, self.reach = steps, values, floor, reach
        change = steps.of(values)
        self.step = Witness(change, np.maximum(steps.noise(change, NOISE_REACH, unknown=5 * floor), floor))
        self._cuts = -1
        self._update()
        # Multipath does not average out as white noise does, so the scatter of the shifts is measured too. That is
        # costly, and is done only for the rows that are asked for.
        self._first_shift, self._wander = self._shift, np.full(len(values), np.nan)

    def _update(self) -> None:
        """No cut is ever undone, so the same number of cuts means the same arcs."""
        if (cuts := int(np.count_nonzero(self._steps.cut))) != self._cuts:
            self._shift, variance = window_shift(self._values, self._steps.cut > 0, self.reach)
            self._cuts, self._white_sigma = cuts, self.step.sigma * np.sqrt(variance / 2)

    def shift(self, rows: Array, doubt: Array | float = 0) -> Witness:
        """The shift at these rows, within the arcs as they now are. `doubt` adds to the sigma of each."""
        self._update()
        new = rows[np.isnan(self._wander[rows])]
        wander = local_sigma_at(self._first_shift, self._steps.new_pass, 3 * self.reach, new)
        self._wander[new] = np.clip(np.where(np.isnan(wander), 0, wander), self._floor, 2 * self.step.sigma[new])
        return Witness(self._shift[rows], np.fmax(self._white_sigma[rows], self._wander[rows] + doubt))

    def sharpest_shift(self, doubt: Array | float = 0) -> Witness:
        """The shift at every row, with the least sigma that `shift` could give it."""
        self._update()
        return Witness(self._shift, np.fmax(self._white_sigma, self._floor + doubt))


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
    cut_third_carrier_slips(steps, carrier, lambda rows: lane.shift(rows, lag.shift[rows]), delay)

    # A flare lifts every satellite at once, and then no single jump is remarkable.
    delay = replace(delay, sigma=np.fmax(delay.sigma, steps.epoch_median(np.abs(delay.jump))))
    signals = (data.first_hz, data.second_hz, data.flags & HALF_CYCLE > 0)
    single = replace(lane.step, sigma=lane.step.sigma + lag.step)
    steps.mark(slip_log_odds(carrier, single, delay, *signals, least_odds) > least_odds, Cut.WHOLE_CYCLES)

    def odds_by_shift(seen: _Noisy) -> Array:
        rows = possible_slips(carrier, seen.sharpest_shift(lag.shift), delay, least_odds)
        rows = rows[steps.cut[rows] == 0]
        witnesses = carrier.take(rows), seen.shift(rows, lag.shift[rows]), delay.take(rows)
        first_hz, second_hz, half_cycles = (column[rows] for column in signals)
        odds = np.zeros(len(data))
        odds[rows] = slip_log_odds(*witnesses, first_hz, second_hz, half_cycles, least_odds)
        return odds

    # Short windows separate slips that follow one another, and long ones see through noisy code.
    for seen in (lane, _Noisy(steps, wide_lane, _LANE_FLOOR, _LONG_REACH)):
        # A slip shifts the means at the steps near it too. So cut at the likeliest, then look again.
        for _ in range(_ROUNDS):
            odds = odds_by_shift(seen)
            if not (odds > least_odds).any():
                break
            steps.mark((odds > least_odds) & (odds == maximum_filter1d(odds, 2 * seen.reach + 1)), Cut.WHOLE_CYCLES)
        steps.mark(odds > least_odds, Cut.WHOLE_CYCLES)
    _cut_unverified_amid_slips(steps, lane, delay)


def _cut_unverified_amid_slips(steps: Steps, lane: _Noisy, delay: Witness) -> None:
    """Amid other slips, a jump that the wide lane is too noisy to clear is far more likely one more of them."""
    rows = np.flatnonzero(np.abs(delay.jump) > np.maximum(0.3, 5 * delay.sigma))
    cuts = np.flatnonzero((steps.cut > 0) & steps.paired)
    cuts_near = np.searchsorted(cuts, rows + _TROUBLE_REACH + 1) - np.searchsorted(cuts, rows - _TROUBLE_REACH)
    if len(rows := rows[cuts_near >= 3]):
        steps.mark_rows(rows[lane.shift(rows).sigma > 1], Cut.UNVERIFIED)


def _cut_shared_slips(steps: Steps, lane: _Noisy, delay: Witness) -> None:
    """The same slip on most satellites passes for a clock step. Unlike a flare it moves the wide lane, and at once."""
    moved = np.abs(steps.epoch_median(lane.sharpest_shift().jump))
    if not len(rows := np.flatnonzero(moved > 0.5)):
        return
    moved = np.minimum(moved[rows], np.abs(steps.epoch_median_at(lane.step.jump, rows)))
    stands_out = steps.epoch_median_at(np.abs(delay.jump) / delay.sigma, rows) > 4
    suspects = rows[((steps.epoch_count(steps.cut == 0)[rows] >= 4) & (moved > 0.75)) | (stands_out & (moved > 0.5))]
    if len(suspects):
        steps.mark_rows(suspects[~_gradual(steps)[suspects]], Cut.WHOLE_CYCLES)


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
    size_m = np.fmax(np.abs(change_m), 0)  # NaN becomes 0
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
    suspects = np.abs(delay.jump) > np.maximum(_SMALLEST_HIDDEN_SLIP_M, 5 * delay.sigma)
    suspects = np.flatnonzero(suspects & (steps.cut == 0))
    shared_m = steps.epoch_median(delay.jump)
    shared = np.flatnonzero(np.abs(shared_m) > _SMALLEST_SHARED_SLIP_M)
    shared = shared[np.abs(shared_m[shared]) > 5 * steps.epoch_median_at(delay.sigma, shared)]
    if not len(suspects) and not len(shared):
        return
    code = _Noisy(steps, steps.delay_m - steps.data.code_delay_m, floor=0.15)
    shift, jump_m = code.shift(suspects), delay.jump[suspects]
    if len(shared):
        _cut_equal_slips(steps, shared, delay.jump[shared], shared_m[shared], code.shift(shared))

    explained = np.abs(shift.jump - jump_m) < np.abs(jump_m) / 3
    steps.mark_rows(suspects[explained & (np.abs(shift.jump) > 4 * shift.sigma)], Cut.CODE_DISAGREES)
    steps.mark_rows(suspects[np.isnan(shift.jump)], Cut.UNVERIFIED)
    if (uncut := steps.cut[suspects] == 0).any():
        _cut_half_divergences(steps, suspects[uncut], jump_m[uncut], divergence_m, shift.take(uncut))


def _cut_equal_slips(steps: Steps, rows: Array, jump_m: Array, shared_m: Array, code: Witness) -> None:
    """Cut the epochs whose satellites share a jump of delay that their codes, taken together, deny.

    Equal cycles on both carriers of every satellite pass for a clock step, and spare the wide lane. `rows` are all
    those of the suspect epochs.
    """
    epoch = steps.epoch[rows]
    weight = np.where(np.isfinite(code.jump) & (np.abs(jump_m - shared_m) < np.abs(shared_m) / 2), code.sigma**-2, 0)
    total = np.bincount(epoch, weight)[epoch]
    pooled_m = np.bincount(epoch, weight * np.nan_to_num(code.jump))[epoch] / np.maximum(total, 1e-9)
    odds = total * (pooled_m**2 - (pooled_m - shared_m) ** 2) / 2
    if len(denied := rows[odds > 2]):
        steps.mark_rows(denied[~_gradual(steps)[denied]], Cut.CODE_DISAGREES)


def _cut_half_divergences(steps: Steps, rows: Array, jump_m: Array, divergence_m: Array, code: Witness) -> None:
    """Cut those of `rows` at which the divergence moves by half of the jump, as it does at a slip of both carriers.

    That shows where the second code is too noisy. Smoothed code misses all of a real step at first, and not half.
    """
    gap = _Noisy(steps, steps.delay_m - divergence_m, floor=0.04)
    shift, step, half_m = gap.shift(rows), gap.step.take(rows), jump_m / 2
    odds = log_odds(shift.jump, half_m, shift.sigma) + log_odds(code.jump, jump_m, code.sigma)
    lagging = log_odds(step.jump, jump_m, step.sigma, otherwise=half_m) > 1
    steps.mark_rows(rows[(odds > _DIVERGENCE_LOG_ODDS) & ~lagging], Cut.CODE_DISAGREES)

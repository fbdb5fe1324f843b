"""Carrying the delay across a break in the second carrier, where it can be shown that the first one held.

On the first carrier alone, a slip looks just like ionosphere. Two things tell them apart once the second carrier is
back. It returns a whole number of its cycles away from where the first one has led the delay, unless the first one
slipped. And the code on both sides of the break asks for one level.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.observations import HALF_CYCLE
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S, delay_scale
from iono_pipeline.stats.evidence import log_odds, wrapped
from iono_pipeline.stats.running import local_sigma, neighbour_median
from iono_pipeline.truth.divergence import (
    SMALLEST_SLIP_M,
    SPAN_S,
    TO_CLEAR_A_JUMP,
    TO_DOUBT_A_STEP,
    TOO_SUDDEN_S,
    WANDER_REACH,
    divergence_shifts,
    odds_of_real,
)
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.slips.carrier import SHARE_OF_DELAY_STEP
from iono_pipeline.truth.slips.odds import Witness, window_shift
from iono_pipeline.truth.slips.search import Slips
from iono_pipeline.truth.slips.steps import Cut
from iono_pipeline.truth.spare_steps import SpareSteps
from iono_pipeline.truth.windows import differences, local_sigma_at, rows_near, rows_of_spans, run_numbers

# The doubt that the model of the path, and the chance of a slip, may each leave in a bridge's change of delay.
_MOST_MODEL_SIGMA_M, _MOST_SLIP_RISK_M = 0.2, 0.08
_SHARE_OF_STEEPEST = 0.15  # a steep bridge bears more: this much of its largest step, and twice that from the model
_MOST_STEP_NOISE_M = 0.03
_MISFIT_SIGMAS = 4.0
_CLOSURE_NOISE_M = 0.012
_CODE_SPAN_S, _CODE_FLOOR_M = 360.0, 0.04
# Log odds of a slip of the first carrier by one cycle: in a break that the receiver announced, in one that the slip
# tests found, and in one that a spare carrier spans. Larger slips are rarer in proportion.
_PRIOR_ANNOUNCED, _PRIOR_UNANNOUNCED, _PRIOR_CHECKED = -4.0, -1.0, -12.0
_MOST_FROM_DELAY = 4.0
_TROUBLE_REACH, _JUMP_TREND_REACH, _JUMP_NOISE_REACH = 20, 2, 6
_LARGE_JUMP_M = 0.3
MINOR_SHARE = 1 / 3  # a jump of less than this share of the steps beside it is the curve of a steep track
_CYCLES = np.array([cycles for cycles in range(-12, 13) if cycles])
_ANNOUNCED = (Cut.GAP, Cut.SIGNAL_CHANGE, Cut.FLAGGED)


class Basis(IntEnum):
    """What measured the change of delay into a sample. Stores hold these numbers."""

    PAIR = 0
    SPARE_CARRIER = 1
    FIRST_CARRIER = 2


@dataclass(frozen=True, eq=False)
class Bridged(Columns):
    """For each sample: the carrier delay, continuous across every bridge, and NaN where nothing measured it.

    `cut` says why an arc begins. Samples share a level until `new_level`, which can span arcs. `doubt_m` is the
    uncertainty that the step into a sample adds to that level.
    """

    delay_m: Array
    cut: Array
    new_level: Array
    basis: Array
    doubt_m: Array


@dataclass(frozen=True, eq=False)
class _Breaks(Columns):
    """Runs of cut steps between two arcs, from the row `last` of one to the row `first` of the next.

    `misfit_m` is what the second carrier says of the change beyond the spare steps, less whole cycles of `cycle_m`.
    """

    last: Array
    first: Array
    steepest_m: Array
    noise_m: Array
    sigma_m: Array
    misfit_m: Array
    cycle_m: Array
    announced: Array
    checked: Array

    def rows(self) -> tuple[Array, Array]:
        """The rows that their steps lead into, and the break of each."""
        return rows_of_spans(self.last + 1, self.first + 1), np.repeat(np.arange(len(self)), self.first - self.last)


def bridge(data: Measurements, slips: Slips, spare: SpareSteps, settings: ArcSettings) -> Bridged:
    """The carrier delay, continued across the breaks that can be bridged.

    An arc goes on across a loss that the receiver announced. At a slip it ends, and only the level is handed on.
    """
    breaks = _find_breaks(data, slips, spare, settings.max_bridge_s)
    step_m = np.zeros(len(data))
    step_m[spare.row] = spare.step_m
    risk_m = np.zeros(0)
    while len(breaks):  # refusing one bridge changes the code that the bridges near it are judged on
        risk_m = _slip_risk_m(data, slips, breaks, step_m)
        holds = risk_m <= np.maximum(_MOST_SLIP_RISK_M, _SHARE_OF_STEEPEST * breaks.steepest_m)
        if holds.all():
            break
        breaks, risk_m = breaks.take(holds), risk_m[holds]

    # Where the whole number of cycles is beyond doubt, the second carrier gives the change exactly.
    closed = breaks.sigma_m < breaks.cycle_m / (2 * _MISFIT_SIGMAS)
    closed &= np.isfinite(breaks.misfit_m)
    rows, its_break = breaks.rows()
    step_m[rows] += np.where(closed, breaks.misfit_m / (breaks.first - breaks.last), 0)[its_break]

    cut, new_level = slips.cut.copy(), slips.cut > 0
    # On a calm track, the noise of the first carrier alone would be taken for the ionosphere's.
    steep = breaks.steepest_m >= settings.steep_mm_s / 1e3 * np.maximum(slips.steps.interval_s[breaks.first], 30)
    precise = (breaks.noise_m <= _MOST_STEP_NOISE_M) | (closed & (breaks.first - breaks.last == 1))
    goes_on = breaks.announced & (steep | precise)
    cut[rows[goes_on[its_break]]], new_level[rows] = Cut.NONE, False
    basis = np.zeros(len(data), np.uint8)
    basis[rows] = np.where(spare.checked[np.searchsorted(spare.row, rows)], Basis.SPARE_CARRIER, Basis.FIRST_CARRIER)
    doubt_m = np.zeros(len(data))
    doubt_m[breaks.first] = np.hypot(risk_m, np.where(closed, 0, breaks.sigma_m))
    return Bridged(_joined_delay_m(slips, breaks, step_m), cut, new_level, basis, doubt_m)


def _find_breaks(data: Measurements, slips: Slips, spare: SpareSteps, max_bridge_s: float) -> _Breaks:
    """The breaks that spare steps span, and at whose end the second carrier does not contradict them."""
    firsts = np.flatnonzero(starts(spare.row - np.arange(len(spare))))
    counts = np.diff(firsts, append=len(spare))

    def total(values: Array) -> Array:
        return np.add.reduceat(values, firsts) if len(firsts) else values

    last = spare.row[firsts] - 1
    first = last + counts
    before, after = data.take(last), data.take(first)
    change_m = total(spare.step_m)
    # A lone step may be a slip, and must not vouch for itself. So it counts only as far as the one before it goes.
    size_m = np.abs(spare.step_m)
    earlier_m = np.abs(slips.steps.of(slips.steps.delay_m)[spare.row - 1])
    earlier_m = np.where(np.isnan(earlier_m), np.roll(size_m, 1) * (np.diff(spare.row, prepend=0) == 1), earlier_m)
    steepest_m = np.maximum.reduceat(np.minimum(size_m, earlier_m), firsts) if len(firsts) else size_m
    noise_m = np.sqrt(total(spare.noise_m**2) / counts)
    lag_m = SHARE_OF_DELAY_STEP / _MISFIT_SIGMAS * np.fmin(np.abs(spare.step_m[firsts + counts - 1]), 1)
    sigma_m = np.sqrt(counts * noise_m**2 + total(spare.drift_m) ** 2 + _CLOSURE_NOISE_M**2 + lag_m**2)
    halved = np.where((before.second_flags | after.second_flags) & HALF_CYCLE, 0.5, 1)
    cycle_m = halved * LIGHT_M_S / after.second_hz * delay_scale(after.first_hz, after.second_hz)
    misfit_m = wrapped(after.carrier_delay_m - before.carrier_delay_m - change_m, cycle_m)
    misfit_m[before.second_signal != after.second_signal] = np.nan
    announced = total(np.isin(slips.cut[spare.row], _ANNOUNCED).astype(int)) == counts
    checked = total(spare.checked.astype(int)) == counts

    # A lone sample amid losses is no footing: there the receiver may not be tracking at all.
    sound = np.append(slips.cut == 0, False)
    usable = sound[last] & sound[first + 1] & (after.time_s - before.time_s <= max_bridge_s)
    usable &= sigma_m <= np.maximum(_MOST_MODEL_SIGMA_M, 2 * _SHARE_OF_STEEPEST * steepest_m)
    # A spare carrier needs no help from a second one that is still settling.
    misfit_m[checked & (np.abs(misfit_m) > _MISFIT_SIGMAS * sigma_m)] = np.nan
    usable &= ~(np.abs(misfit_m) > _MISFIT_SIGMAS * sigma_m)
    return _Breaks(last, first, steepest_m, noise_m, sigma_m, misfit_m, cycle_m, announced, checked).take(usable)


def _joined_delay_m(slips: Slips, breaks: _Breaks, step_m: Array) -> Array:
    """The carrier delay, following `step_m` through the breaks and shifted after each so that it carries on."""
    delay_m = slips.steps.delay_m
    rows, its_break = breaks.rows()
    followed_m = np.cumsum(step_m[rows])
    ends = np.cumsum(breaks.first - breaks.last) - 1
    followed_m -= np.append(0, followed_m[ends[:-1]])[its_break]
    followed_m += delay_m[breaks.last][its_break]
    shifts_m = np.append(0, np.cumsum(followed_m[ends] - delay_m[breaks.first]))
    shift_m = np.repeat(shifts_m, np.diff(breaks.first, prepend=0, append=len(delay_m)))
    joined_m = delay_m + shift_m
    joined_m[rows] = followed_m + shift_m[breaks.last][its_break]
    return joined_m


def _slip_risk_m(data: Measurements, slips: Slips, breaks: _Breaks, step_m: Array) -> Array:
    """The root mean square of the false change that a slip of the first carrier may have put into each bridge."""
    delay_m = _joined_delay_m(slips, breaks, step_m)
    rows, its_break = breaks.rows()
    ended = slips.cut > 0
    ended[rows] = False
    code = _code_shifts(data, slips, breaks, delay_m, ended)
    jumps = _jumps(slips, delay_m, ended, rows)
    order = np.lexsort((-np.abs(jumps.jump), its_break))
    jump = jumps.take(order[starts(its_break[order])])  # the sharpest of each break

    after = data.take(breaks.first)
    false_m = (-LIGHT_M_S / after.first_hz * after.first_scale)[:, None]  # for each cycle
    pair_m = (LIGHT_M_S / after.first_hz * delay_scale(after.first_hz, after.second_hz))[:, None]
    # The slips to weigh: small ones, and those that would explain the sharpest jump.
    large = np.rint(jump.jump[:, None] / false_m) + np.arange(-3, 4)
    cycles = np.column_stack([np.tile(_CYCLES, (len(breaks), 1)), np.where(np.abs(large) > _CYCLES[-1], large, np.nan)])
    false_step_m, misfit_m = cycles * false_m, breaks.misfit_m[:, None]

    prior = np.where(breaks.checked, _PRIOR_CHECKED, np.where(breaks.announced, _PRIOR_ANNOUNCED, _PRIOR_UNANNOUNCED))
    odds = np.logaddexp(prior, np.where(breaks.checked, -np.inf, _log_slips_expected(slips, breaks)))
    odds = odds[:, None] - np.log(np.abs(cycles))
    left_m = wrapped(misfit_m - cycles * (pair_m - false_m), breaks.cycle_m[:, None])
    odds += log_odds(misfit_m, misfit_m - left_m, breaks.sigma_m[:, None])
    odds += log_odds(code.jump[:, None], -false_step_m, code.sigma[:, None])
    # A slip need not lie at the sharpest jump. The delay is never enough to convict one, since it may be real.
    sigma_m = jump.sigma[:, None]
    from_delay = np.maximum(
        log_odds(jump.jump[:, None], false_step_m, sigma_m), log_odds(0 * sigma_m, false_step_m, sigma_m)
    )
    odds += np.minimum(from_delay, _MOST_FROM_DELAY)

    chance = np.nan_to_num(np.exp(odds))
    risk_m = np.sqrt(np.nansum(chance * false_step_m**2, axis=1) / (1 + chance.sum(axis=1)))
    refuted = np.abs(code.jump) > np.hypot(_MISFIT_SIGMAS * code.sigma, 2 * breaks.sigma_m)
    refuted |= _has_unconfirmed_jump(data, slips, breaks, delay_m, ended, jumps, code)
    return np.where(refuted & ~breaks.checked, np.inf, risk_m)


def _log_slips_expected(slips: Slips, breaks: _Breaks) -> Array:
    """The log of how many slips of one size each break would hold, at the rate of the unflagged slips around it."""
    slipped = np.flatnonzero(slips.unflagged)
    before = np.searchsorted(slipped, breaks.last + 1) - np.searchsorted(slipped, breaks.last + 1 - _TROUBLE_REACH)
    after = np.searchsorted(slipped, breaks.first + 1 + _TROUBLE_REACH) - np.searchsorted(slipped, breaks.first + 1)
    expected = (before + after) / (2 * _TROUBLE_REACH) * (breaks.first - breaks.last) / 2
    return np.log(np.clip(expected, 1e-9, 1))


def _code_shifts(data: Measurements, slips: Slips, breaks: _Breaks, delay_m: Array, ended: Array) -> Witness:
    """How much more the delay changed across each break by the code than by the bridge; NaN without the same codes."""
    reach = round(_CODE_SPAN_S / np.median(slips.steps.interval_s[breaks.first]))
    reach = int(np.clip(reach, 4, 40))
    usable = slips.steps.paired.copy()
    usable[breaks.rows()[0]], usable[breaks.first] = False, True
    rows = np.flatnonzero(usable)
    # The scatter is of the shifts within three reaches, and each of those needs one more.
    rows = rows[rows_near(np.searchsorted(rows, breaks.first), 4 * reach + 1, len(rows))]
    at = np.searchsorted(rows, breaks.first)

    # Both codes less the first carrier hold only delay and noise.
    first_share, second_share = (L1_HZ / data.first_hz[rows]) ** 2, (L1_HZ / data.second_hz[rows]) ** 2
    carrier_m = data.first_carrier_m[rows] - slips.clock_jumps_m[rows]
    both_m = data.first_code_m[rows] + data.second_code_m[rows] - 2 * carrier_m
    excess_m = (both_m - (3 * first_share + second_share) * delay_m[rows]) / (first_share + second_share)

    new_run = starts(run_numbers(ended, rows), data.signals[rows])
    new_pass = starts(run_numbers(slips.steps.new_pass, rows))
    shift_m, variance = window_shift(excess_m, new_run, reach)
    step_sigma_m = local_sigma_at(np.where(new_run, np.nan, differences(excess_m)), new_pass, 15, at)
    # Multipath does not average out as white noise does, so the scatter of the shifts nearby counts too.
    wander_m = local_sigma_at(shift_m, new_pass, 3 * reach, at)
    white_m = step_sigma_m * np.sqrt(variance[at] / 2)
    return Witness(shift_m[at], np.maximum(np.maximum(white_m, np.fmin(wander_m, 2 * step_sigma_m)), _CODE_FLOOR_M))


def _jumps(slips: Slips, delay_m: Array, ended: Array, rows: Array) -> Witness:
    """How far the step into each of `rows` stands out from its neighbours, and how far they do."""
    near = rows_near(rows, _JUMP_TREND_REACH + _JUMP_NOISE_REACH, len(delay_m))
    new_pass = slips.steps.new_pass[near]
    step_m = np.where(ended[near], np.nan, delay_m[near] - delay_m[near - 1])
    jump_m = step_m - np.nan_to_num(neighbour_median(step_m, new_pass, _JUMP_TREND_REACH))
    sigma_m = np.fmax(local_sigma(jump_m, new_pass, _JUMP_NOISE_REACH), 0.02)
    return Witness(jump_m, sigma_m).take(np.searchsorted(near, rows))


def _has_unconfirmed_jump(
    data: Measurements, slips: Slips, breaks: _Breaks, delay_m: Array, ended: Array, jumps: Witness, code: Witness
) -> Array:
    """Whether each break of several steps has a jump that its own code denies, or that no code can vouch for.

    Two slips within one break can cancel, and so hide from every test across it.
    """
    rows, its_break = breaks.rows()
    jump_m, step_m = jumps.jump, delay_m[rows] - delay_m[rows - 1]
    beside_m = np.abs(delay_m[rows + 1] - delay_m[rows - 2] - step_m) / 2
    sudden = slips.steps.length_s[rows] <= TOO_SUDDEN_S
    suspect = np.abs(jump_m) > np.maximum(np.where(sudden, SMALLEST_SLIP_M, _LARGE_JUMP_M), 5 * jumps.sigma)
    suspect &= (np.abs(step_m) > (1 + MINOR_SHARE) * beside_m) & (breaks.first - breaks.last > 1)[its_break]
    if not suspect.any():
        return np.zeros(len(breaks), bool)
    reach = int(np.clip(round(SPAN_S / np.median(slips.steps.interval_s[rows])), 1, 40))
    rows, its_break, jump_m, sudden = rows[suspect], its_break[suspect], jump_m[suspect], sudden[suspect]
    near = rows_near(rows, WANDER_REACH + reach + 1, len(delay_m))
    new_run, at = ended[near] | starts(data.first_code[near]), np.searchsorted(near, rows)
    track = delay_m[near], slips.divergence_m[near], new_run, slips.steps.new_pass[near]
    lasting = odds_of_real(divergence_shifts(*track, reach).take(at), jump_m)
    at_once = odds_of_real(divergence_shifts(*track, 1).take(at), jump_m)
    seen_across = code.sigma[its_break] < np.abs(jump_m) / (2 * _MISFIT_SIGMAS)
    doubted = (lasting < np.where(seen_across, TO_DOUBT_A_STEP, TO_CLEAR_A_JUMP)) | (at_once < TO_DOUBT_A_STEP)
    return np.bincount(its_break, doubted | sudden, len(breaks)) > 0

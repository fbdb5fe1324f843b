"""How much better a whole-cycle slip explains a step than no slip does.

A slip of (n1, n2) cycles moves the ionosphere-free carrier, the wide lane and the delay by known amounts. Some
pairs hide from each one, but none hides from all three.
"""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import filling_kernel, kernel_part
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S

# The delay can point to a slip or clear a suspicion, but it counts only once the other two favour the slip.
_LEAST_INDEPENDENT_EVIDENCE = 0.7
_DEGREES_OF_FREEDOM = 5.0
_EXPONENT = (_DEGREES_OF_FREEDOM + 1) / 2
_SUSPICIOUS_SIGMAS = 1.5
_U = np.uint64  # an unsigned index spares the test for a negative one
_CHUNK = 512  # rows at a time, so that their sums stay in the first-level cache


@dataclass(frozen=True, eq=False)
class Witness(Columns):
    """The jump that a quantity shows at each step, and its noise. A jump of NaN gives no evidence."""

    jump: Array
    sigma: Array


def slip_log_odds(
    carrier: Witness,
    wide_lane: Witness,
    delay: Witness,
    first_hz: Array,
    second_hz: Array,
    half_cycles: Array,
    least: float,
) -> Array:
    """The log likelihood ratio of the best pair, under heavy-tailed noise. Jumps are in m, cycles and m.

    A ratio of `least` or less may be given as 0.
    """
    rows = possible_slips(carrier, wide_lane, delay, least)
    witnesses = (carrier.jump, carrier.sigma, wide_lane.jump, wide_lane.sigma, delay.jump, delay.sigma)
    odds = np.zeros(len(carrier))
    _fill_log_odds(*witnesses, first_hz, second_hz, half_cycles, rows, odds)
    return odds


def possible_slips(carrier: Witness, wide_lane: Witness, delay: Witness, least: float) -> Array:
    """The rows whose jumps are large enough for log odds above `least`. Larger sigmas never add a row."""
    witnesses = (carrier.jump, carrier.sigma, wide_lane.jump, wide_lane.sigma, delay.jump, delay.sigma)
    possible = np.empty(len(carrier), bool)
    _mark_possible(*witnesses, 0.999 * math.exp(least / _EXPONENT), possible)
    return np.flatnonzero(possible)


@kernel_part
def _best_ratio(jump: float, sigma: float) -> float:
    """The ratio of `_evidence` for a slip that explains the jump exactly."""
    ratio = 1 + jump * jump / (_DEGREES_OF_FREEDOM * sigma * sigma)
    return 1.0 if math.isnan(ratio) else ratio


@kernel_part
def _evidence(jump: float, expected: float, sigma: float) -> float:
    spread = _DEGREES_OF_FREEDOM * sigma * sigma
    ratio = (spread + jump * jump) / (spread + (jump - expected) ** 2)
    return 0.0 if math.isnan(ratio) else _EXPONENT * math.log(ratio)


@filling_kernel
def _mark_possible(
    carrier: Array,
    carrier_sigma: Array,
    lane: Array,
    lane_sigma: Array,
    delay: Array,
    delay_sigma: Array,
    least_ratio: float,
    possible: Array,
) -> None:
    for i in range(len(carrier)):
        best = _best_ratio(carrier[i], carrier_sigma[i]) * _best_ratio(lane[i], lane_sigma[i])
        suspicious = (abs(carrier[i]) > _SUSPICIOUS_SIGMAS * carrier_sigma[i]) | (abs(lane[i]) > lane_sigma[i])
        possible[i] = suspicious & (best * _best_ratio(delay[i], delay_sigma[i]) >= least_ratio)


@filling_kernel
def _fill_log_odds(
    carrier: Array,
    carrier_sigma: Array,
    lane: Array,
    lane_sigma: Array,
    delay: Array,
    delay_sigma: Array,
    first_hz: Array,
    second_hz: Array,
    half_cycles: Array,
    rows: Array,
    odds: Array,
) -> None:
    for i in rows:
        f1, f2 = first_hz[i], second_hz[i]
        # What a cycle on both carriers, and a cycle of wide lane (one less on the second), does to each witness.
        carrier_both, carrier_lane = LIGHT_M_S / (f1 + f2), LIGHT_M_S * f2 / (f1 * f1 - f2 * f2)
        scale = 1 / ((L1_HZ / f2) ** 2 - (L1_HZ / f1) ** 2)
        delay_both, delay_lane = scale * LIGHT_M_S * (1 / f1 - 1 / f2), scale * LIGHT_M_S / f2
        unit = 0.5 if half_cycles[i] else 1.0
        for offset in range(-1, 2):
            cycles = unit * (offset + (0.0 if math.isnan(lane[i]) else np.rint(lane[i] / unit)))
            for guess in (
                (carrier[i] - carrier_lane * cycles) / carrier_both,
                (delay[i] - delay_lane * cycles) / delay_both,
            ):
                for both in (np.floor(guess), np.floor(guess) + 1):
                    if not math.isnan(both):
                        found = _evidence(carrier[i], carrier_both * both + carrier_lane * cycles, carrier_sigma[i])
                        found += _evidence(lane[i], cycles, lane_sigma[i])
                        seen = _evidence(delay[i], delay_both * both + delay_lane * cycles, delay_sigma[i])
                        if found > _LEAST_INDEPENDENT_EVIDENCE:
                            odds[i] = max(odds[i], found + seen)


def window_shift(values: Array, first: Array, reach: int) -> tuple[Array, Array]:
    """Mean of up to `reach` values from each row on, less the mean of as many before it, within its run.

    The second array is the shift's variance for independent values of unit variance.
    """
    shift, variance = np.empty(len(values)), np.empty(len(values))
    known, behind, ahead = np.empty((3, len(values) + 1), np.int32)
    padded, (before, after), counts = np.zeros(len(values) + 2 * reach), np.empty((2, _CHUNK)), np.empty((2, _CHUNK))
    _shift(values, first, reach, padded, known, behind, ahead, before, after, counts, shift, variance)
    return shift, variance


@filling_kernel
def _shift(
    values: Array,
    first: Array,
    reach: int,
    padded: Array,
    known: Array,
    behind: Array,
    ahead: Array,
    before: Array,
    after: Array,
    counts: Array,
    shift: Array,
    variance: Array,
) -> None:
    """`known` counts the values before each row, and `behind` and `ahead` the rows of its two windows."""
    size, count, run = len(values), 0, 0
    known[0] = 0
    for i in range(size):
        padded[_U(reach + i)] = 0.0 if math.isnan(values[i]) else values[i]
        known[i + 1] = count = count + (not math.isnan(values[i]))
        run = 0 if first[i] else run
        behind[i], run = min(run, reach), run + 1
    run = 0
    for i in range(size - 1, -1, -1):
        run = 0 if first[_U(i)] else run + 1
        ahead[_U(i)] = min(run, reach)
    for start in range(0, size, _CHUNK):
        rows, back, forth = min(_CHUNK, size - start), behind[start:], ahead[start:]
        for i in range(rows):
            before[i] = after[i] = 0.0
        for k in range(reach):  # the inner loop runs along the rows, which lets it compile to vector instructions
            earlier, later = padded[start + reach - 1 - k :], padded[start + reach + k :]
            for i in range(rows):
                preceding, following = earlier[i], later[i]
                before[i] += preceding if k < back[i] else 0.0
                after[i] += following if k < forth[i] else 0.0
        for i in range(rows):
            row = _U(start + i)
            counts[0, i], counts[1, i] = known[row] - known[row - _U(back[i])], known[row + _U(forth[i])] - known[row]
        shifts, variances = shift[start:], variance[start:]
        for i in range(rows):
            count_before, count_after = counts[0, i], counts[1, i]
            both = (count_before > 0) & (count_after > 0)
            mean, spread = after[i] / count_after - before[i] / count_before, 1 / count_before + 1 / count_after
            shifts[i], variances[i] = mean if both else np.nan, spread if both else np.nan

"""How much better a whole-cycle slip explains a step than no slip does.

A slip of (n1, n2) cycles moves the ionosphere-free carrier, the wide lane and the delay by known amounts. Some
pairs hide from each one, but none hides from all three.
"""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import kernel
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S

# The delay can point to a slip or clear a suspicion, but it counts only once the other two favour the slip.
_LEAST_INDEPENDENT_EVIDENCE = 0.7
_DEGREES_OF_FREEDOM = 5.0
_SUSPICIOUS_SIGMAS = 1.5


@dataclass(frozen=True, eq=False)
class Witness(Columns):
    """The jump that a quantity shows at each step, and its noise. A jump of NaN gives no evidence."""

    jump: Array
    sigma: Array


def slip_log_odds(
    carrier: Witness, wide_lane: Witness, delay: Witness, first_hz: Array, second_hz: Array, half_cycles: Array
) -> Array:
    """The log likelihood ratio of the best pair, under heavy-tailed noise. Jumps are in m, cycles and m."""
    witnesses = (carrier.jump, carrier.sigma, wide_lane.jump, wide_lane.sigma, delay.jump, delay.sigma)
    return _log_odds(*witnesses, first_hz, second_hz, half_cycles)


@kernel
def _evidence(jump: float, expected: float, sigma: float) -> float:
    spread = _DEGREES_OF_FREEDOM * sigma * sigma
    ratio = (spread + jump * jump) / (spread + (jump - expected) ** 2)
    return 0.0 if math.isnan(ratio) else (_DEGREES_OF_FREEDOM + 1) / 2 * math.log(ratio)


@kernel
def _log_odds(
    carrier: Array,
    carrier_sigma: Array,
    lane: Array,
    lane_sigma: Array,
    delay: Array,
    delay_sigma: Array,
    first_hz: Array,
    second_hz: Array,
    half_cycles: Array,
) -> Array:
    odds = np.zeros(len(carrier))
    for i in range(len(carrier)):
        if not (abs(carrier[i]) > _SUSPICIOUS_SIGMAS * carrier_sigma[i] or abs(lane[i]) > lane_sigma[i]):
            continue
        one, two = first_hz[i], second_hz[i]
        # What a cycle on both carriers, and a cycle of wide lane (one less on the second), does to each witness.
        carrier_both, carrier_lane = LIGHT_M_S / (one + two), LIGHT_M_S * two / (one * one - two * two)
        scale = 1 / ((L1_HZ / two) ** 2 - (L1_HZ / one) ** 2)
        delay_both, delay_lane = scale * LIGHT_M_S * (1 / one - 1 / two), scale * LIGHT_M_S / two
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
    return odds


@kernel
def window_shift(values: Array, first: Array, reach: int) -> tuple[Array, Array]:
    """Mean of up to `reach` values from each row on, less the mean of as many before it, within its run.

    The second array is the shift's variance for independent values of unit variance.
    """
    shift, variance = np.full(len(values), np.nan), np.full(len(values), np.nan)
    for i in range(len(values)):
        if first[i]:
            continue
        before, after, count_before, count_after = 0.0, 0.0, 0, 0
        for k in range(i - 1, max(i - reach, 0) - 1, -1):
            if not math.isnan(values[k]):
                before, count_before = before + values[k], count_before + 1
            if first[k]:
                break
        for k in range(i, min(i + reach, len(values))):
            if first[k]:
                break
            if not math.isnan(values[k]):
                after, count_after = after + values[k], count_after + 1
        if count_before and count_after:
            shift[i] = after / count_after - before / count_before
            variance[i] = 1 / count_before + 1 / count_after
    return shift, variance

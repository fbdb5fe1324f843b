"""The slips that could have passed the slip tests, and what each would do to every witness."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S, delay_scale, frequency_hz

_L5_HZ = frequency_hz("G", "5")
_L1_M = LIGHT_M_S / L1_HZ
_SECOND_AND_THIRD_HZ = {"E": [(_L5_HZ, L2_HZ)], "C": [(L2_HZ, _L5_HZ), (_L5_HZ, L2_HZ)]}
_MOST_CYCLES = 80
_LARGEST_RANGE_JUMP_M = 0.5
# The least false step of a slip that spares the ionosphere-free carrier: (3, 4) cycles, on L1 and L2 or on L1 and L5.
HARD_SLIP_M = 0.5
THIRD_CYCLE_M = float(delay_scale(L1_HZ, _L5_HZ)) * LIGHT_M_S / _L5_HZ


@dataclass(frozen=True, eq=False)
class Suspects(Columns):
    """Each would add `false_m` to a step of the delay, and move the witnesses by the rest, all in metres.

    None moves the code delay. A `range_m` of NaN is a slip that the ionosphere-free carrier could not see.
    """

    false_m: Array
    divergence_m: Array
    third_m: Array
    range_m: Array


@cache
def slips_of_a_pair(system: str) -> Suspects:
    """Whole cycles on both carriers of a system's pair. GPS frequencies stand for those that lie close to them."""
    cycles = np.arange(-_MOST_CYCLES, _MOST_CYCLES + 1)
    first, second = (grid.ravel() for grid in np.meshgrid(cycles, cycles))
    parts = []
    for second_hz, third_hz in _SECOND_AND_THIRD_HZ.get(system, [(L2_HZ, _L5_HZ)]):
        false_m = delay_scale(L1_HZ, second_hz) * (first * _L1_M - second * LIGHT_M_S / second_hz)
        range_m = first * _L1_M + false_m
        every = Suspects(false_m, -first * _L1_M / 2, delay_scale(L1_HZ, third_hz) * first * _L1_M, range_m)
        # Of the larger ones, those that hide best from the ionosphere-free carrier stand for the rest.
        hidden = np.abs(range_m) < np.where(np.abs(false_m) < 2, _LARGEST_RANGE_JUMP_M, 0.06)
        parts.append(every.take(hidden & (false_m != 0)))
    return Suspects.concatenate(parts)


@cache
def slips_of_the_first_carrier() -> Suspects:
    """The slips that could lie in a step that the first carrier measured alone."""
    cycles = np.array([count for count in range(-_MOST_CYCLES, _MOST_CYCLES + 1) if count])
    unseen = np.full(len(cycles), np.nan)
    return Suspects(-cycles * _L1_M, -cycles * _L1_M / 2, unseen, unseen)


@cache
def shared_out_slips() -> Suspects:
    """Half of the smallest hard slip, as in the mean of two receivers whose tolerance is too loose to reject it.

    The witnesses come from the receiver that did not slip, or from the one that did.
    """
    false_m = np.array([-1, 1, -1, 1]) * HARD_SLIP_M / 2
    slipped = np.array([0, 0, 1, 1])
    return Suspects(false_m, slipped * false_m, -2.3 * slipped * false_m, np.full(4, np.nan))


def wholly_false(false_m: float) -> Suspects:
    """A step of any size that is not there, and that looks as much like a real one as a slip can."""
    return Suspects(*(np.array([value]) for value in (false_m, false_m / 2, 0.0, np.nan)))

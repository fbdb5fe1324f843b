"""Whether the code-carrier divergence saw a step that the first carrier measured alone.

A real change moves the divergence by all of itself, and a slip of that carrier by half.
"""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.stats.evidence import log_odds
from iono_pipeline.stats.running import local_sigma
from iono_pipeline.truth.slips.odds import Witness, window_shift
from iono_pipeline.truth.windows import differences

SPAN_S = 120.0
TO_CLEAR_A_JUMP, TO_DOUBT_A_STEP = 2.0, -1.0  # log odds of a real step
_NOISE_REACH, WANDER_REACH = 15, 150
# In a step this short, no ionosphere jumps by a cycle and is calm again in the next.
TOO_SUDDEN_S, SMALLEST_SLIP_M = 5.0, 0.15
_FLOOR_M = 0.03
_LAG_SHARE = 0.03  # of a step, as the code loop trails a steep change


def divergence_shifts(delay_m: Array, divergence_m: Array, new_run: Array, new_track: Array, reach: int) -> Witness:
    """For the step into each row, how far the divergence shifts against the delay over `reach` rows on each side.

    No shift is measured across a `new_run`, and no noise across a `new_track`.
    """
    gap_m = divergence_m - delay_m
    shift_m, variance = window_shift(gap_m, new_run, reach)
    noise_m = local_sigma(np.where(new_run, np.nan, differences(gap_m)), new_track, _NOISE_REACH)
    least_m = _FLOOR_M + _LAG_SHARE * np.abs(np.nan_to_num(differences(delay_m)))
    if reach > _NOISE_REACH:  # in fast data, multipath shows only in the scatter of the shifts themselves
        least_m = np.fmax(least_m, local_sigma(shift_m, new_track, WANDER_REACH))
    # Multipath averages out only half as well as white noise.
    return Witness(shift_m, np.maximum(noise_m * (variance / 2) ** 0.25, least_m))


def odds_of_real(shifts: Witness, jump_m: Array) -> Array:
    """The log odds that each jump is real and not a slip; 0 without code."""
    return -log_odds(shifts.jump, -jump_m / 2, shifts.sigma)

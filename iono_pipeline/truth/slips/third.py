"""The slip test on a third carrier. Two pairs give the same change of delay unless one of the three slips."""

from collections.abc import Callable

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.signals import LIGHT_M_S, delay_scale
from iono_pipeline.stats.evidence import log_odds, wrapped
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.slips.odds import Witness
from iono_pipeline.truth.slips.steps import NOISE_REACH, Cut, Steps, announced
from iono_pipeline.truth.windows import differences, local_sigma_at

_LEAST_MISMATCH_M = 0.15  # half of what the smallest slip causes
_NOISE_FLOOR_M = 0.01
_LEAST_LOG_ODDS = 1.0  # a slip is certain, and only its carrier is in doubt
_MOST_FROM_DELAY = 6.0


def third_steps_m(data: Measurements) -> Array:
    """The change of delay into each sample by the first and third carriers; NaN unless the third has kept lock."""
    held = ~starts(data.satellite, data.first_signal, data.third_signal) & ~announced(data.third_flags)
    return np.where(held, differences(data.third_delay_m), np.nan)


def cut_third_carrier_slips(
    steps: Steps, carrier: Witness, lane_at: Callable[[Array], Witness], delay: Witness
) -> None:
    """Where the pairs disagree, cut if a slip of the first two carriers explains it better than one of the third."""
    if (steps.data.third_signal < 0).all():
        return
    mismatch_m = steps.of(steps.delay_m) - third_steps_m(steps.data)
    rows = np.flatnonzero(np.abs(mismatch_m) > _LEAST_MISMATCH_M)
    if not len(rows):
        return
    sigma_m = local_sigma_at(mismatch_m, steps.new_pass, NOISE_REACH, rows)
    sigma_m = np.maximum(np.where(np.isnan(sigma_m), 0.05, sigma_m), _NOISE_FLOOR_M)
    mismatch_m, data = mismatch_m[rows], steps.data.take(rows)
    carrier, lane, delay = carrier.take(rows), lane_at(rows), delay.take(rows)

    # What one cycle on each carrier adds to the delay of each pair, and to the ionosphere-free carrier.
    scale, third_scale = delay_scale(data.first_hz, data.second_hz), delay_scale(data.first_hz, data.third_hz)
    first_m, second_m, third_m = (LIGHT_M_S / hertz for hertz in (data.first_hz, data.second_hz, data.third_hz))
    free_first_m, free_second_m = (
        data.ionosphere_free(first_m, 0 * first_m),
        data.ionosphere_free(0 * first_m, second_m),
    )
    third_alone_m = mismatch_m - wrapped(mismatch_m, third_scale * third_m)

    # A slip that has passed the carrier test leaves the ionosphere-free carrier nearly unmoved, which ties its cycles.
    second_per_first = -free_first_m / free_second_m
    guess = mismatch_m / ((scale - third_scale) * first_m - scale * second_m * second_per_first)
    best = np.full(len(rows), -np.inf)
    for first in (np.floor(guess), np.floor(guess) + 1):
        second = np.rint(((scale - third_scale) * first_m * first - mismatch_m) / (scale * second_m))
        false_step_m = scale * (first * first_m - second * second_m)
        odds = log_odds(mismatch_m, false_step_m - third_scale * first * first_m, sigma_m, third_alone_m)
        odds += log_odds(carrier.jump, first * free_first_m + second * free_second_m, carrier.sigma)
        odds += log_odds(lane.jump, first - second, lane.sigma)
        odds += np.minimum(log_odds(delay.jump, false_step_m, delay.sigma), _MOST_FROM_DELAY)
        best = np.maximum(best, odds)
    steps.mark_rows(rows[best > _LEAST_LOG_ODDS], Cut.THIRD_CARRIER)

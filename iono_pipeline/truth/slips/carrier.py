"""The slip test on the ionosphere-free carrier, less geometry, the receiver's clock and slow model errors."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.stats.running import median, robust_sigma
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.odds import Witness
from iono_pipeline.truth.slips.steps import NOISE_REACH, Cut, Steps

_TREND_REACH = 5
_ENOUGH_STEPS = 60
_DITHER_M = 0.1
# Tracking loops lag, and signals diffract, when the delay changes fast. Real days show about this share.
SHARE_OF_DELAY_STEP = 0.15


@dataclass(frozen=True, eq=False)
class CarrierTest:
    """For each step: the `jumps` of the ionosphere-free carrier, and the change of the receiver's clock, in metres.

    The clock is NaN where too few satellites agree on it.
    """

    jumps: Witness
    clock_step_m: Array


def cut_carrier_jumps(steps: Steps, sky: Sky, settings: ArcSettings) -> CarrierTest:
    """Cut the jumps that need no other witness, and return all jumps for the joint test."""
    data = steps.data
    residual_m = steps.of(data.ionosphere_free(data.first_carrier_m, data.second_carrier_m)) - sky.path_step_m
    rough_clock_m = steps.epoch_median(residual_m)
    residual_m -= rough_clock_m
    trend_m = steps.trend(residual_m, _TREND_REACH)
    dithered = robust_sigma(residual_m - trend_m) > _DITHER_M
    # Clock dither wanders within minutes, so only the adjacent steps predict it.
    jump_m = residual_m - (steps.trend(residual_m, 1) if dithered else _model_error_m(steps, residual_m, trend_m, sky))
    fine_clock_m = _clock_m(steps, jump_m, max(settings.slip_floor_m, 5 * np.nan_to_num(robust_sigma(jump_m))))
    jump_m -= fine_clock_m

    noise_m = np.where(jump_m == 0, np.nan, jump_m)  # the median satellite shows none of its noise
    overall_m = np.nan_to_num(robust_sigma(noise_m))
    usual_m = np.full(len(jump_m), 3 * overall_m if dithered else 0.05)
    for rows in runs(starts(data.satellite)):
        if rows.stop - rows.start > _ENOUGH_STEPS:
            usual_m[rows] = np.fmin(usual_m[rows.start], robust_sigma(noise_m[rows]))
    sigma_m = np.maximum(steps.noise(noise_m, NOISE_REACH, unknown=usual_m), max(0.004, overall_m / 2))
    ceiling_m = np.maximum(settings.slip_ceiling_m, settings.slip_sigmas * usual_m * (2 if dithered else 1))
    floor_m = settings.slip_floor_m + SHARE_OF_DELAY_STEP * np.fmin(np.abs(steps.of(steps.delay_m)), 1)
    limit_m = np.maximum(np.minimum(settings.slip_sigmas * sigma_m, ceiling_m), floor_m)

    jumped = np.abs(jump_m) > limit_m
    if dithered:  # there the adjacent steps would explain away a run of slips
        jumped |= np.abs(residual_m) > 20 * limit_m
    tested, agreeing = steps.epoch_count(np.isfinite(jump_m)), steps.epoch_count(np.isfinite(jump_m) & ~jumped)
    steps.mark(jumped, Cut.CARRIER_JUMP)
    # Three satellites do not agree by chance, however many others slip. Two may.
    no_clock = (agreeing < 2) | ((2 * agreeing < tested) & ((agreeing < 3) | dithered))
    steps.mark(no_clock, Cut.UNVERIFIED)
    jumps = Witness(jump_m, np.minimum(sigma_m, ceiling_m / 3))
    return CarrierTest(jumps, np.where(no_clock, np.nan, rough_clock_m + fine_clock_m))


def _clock_m(steps: Steps, jump_m: Array, width_m: float) -> Array:
    """The jump that most satellites share. Those whose delay runs smoothly decide, if two of them agree.

    Otherwise a majority that slips alike would pass for the clock, and the clean satellites would be cut.
    """
    delay = steps.delay_jumps()
    smooth_m = np.where(np.abs(delay.jump) < np.maximum(4 * delay.sigma, 0.04), jump_m, np.nan)
    clock_m = steps.epoch_median(smooth_m, width_m)
    unconfirmed = np.flatnonzero(steps.epoch_count(np.abs(smooth_m - clock_m) <= width_m / 2) < 2)
    clock_m[unconfirmed] = steps.epoch_median_at(jump_m, unconfirmed, width_m)
    return clock_m


def _model_error_m(steps: Steps, residual_m: Array, trend_m: Array, sky: Sky) -> Array:
    """The slow trend that a wrong position, orbit, clock drift or troposphere leaves in the steps.

    A receiver that slips at every epoch leaves a trend too, so no more is allowed than the day's usual one.
    """
    drift_m = np.zeros(len(residual_m))
    for rows in runs(starts(steps.data.satellite)):
        rates = (residual_m[rows] / steps.length_s[rows])[steps.cut[rows] == 0]
        if len(rates) > _ENOUGH_STEPS:
            drift_m[rows] = median(rates) * steps.length_s[rows]
    trend_m = trend_m - drift_m
    allowed_m = max(6 * np.nan_to_num(robust_sigma(trend_m)), 0.05) + sky.path_doubt_m
    return drift_m + np.clip(trend_m, -allowed_m, allowed_m)

"""The change of delay over a step that the usual pair of carriers could not measure.

A spare carrier gives it as exactly as the pair would. Failing that, the first carrier gives it alone: what is left of
its step after the modelled path and the receiver's clock, which the other satellites tell, is the ionosphere's.
"""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.signals import delay_scale
from iono_pipeline.stats.running import group_median
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.carrier import SHARE_OF_DELAY_STEP
from iono_pipeline.truth.slips.search import Slips
from iono_pipeline.truth.slips.steps import announced

_TREND_SPAN_S, _LEAST_TREND_STEPS = 450.0, 4
_TREND_REACH_S = 1800.0
_STEP_NOISE_FLOOR_M = 0.004
_SPARE_NOISE_M = 0.01
_SPARE_TOLERANCE_M = 0.08
_SATELLITES_FOR_A_CLOCK = 3


@dataclass(frozen=True, eq=False)
class SpareSteps(Columns):
    """One entry for each cut step through which the first carrier held. `row` is the sample that it leads into.

    `step_m` is the change of delay, or NaN. Its errors are `noise_m`, which differs from step to step, and `drift_m`,
    which adds up over a gap. It is `checked` if a spare carrier measured it, and agrees with the first carrier alone.
    """

    row: Array
    step_m: Array
    noise_m: Array
    drift_m: Array
    checked: Array


def spare_steps(data: Measurements, sky: Sky, slips: Slips) -> SpareSteps:
    steps = slips.steps
    row = np.flatnonzero((steps.cut > 0) & steps.first_held)
    before, after = data.take(row - 1), data.take(row)
    model = _model_errors(data, sky, slips, row)
    first_step_m = after.first_carrier_m - before.first_carrier_m
    path_step_m = sky.path_step_m[row] + model.trend_m
    spare_m = _spare_carrier_steps_m(before, after, announced(data.second_flags)[row], announced(data.third_flags)[row])

    # If every satellite changes signal at once, only the spare carriers can give the clock.
    clock_m = slips.carrier.clock_step_m[row]
    if np.isnan(clock_m).any():
        seen_m, epoch = first_step_m + spare_m / after.first_scale - path_step_m, steps.epoch[row]
        spare_clock_m = group_median(seen_m, epoch, steps.epochs, _SPARE_TOLERANCE_M)[epoch]
        agreeing = np.bincount(epoch, np.abs(seen_m - spare_clock_m) <= _SPARE_TOLERANCE_M)[epoch]
        clock_m = np.where(np.isnan(clock_m) & (agreeing >= _SATELLITES_FOR_A_CLOCK), spare_clock_m, clock_m)

    alone_m = (path_step_m + clock_m - first_step_m) * after.first_scale
    checked = np.abs(spare_m - alone_m) <= _SPARE_TOLERANCE_M + SHARE_OF_DELAY_STEP * np.fmin(np.abs(spare_m), 1)
    return SpareSteps(
        row,
        np.where(checked, spare_m, alone_m),
        np.where(checked, _SPARE_NOISE_M, model.noise_m),
        np.where(checked, 0, model.drift_m),
        checked,
    )


def _spare_carrier_steps_m(before: Measurements, after: Measurements, second_lost: Array, third_lost: Array) -> Array:
    """The change of delay by any other carrier that both ends of a step have, and that kept lock; else NaN."""
    step_m = np.full(len(after), np.nan)
    first_step_m = after.first_carrier_m - before.first_carrier_m
    # A carrier that has just changed its role has no history of flags in the new one, so only its own flags count.
    second_lost = np.where(after.second_signal == before.second_signal, second_lost, after.second_flags > 0)
    third_lost = np.where(after.third_signal == before.third_signal, third_lost, after.third_flags > 0)
    ways = (
        (after.third_signal == before.third_signal, before.third_carrier_m, True),
        (after.third_signal == before.second_signal, before.second_carrier_m, True),
        (after.second_signal == before.third_signal, before.third_carrier_m, False),
    )
    for same_signal, earlier_m, third_now in ways:
        later_m, hertz, lost = (
            (after.third_carrier_m, after.third_hz, third_lost)
            if third_now
            else (after.second_carrier_m, after.second_hz, second_lost)
        )
        found_m = (first_step_m - later_m + earlier_m) * delay_scale(after.first_hz, hertz)
        step_m = np.where(np.isnan(step_m) & same_signal & ~lost, found_m, step_m)
    return step_m


@dataclass(frozen=True, eq=False)
class _ModelErrors:
    """What the model of the path misses over a step: a slow `trend_m` known to `drift_m`, and `noise_m` about it."""

    trend_m: Array
    noise_m: Array
    drift_m: Array


def _model_errors(data: Measurements, sky: Sky, slips: Slips, row: Array) -> _ModelErrors:
    """For the steps into `row`, from the ionosphere-free carrier of the satellite's sound steps before and after."""
    steps = slips.steps
    free_m = data.ionosphere_free(data.first_carrier_m, data.second_carrier_m)
    rate_m_s = (steps.of(free_m) - sky.path_step_m - slips.carrier.clock_step_m) / steps.length_s
    sound = np.flatnonzero(np.isfinite(rate_m_s))
    # One axis for all satellites, on which a span of time never reaches from one to the next.
    elapsed_s = data.time_s - data.epochs.time_s[0]
    place_s = data.satellite[sound] * 1e6 + elapsed_s[sound]
    own_s = data.satellite[row] * 1e6 + elapsed_s[row]
    wanted = np.ceil(_TREND_SPAN_S / steps.interval_s[row]).astype(int)
    middle = np.searchsorted(sound, row)
    first = np.maximum(middle - wanted, np.searchsorted(place_s, own_s - _TREND_REACH_S))
    stop = np.minimum(middle + wanted, np.searchsorted(place_s, own_s + _TREND_REACH_S))

    rate_m_s, time_s = rate_m_s[sound], elapsed_s[sound]
    sums = np.zeros((3, len(sound) + 1))
    for line, values in zip(sums, (rate_m_s, rate_m_s**2, time_s), strict=True):
        np.cumsum(values, out=line[1:])
    with np.errstate(invalid="ignore", divide="ignore"):
        (early, _, early_s), (late, _, late_s) = (
            (sums[:, high] - sums[:, low]) / (high - low) for low, high in ((first, middle), (middle, stop))
        )
        count = np.where(stop - first >= _LEAST_TREND_STEPS, stop - first, np.nan)
        mean, square, _ = (sums[:, stop] - sums[:, first]) / count
        share = (elapsed_s[row] - early_s) / (late_s - early_s)
    both_sides = np.minimum(middle - first, stop - middle) >= _LEAST_TREND_STEPS
    length_s = steps.length_s[row]
    noise_m = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 2)) * length_s
    noise_m = np.maximum(noise_m, _STEP_NOISE_FLOOR_M)
    trend_m = np.where(both_sides, early + share * (late - early), mean) * length_s
    return _ModelErrors(trend_m, noise_m, noise_m / np.sqrt(count) + np.where(both_sides, 0, sky.path_doubt_m[row]))

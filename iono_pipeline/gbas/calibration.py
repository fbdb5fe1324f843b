"""Telling ionosphere from calibration in the difference of two stations' delays on one satellite.

Errors of level and bias are constant while both stations keep their arcs. So each hour of a common arc is compared with
the median of its window: that hour and the hour on each side. A receiver's bias can also drift, on all satellites
alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.stats.running import MAD_TO_SIGMA, group_median, span_medians

HOUR_S = 3600
# Two makes of receiver disagree by this much on a satellite's code bias, which no product and no sigma_m allows for.
_SIGNAL_BIAS_M = 0.25
_CALIBRATION_SIGMAS = 4
_SETTLED_S = 1200  # a shorter window is mostly its own median
_STILL_SHARE = 0.1
_LEAST_ARCS = 3
_LONE_STEP_M, _LONE_STEP_RATIO = 0.12, 4
_PLANE_TOLERANCE = 1.5  # the slope of the sky is believed unless it adds this much to a window's scatter
_DRIFT_SPAN_S, _LEAST_DRIFTING = 300, 5


@dataclass(frozen=True, eq=False)
class Difference(Columns):
    """The second station's slant delay less the first's, sorted by satellite and time.

    `arc` numbers the common arcs in rising order, and `system` the satellite systems. `expected_m` is what the slope of
    the whole sky would make of the difference. The sigmas are of both stations together. A sample is `disturbed` if
    either station saw a steep rate on its satellite within its window. `joined` is 1 if the first station's arc
    crosses a midnight, plus 2 if the second's does.
    """

    time_s: Array
    arc: Array
    system: Array
    measured_m: Array
    expected_m: Array
    level_sigma_m: Array
    bias_sigma_m: Array
    disturbed: Array
    joined: Array


@dataclass(frozen=True, eq=False)
class Calibration(Columns):
    """For each sample, the error to take off the difference, and the sigma of what is left.

    Where the ionosphere never rests, the difference is `on_levels`: it keeps the errors of both levels.
    `steady_m` is the offset that trusts no level at all, and is meaningful where the window is `settled`.
    `lone_step_m` adds up the sudden steps in the window, which may be missed slips.
    """

    offset_m: Array
    sigma_m: Array
    on_levels: Array
    steady_m: Array
    settled: Array
    lone_step_m: Array


def calibrate(difference: Difference) -> Calibration:
    """What is steady in a window is calibration, unless it is too large for that and the ionosphere is on the move."""
    arc, hour = difference.arc, difference.time_s // HOUR_S
    begins = starts(arc, hour)
    window, example = np.cumsum(begins) - 1, difference.take(begins)
    order = arc * 1e7 + hour
    first, stop = np.searchsorted(order, order[begins] - 1), np.searchsorted(order, order[begins] + 1, "right")
    span_s = difference.time_s[stop - 1] - difference.time_s[first]

    # The drift is measured from the start of each sample's own hour, so that nothing depends on where the data begin.
    drift_m, at_the_hour_m = _drift_m(difference)
    steady_m, steady_scatter_m = span_medians(difference.measured_m - drift_m - difference.expected_m, first, stop)
    median_m, scatter_m = span_medians(difference.measured_m - drift_m, first, stop)
    # A front tilts the whole sky, whose slope then says nothing of the calm on either side of it.
    sloping = ~example.disturbed | (steady_scatter_m <= _PLANE_TOLERANCE * scatter_m + 0.01)
    median_m = np.where(sloping, steady_m, median_m) + at_the_hour_m[begins]
    scatter_m = np.minimum(scatter_m, steady_scatter_m)
    level_sigma_m = np.hypot(example.level_sigma_m, _SIGNAL_BIAS_M)

    calm = (span_s >= _SETTLED_S) & (scatter_m <= level_sigma_m)
    bias_m, bias_sigma_m = _shared_bias(np.where(calm, median_m, np.nan), example)
    doubt_m, excess_m = np.hypot(level_sigma_m, bias_sigma_m), np.abs(median_m - bias_m)
    stands_still = (span_s >= HOUR_S) & (scatter_m <= _STILL_SHARE * excess_m)
    too_large = example.disturbed & (excess_m > _CALIBRATION_SIGMAS * doubt_m)
    on_levels = ((scatter_m > doubt_m) | too_large) & ~stands_still
    # A short arc within a disturbance may have lost as much to its median as its levels leave open.
    unsure = on_levels | (example.disturbed & (span_s < _SETTLED_S))

    steps_before_m = np.append(0, np.cumsum(_lone_steps_m(difference)))
    by_window = Calibration(
        offset_m=np.where(on_levels, bias_m, median_m),
        sigma_m=np.where(unsure, doubt_m, scatter_m),
        on_levels=on_levels,
        steady_m=steady_m + at_the_hour_m[begins],
        settled=span_s >= _SETTLED_S,
        lone_step_m=steps_before_m[stop] - steps_before_m[first + 1],
    )
    found, since_m = by_window.take(window), drift_m - at_the_hour_m
    return replace(found, offset_m=found.offset_m + since_m, steady_m=found.steady_m + since_m)


def _drift_m(difference: Difference) -> tuple[Array, Array]:
    """The change of the receivers' biases up to each sample, and up to the start of its hour.

    In each five minutes it is the median change of a system's satellites, where that is twice their scatter about it.
    """
    time_s, system = difference.time_s, difference.system
    order = difference.arc * 1e10 + time_s
    rows = np.flatnonzero(time_s % _DRIFT_SPAN_S == 0)
    follows = np.diff(order[rows]) == _DRIFT_SPAN_S
    change_m = np.diff((difference.measured_m - difference.expected_m)[rows])[follows]
    rows, drift_m = rows[:-1][follows], np.zeros((2, len(time_s)))
    from_s = time_s.min() // HOUR_S * HOUR_S
    edges_s = np.arange(from_s, time_s.max() + 2 * _DRIFT_SPAN_S, _DRIFT_SPAN_S)
    for number in np.flatnonzero(np.bincount(system[rows])):
        its, spans = system[rows] == number, len(edges_s) - 1
        span = ((time_s[rows[its]] - from_s) // _DRIFT_SPAN_S).astype(np.int64)
        shared_m = group_median(change_m[its], span, spans)
        scatter_m = MAD_TO_SIGMA * group_median(np.abs(change_m[its] - shared_m[span]), span, spans)
        agreed = (np.bincount(span, minlength=spans) >= _LEAST_DRIFTING) & (np.abs(shared_m) > 2 * scatter_m)
        total_m, wanted = np.append(0, np.cumsum(np.where(agreed, shared_m, 0))), system == number
        drift_m[:, wanted] = np.interp([time_s[wanted], time_s[wanted] // HOUR_S * HOUR_S], edges_s, total_m)
    return drift_m[0], drift_m[1]


def _shared_bias(calm_m: Array, example: Difference) -> tuple[Array, Array]:
    """For each window, the offset that the calm arcs of its hour and system share, and their scatter about it.

    An arc that crosses midnight has two days' biases, so only arcs that are `joined` alike share one.
    With too few of them the offset is 0, and is as uncertain as the stations' own biases.
    """
    groups, group = np.unique(
        (example.time_s // HOUR_S * 100 + example.system) * 4 + example.joined, return_inverse=True
    )
    bias_m = group_median(calm_m, group, len(groups))[group]
    scatter_m = MAD_TO_SIGMA * group_median(np.abs(calm_m - bias_m), group, len(groups))[group]
    known = np.bincount(group, np.isfinite(calm_m))[group] >= _LEAST_ARCS
    return np.where(known, bias_m, 0), np.where(known, scatter_m, example.bias_sigma_m)


def _lone_steps_m(difference: Difference) -> Array:
    """The size of the step into each sample if it is large and dwarfs the two on each side of it, and otherwise 0."""
    step_m = np.where(starts(difference.arc), 0, np.abs(np.diff(difference.measured_m, prepend=0)))
    padded_m = np.pad(step_m, 2)
    beside_m = np.maximum.reduce([padded_m[shift : shift + len(step_m)] for shift in (0, 1, 3, 4)])
    return np.where(step_m > np.maximum(_LONE_STEP_M, _LONE_STEP_RATIO * beside_m), step_m, 0)

"""Following a steep change on the first carrier alone, beyond the end of an arc or before its start.

Many receivers restart both carriers when the second comes back, so no bridge can close. Here the only witness is the
code-carrier divergence, which moves by all of a real change and by half of a slip.
"""

import numpy as np

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.stats.running import neighbour_median, robust_sigma
from iono_pipeline.truth.bridges import MINOR_SHARE, Basis, Bridged
from iono_pipeline.truth.divergence import (
    SMALLEST_SLIP_M,
    SPAN_S,
    TO_CLEAR_A_JUMP,
    TO_DOUBT_A_STEP,
    TOO_SUDDEN_S,
    divergence_shifts,
    odds_of_real,
)
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.slips.search import Slips
from iono_pipeline.truth.slips.steps import Cut
from iono_pipeline.truth.spare_steps import SpareSteps
from iono_pipeline.truth.windows import differences

_FOOTING_STEPS = 20  # of the arc itself, on which the code shows its noise
_LEAST_FOOTING_STEPS = 3
_CLEAR_SIGMAS = 4.0


def extend(data: Measurements, slips: Slips, spare: SpareSteps, bridged: Bridged, settings: ArcSettings) -> Bridged:
    """The same with each arc carried as far into a steep loss of the second carrier as the code bears it out."""
    lone = ~slips.steps.paired
    spare = spare.take(
        (bridged.cut[spare.row] > 0) & (lone[spare.row] | lone[spare.row - 1]) & np.isfinite(spare.step_m)
    )
    steep_m = settings.steep_mm_s / 1e3 * slips.steps.length_s[spare.row]
    steep = np.abs(spare.step_m) >= np.maximum(steep_m, _CLEAR_SIGMAS * spare.noise_m)
    if not steep.any():
        return bridged
    result = Bridged(**{name: column.copy() for name, column in bridged.arrays().items()})
    for run in runs(starts(spare.row - np.arange(len(spare))) | ~lone[spare.row - 1]):
        if np.count_nonzero(steep[run]) >= 2:
            for direction in (1, -1):
                order = np.arange(run.start, run.stop)[::direction]
                _follow(data, slips, spare.take(order), steep[order], direction, result, settings.max_bridge_s)
    return result


def _follow(
    data: Measurements, slips: Slips, steps: SpareSteps, steep: Array, direction: int, result: Bridged, reach_s: float
) -> None:
    """Extend `result` along the `steps`, which lead away from an arc: forward in time, or with -1 backward."""
    reached = steps.row if direction > 0 else steps.row - 1
    start = reached[0] - direction
    footing = _footing(result.cut, start, direction)
    free = ~slips.steps.paired[reached] & (result.cut[reached] > 0) & (result.cut[steps.row] > 0)
    count = _leading(free & (np.abs(data.time_s[reached] - data.time_s[start]) <= reach_s))
    if len(footing) <= _LEAST_FOOTING_STEPS or not count:
        return

    followed_m = result.delay_m[start] + direction * np.cumsum(steps.step_m[:count])
    rows, delay_m = np.append(footing, reached[:count]), np.append(result.delay_m[footing], followed_m)
    count = _leading(
        _borne_out(delay_m, slips.divergence_m[rows], data.first_code[rows], slips.steps.interval_s[start])[
            len(footing) :
        ]
    )
    if np.count_nonzero(steep[:count]) < 2:
        return

    steps = steps.take(slice(count))
    result.delay_m[reached[:count]] = followed_m[:count]
    result.cut[steps.row], result.new_level[steps.row] = Cut.NONE, False
    result.basis[steps.row] = np.where(steps.checked, Basis.SPARE_CARRIER, Basis.FIRST_CARRIER)
    variance = np.cumsum(steps.noise_m**2) + np.cumsum(steps.drift_m) ** 2
    result.doubt_m[steps.row] = np.sqrt(np.diff(variance, prepend=0))


def _leading(passed: Array) -> int:
    """How many are true before the first that is not."""
    return int(np.argmin(np.append(passed, False)))


def _footing(cut: Array, start: int, direction: int) -> Array:
    """The rows of an arc that lead up to its row `start`, in the direction of travel."""
    behind = start - direction * np.arange(_FOOTING_STEPS + 1)
    behind = behind[(behind >= 0) & (behind < len(cut))]
    joined = cut[np.maximum(behind[:-1], behind[1:])] == 0
    return behind[: _leading(joined) + 1][::-1]


def _borne_out(delay_m: Array, divergence_m: Array, code: Array, interval_s: float) -> Array:
    """For the step into each row: whether the divergence follows it, and favours it over a slip if it stands out."""
    whole = starts(np.zeros(len(delay_m)))
    shifts = divergence_shifts(delay_m, divergence_m, starts(code), whole, max(round(SPAN_S / interval_s), 1))
    step_m = differences(delay_m)
    beside_m = neighbour_median(step_m, whole, 1)
    jump_m = step_m - beside_m
    for_real = odds_of_real(shifts, jump_m)

    matters = np.abs(jump_m) > np.maximum(SMALLEST_SLIP_M, MINOR_SHARE * np.abs(beside_m))
    stands_out = np.abs(jump_m) > _CLEAR_SIGMAS * robust_sigma(jump_m)
    doubted = matters & np.where(stands_out, for_real < TO_CLEAR_A_JUMP, for_real < TO_DOUBT_A_STEP)
    doubted |= matters & stands_out & (interval_s <= TOO_SUDDEN_S)
    return np.isfinite(divergence_m) & ~doubted & ~(np.abs(shifts.jump) > _CLEAR_SIGMAS * shifts.sigma)

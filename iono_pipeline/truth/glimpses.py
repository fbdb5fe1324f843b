"""Steep changes of delay that a receiver saw outside its arcs: too doubtful to count, too plain to pass over."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.truth.bridges import Bridged
from iono_pipeline.truth.divergence import SPAN_S, TO_DOUBT_A_STEP, divergence_shifts, odds_of_real
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.slips.search import Slips
from iono_pipeline.truth.spare_steps import SpareSteps
from iono_pipeline.truth.windows import Thinning, differences, rows_near, run_numbers

_CLEAR_SIGMAS = 4.0
_AROUND = 200
_TO_SHOW, _TO_SHOW_AT_A_SLIP = 1.5, 4.0  # log odds of a real step
_RISE = 1.5  # how much steeper a step may be than those that vouch for it


@dataclass(frozen=True, eq=False)
class Glimpses(Columns):
    """The delay of a satellite changed by `change_m` in the `span_s` that follow `time_s`."""

    satellite: Array
    time_s: Array
    span_s: Array
    change_m: Array

    @classmethod
    def of_rows(cls, rows: ArrayLike) -> "Glimpses":
        satellite, time_s, span_s, change_m = np.array(rows, float).reshape(-1, 4).T
        return cls(satellite.astype(np.int16), time_s, span_s, change_m)


def find_glimpses(
    data: Measurements, slips: Slips, spare: SpareSteps, bridged: Bridged, kept: Array, grid: Grid, steep_mm_s: float
) -> Glimpses:
    """The steep steps between grid times that no `kept` arc spans, mostly by the first carrier alone.

    A slip of that carrier looks the same. So a step counts in full only if its code shows it. If the code cannot
    tell, it counts as far as it is one of three in a row in the same direction, or of two if there is no code.
    """
    step_m, noise_m = differences(bridged.delay_m), np.zeros(len(data))
    step_m[bridged.cut > 0] = np.nan
    unbridged = spare.take(bridged.cut[spare.row] > 0)
    step_m[unbridged.row], noise_m[unbridged.row] = unbridged.step_m, unbridged.noise_m

    ends = np.flatnonzero(grid.holds(data.epochs.time_s)[data.epochs.number])
    if len(ends) < 2:
        return Glimpses.of_rows([])
    thinning = Thinning(ends)
    change_m, span_s = thinning.reduce(np.add, step_m), differences(data.time_s[ends])
    in_arcs = np.zeros(len(data), bool)
    in_arcs[kept] = True
    spanned = in_arcs[ends] & ~thinning.reduce(np.logical_or, bridged.cut > 0)
    wanted = ~spanned & (np.abs(change_m) >= steep_mm_s / 1e3 * span_s)
    # A lock in which no step passed the slip tests may be no lock at all.
    new_lock = ~slips.steps.first_held
    tested = np.logical_or.reduceat(slips.cut == 0, np.flatnonzero(new_lock))
    wanted[wanted] = tested[run_numbers(new_lock, ends[wanted]) - 1]
    if not wanted.any():
        return Glimpses.of_rows([])

    # What follows needs only the samples around those steps.
    near = rows_near(np.flatnonzero(wanted), _AROUND, len(wanted))
    noise_m = np.sqrt(thinning.reduce(np.add, noise_m**2)[near])
    slipped = thinning.reduce(np.logical_or, slips.unflagged)[near]
    change_m = np.where(starts(near - np.arange(len(near))), np.nan, change_m[near])
    ends, span_s, wanted = ends[near], span_s[near], wanted[near]

    new_run = np.isnan(change_m) | starts(data.first_code[ends])
    followed_m, reach = np.cumsum(np.nan_to_num(change_m)), max(round(SPAN_S / grid.interval_s), 1)
    shifts = divergence_shifts(followed_m, slips.divergence_m[ends], new_run, starts(data.satellite[ends]), reach)
    for_real = odds_of_real(shifts, change_m)
    shown = (for_real >= np.where(slipped, _TO_SHOW_AT_A_SLIP, _TO_SHOW)) & (np.abs(shifts.jump) < np.abs(change_m) / 4)

    # Where a carrier is known to have slipped, the delay from both codes must agree as well, and no neighbour helps.
    direction = np.sign(change_m)
    shown &= ~slipped | (differences(data.take(ends).code_delay_m) * direction > np.abs(change_m) / 2)
    shown &= ~(np.roll(slipped, 1) | np.roll(slipped, -1))  # in a run of slips the receiver is not tracking
    undisputed_m = np.where(slipped | (for_real < TO_DOUBT_A_STEP), np.nan, change_m)
    before_2, before_1, after_1, after_2 = (np.roll(undisputed_m, rows) * direction for rows in (2, 1, -1, -2))
    sustained_m = np.fmax.reduce(
        [np.minimum(before_2, before_1), np.minimum(before_1, after_1), np.minimum(after_1, after_2)]
    )
    sustained_m = np.where(np.isnan(slips.divergence_m[ends]), np.fmax(before_1, after_1), sustained_m)
    size_m = np.where(shown, np.abs(change_m), np.minimum(np.abs(undisputed_m), _RISE * sustained_m))
    wanted &= size_m >= steep_mm_s / 1e3 * span_s
    wanted &= size_m > _CLEAR_SIGMAS * noise_m
    return Glimpses(data.satellite[ends], data.time_s[ends] - span_s, span_s, direction * size_m).take(wanted)

"""Steep changes of delay that a receiver saw outside its arcs: too doubtful to count, too plain to pass over."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.stats.running import local_sigma
from iono_pipeline.truth.bridges import Bridged
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.slips import Slips
from iono_pipeline.truth.slips.steps import UNFLAGGED_SLIPS
from iono_pipeline.truth.spare_steps import SpareSteps

_CLEAR_SIGMAS = 4.0
_NOISE_REACH = 15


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

    A slip of that carrier looks the same. So its code must agree, and either show the change by itself or be joined
    by a neighbouring step in the same direction.
    """
    step_m, noise_m = np.diff(bridged.delay_m, prepend=np.nan), np.zeros(len(data))
    step_m[bridged.cut > 0] = np.nan
    unbridged = spare.take(bridged.cut[spare.row] > 0)
    step_m[unbridged.row], noise_m[unbridged.row] = unbridged.step_m, unbridged.noise_m

    ends = np.flatnonzero(grid.holds(data.time_s))
    if len(ends) < 2:
        return Glimpses.of_rows([])
    since, upto = np.append(0, ends[:-1] + 1), slice(ends[-1] + 1)
    change_m, span_s = np.add.reduceat(step_m[upto], since), np.diff(data.time_s[ends], prepend=np.nan)
    in_arcs = np.zeros(len(data), bool)
    in_arcs[kept] = True
    spanned = in_arcs[ends] & ~starts(np.cumsum(bridged.cut > 0)[ends])
    wanted = ~spanned & (np.abs(change_m) >= steep_mm_s / 1e3 * span_s)
    # A lock in which no step passed the slip tests may be no lock at all.
    lock = np.cumsum(~slips.steps.first_held)
    wanted &= np.bincount(lock, slips.cut == 0)[lock[ends]] > 0
    if not wanted.any():
        return Glimpses.of_rows([])

    # The divergence holds half of a slip. Twice it, less the change, is what the code alone saw.
    code_m = 2 * np.diff(slips.divergence_m[ends], prepend=np.nan) - change_m
    code_sigma_m = local_sigma(code_m - change_m, starts(data.satellite[ends]), _NOISE_REACH)
    size_m, direction = np.abs(change_m), np.sign(change_m)
    agrees = np.abs(code_m - change_m) <= np.maximum(3 * code_sigma_m, size_m / 3)
    agrees &= code_m * direction > size_m / 2
    # Where a carrier is known to have slipped, the delay from both codes must agree as well, and no neighbour helps.
    slipped = np.add.reduceat(np.isin(slips.cut, UNFLAGGED_SLIPS)[upto], since, dtype=int) > 0
    agrees &= ~slipped | (np.diff(data.code_delay_m[ends], prepend=np.nan) * direction > size_m / 2)
    beside_m = np.fmax(np.roll(change_m, 1) * direction, np.roll(change_m, -1) * direction)
    shown_m = np.where(np.minimum(size_m, code_m * direction) > _CLEAR_SIGMAS * code_sigma_m, size_m, 0)
    size_m = np.fmax(shown_m, np.where(slipped, 0, np.minimum(size_m, beside_m)))
    wanted &= agrees & (size_m >= steep_mm_s / 1e3 * span_s)
    wanted &= size_m > _CLEAR_SIGMAS * np.sqrt(np.add.reduceat(noise_m[upto] ** 2, since))
    return Glimpses(data.satellite[ends], data.time_s[ends] - span_s, span_s, direction * size_m).take(wanted)

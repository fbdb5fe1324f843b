"""The vote among a station's receivers, on matrices with a row for each sample and a column for each receiver."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.compiled import kernel
from iono_pipeline.gnss.sampling import distinct
from iono_pipeline.stats.running import median, quantile
from iono_pipeline.truth.settings import VotingSettings

_LEVEL_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Ballots(Columns):
    """Rows are sorted by satellite and time. An absent receiver has delay NaN and arc -1.

    All work on the matrices is fastest in Fortran order, where each receiver's column is in one piece.
    """

    delay_m: Array
    arc: Array
    level_sigma_m: Array


@dataclass(frozen=True, eq=False)
class Vote:
    """For each row: the delay (NaN without agreement), its arc, and which receivers agreed."""

    delay_m: Array
    arc: Array
    agreed: Array


def relative_biases_m(ballots: Ballots) -> Array:
    """Each receiver's constant offset from the middle one, measured on the better half of their common samples."""
    delay_m, arc, sigma_m = ballots.delay_m.T, ballots.arc.T, ballots.level_sigma_m.T
    lead = np.argmax(np.nansum(1 / sigma_m**2, axis=1))
    offsets_m = np.zeros(len(delay_m))
    for receiver in range(len(offsets_m)):
        difference_m = delay_m[receiver] - delay_m[lead]
        common = np.isfinite(difference_m)
        if receiver != lead and len(distinct(arc[receiver][common])) >= 3:
            both_m = np.hypot(sigma_m[receiver][common], sigma_m[lead][common])
            offsets_m[receiver] = median(difference_m[common][both_m <= median(both_m)])
    return offsets_m - np.median(offsets_m)


def transfer_levels(ballots: Ballots, tolerance_m: float) -> Ballots:
    """Move poorly levelled arcs onto better ones, where their own sigma explains an offset that would lose the vote.

    Storms make short arcs. Without this the vote would reject the very hours that matter, for their code noise.
    """
    delay_m, sigma_m = ballots.delay_m.T.copy(), ballots.level_sigma_m.T.copy()
    arcs = [
        (sigma_m[receiver, present[part.start]], receiver, present[part])
        for receiver, arc in enumerate(ballots.arc.T)
        for present in [np.flatnonzero(arc >= 0)]
        for part in runs(starts(arc[present]))
    ]
    settled = np.zeros(delay_m.shape, bool)
    for own_m, receiver, rows in sorted(arcs, key=lambda arc: arc[:2]):
        offers = []
        for other in range(len(delay_m)):
            if len(shared := rows[settled[other][rows]]):
                offset_m = delay_m[other][shared] - delay_m[receiver][shared]
                # A faulty receiver's offset is not steady.
                if quantile(offset_m, 0.75) - quantile(offset_m, 0.25) < tolerance_m / 6:
                    offers.append((median(sigma_m[other][shared]), quantile(offset_m, 0.5)))
        other_m, shift_m = min(offers, default=(0, 0))
        if 2 / 3 * tolerance_m < abs(shift_m) <= _LEVEL_SIGMAS * np.hypot(own_m, other_m):
            delay_m[receiver][rows] += shift_m
            # It is no second opinion on the level any more, so its sigma must not lower that of the pair.
            sigma_m[receiver][rows] = np.sqrt(3) * other_m
        settled[receiver][rows] = True
    return Ballots(delay_m.T, ballots.arc, sigma_m.T)


def vote(ballots: Ballots, settings: VotingSettings) -> Vote:
    """The agreed delay. It follows the receivers that carry on, so one that joins or leaves puts no step in it."""
    tolerances_m = (settings.tolerance_m, settings.step_tolerance_m)
    matrices = np.asfortranarray(ballots.delay_m), np.asfortranarray(ballots.arc)
    agreed, plain_m, track_m, new_arc = _vote(*matrices, *tolerances_m, settings.combine == "mean")
    arc = np.cumsum(new_arc) - 1
    drift_m = np.bincount(arc, plain_m - track_m) / np.bincount(arc)
    return Vote(track_m + drift_m[arc], arc, np.asfortranarray(agreed))


@kernel
def _combine(values: Array, members: Array, mean: bool, scratch: Array) -> float:
    count, total = 0, 0.0
    for receiver in range(len(values)):
        if members[receiver]:
            k = count
            while k > 0 and scratch[k - 1] > values[receiver]:
                scratch[k] = scratch[k - 1]
                k -= 1
            scratch[k] = values[receiver]
            count, total = count + 1, total + values[receiver]
    return total / count if mean else (scratch[(count - 1) // 2] + scratch[count // 2]) / 2


@kernel
def _agreeing(values: Array, tolerance: float, members: Array) -> bool:
    """Mark the largest set within the tolerance, the tighter of equals. Two separate camps of one size are none."""
    best, best_low, best_high, split = 1, 0.0, 0.0, False
    for low in values:
        size, high = 0, low
        for value in values:
            if 0 <= value - low <= tolerance:
                size, high = size + 1, max(high, value)
        if size > best:
            best, best_low, best_high, split = size, low, high, False
        elif size == best > 1:
            split |= low > best_high or high < best_low
            if high - low < best_high - best_low:
                best_low, best_high = low, high
    found = best > 1 and not split
    for receiver in range(len(values)):
        members[receiver] = found and best_low <= values[receiver] <= best_high
    return found


@kernel
def _vote(
    delay: Array, arc: Array, tolerance: float, step_tolerance: float, mean: bool
) -> tuple[Array, Array, Array, Array]:
    rows, receivers = delay.shape
    agreed, new_arc = np.zeros((rows, receivers), np.bool_), np.ones(rows, np.bool_)
    plain, track = np.full(rows, np.nan), np.full(rows, np.nan)
    steps, scratch, carriers = np.empty(receivers), np.empty(receivers), np.zeros(receivers, np.bool_)
    for row in range(rows):
        if not _agreeing(delay[row], tolerance, agreed[row]):
            continue
        plain[row] = track[row] = _combine(delay[row], agreed[row], mean, scratch)
        if row == 0 or np.isnan(track[row - 1]):
            continue
        for receiver in range(receivers):
            counts = arc[row, receiver] == arc[row - 1, receiver] and (
                agreed[row, receiver] or agreed[row - 1, receiver]
            )
            steps[receiver] = delay[row, receiver] - delay[row - 1, receiver] if counts else np.nan
        if _agreeing(steps, step_tolerance, carriers):
            step = _combine(delay[row], carriers, mean, scratch) - _combine(delay[row - 1], carriers, mean, scratch)
            track[row], new_arc[row] = track[row - 1] + step, False
    return agreed, plain, track, new_arc

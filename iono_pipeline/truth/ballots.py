"""What a station's receivers vote on: their delays side by side, brought to a common level."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.gnss.sampling import distinct
from iono_pipeline.stats.running import median, quantile

_LEVEL_SIGMAS = 4.0
_ARCS_FOR_A_BIAS = 3


@dataclass(frozen=True, eq=False)
class Ballots(Columns):
    """Rows are sorted by satellite and time. An absent receiver has delay NaN and arc -1.

    All work on the matrices is fastest in Fortran order, where each receiver's column is in one piece.
    """

    delay_m: Array
    arc: Array
    level_sigma_m: Array


def relative_biases_m(ballots: Ballots) -> Array:
    """Each receiver's constant offset from the middle one, measured on the better half of their common samples.

    The best receiver leads. One that never runs beside it is measured against another that does.
    """
    offsets_m = np.zeros(ballots.delay_m.shape[1])
    waiting = np.argsort(-np.nansum(1 / ballots.level_sigma_m**2, axis=0), kind="stable").tolist()
    while waiting:
        measured = [waiting.pop(0)]
        for lead in measured:  # this list grows as receivers are reached
            for receiver in list(waiting):
                if (offset_m := _offset_m(ballots, receiver, lead)) is not None:
                    offsets_m[receiver] = offsets_m[lead] + offset_m
                    waiting.remove(receiver)
                    measured.append(receiver)
        offsets_m[measured] -= np.median(offsets_m[measured])
    return offsets_m


def _offset_m(ballots: Ballots, receiver: int, lead: int) -> float | None:
    """None if they share too few arcs to tell a bias from the errors of their levels."""
    difference_m = ballots.delay_m[:, receiver] - ballots.delay_m[:, lead]
    common = np.isfinite(difference_m)
    if len(distinct(ballots.arc[:, receiver][common])) < _ARCS_FOR_A_BIAS:
        return None
    both_m = np.hypot(ballots.level_sigma_m[:, receiver][common], ballots.level_sigma_m[:, lead][common])
    return median(difference_m[common][both_m <= median(both_m)])


@dataclass(eq=False)
class _Arc:
    """One receiver's arc: its `rows`, and the arcs of others that run parallel to it."""

    receiver: int
    rows: Array
    sigma_m: float
    parallels: list["_Parallel"]
    shift_m: float = 0.0
    settled: bool = False


@dataclass(frozen=True, eq=False)
class _Parallel:
    """How far the `other` arc lies above one's own, typically and at the two extremes."""

    other: _Arc
    offset_m: float
    lowest_m: float
    highest_m: float


def transfer_levels(ballots: Ballots, tolerance_m: float) -> Ballots:
    """Move poorly levelled arcs onto better ones, where their own sigma explains an offset that would lose the vote.

    Storms make short arcs. Without this the vote would reject the very hours that matter, for their code noise.
    Levels spread outward from the best arc, so two arcs of one receiver end up level with a third that spans both.
    """
    delay_m, sigma_m = ballots.delay_m.T.copy(), ballots.level_sigma_m.T.copy()
    for best in sorted(_parallel_arcs(ballots, tolerance_m), key=lambda arc: arc.sigma_m):
        waiting = [best]
        while waiting := [arc for arc in waiting if not arc.settled]:
            arc = min(waiting, key=lambda arc: arc.sigma_m)
            offers = [parallel for parallel in arc.parallels if parallel.other.settled]
            offer = min(offers, key=lambda parallel: parallel.other.sigma_m, default=None)
            if offer and _takes_level(arc, offer, tolerance_m):
                arc.shift_m, arc.sigma_m = offer.offset_m + offer.other.shift_m, offer.other.sigma_m
                delay_m[arc.receiver][arc.rows] += arc.shift_m
                # It is no second opinion on the level any more, so its sigma must not lower that of the pair.
                sigma_m[arc.receiver][arc.rows] = np.sqrt(3) * arc.sigma_m
            arc.settled = True
            waiting += [parallel.other for parallel in arc.parallels]
    return Ballots(delay_m.T, ballots.arc, sigma_m.T)


def _takes_level(arc: _Arc, offer: _Parallel, tolerance_m: float) -> bool:
    other = offer.other
    offset_m = abs(offer.offset_m + other.shift_m)
    widest_m = max(abs(offer.lowest_m + other.shift_m), abs(offer.highest_m + other.shift_m))
    at_risk = offset_m > 2 / 3 * tolerance_m or widest_m > tolerance_m
    far_worse = arc.sigma_m > max(tolerance_m, np.sqrt(3) * other.sigma_m)
    return (at_risk or far_worse) and offset_m <= _LEVEL_SIGMAS * np.hypot(arc.sigma_m, other.sigma_m)


def _parallel_arcs(ballots: Ballots, tolerance_m: float) -> list[_Arc]:
    """Every arc, linked to those from which it keeps a steady offset. A faulty receiver's offset is not steady."""
    numbers, delay_m = ballots.arc.T, ballots.delay_m.T
    arcs = {}
    for receiver, number in enumerate(numbers):
        present = np.flatnonzero(number >= 0)
        for part in runs(starts(number[present])):
            rows = present[part]
            arcs[receiver, number[rows[0]]] = _Arc(receiver, rows, ballots.level_sigma_m[rows[0], receiver], [])
    for first, second in combinations(range(len(numbers)), 2):
        shared = np.flatnonzero((numbers[first] >= 0) & (numbers[second] >= 0))
        offsets_m = delay_m[second][shared] - delay_m[first][shared]
        for part in runs(starts(numbers[first][shared], numbers[second][shared])):
            shared_m, row = offsets_m[part], shared[part.start]
            if quantile(shared_m, 0.75) - quantile(shared_m, 0.25) < tolerance_m / 6:
                arc, beside = arcs[first, numbers[first][row]], arcs[second, numbers[second][row]]
                middle_m, lowest_m, highest_m = median(shared_m), shared_m.min(), shared_m.max()
                arc.parallels.append(_Parallel(beside, middle_m, lowest_m, highest_m))
                beside.parallels.append(_Parallel(arc, -middle_m, -highest_m, -lowest_m))
    return list(arcs.values())

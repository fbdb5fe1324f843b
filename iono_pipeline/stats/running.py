"""Robust statistics over sliding windows and groups. NaN is ignored, and is the answer where nothing is left."""

from itertools import pairwise

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel

MAD_TO_SIGMA = 1.4826
# Sorting one window is full of branches. Sorting many side by side has none, and compiles to vector instructions.
_LANES = 32
_STRIDE = 4  # places of a window that are passed without going back to memory
_U = np.uint64  # an unsigned index spares the test for a negative one


@kernel
def _slide(padded: Array, reach: int, window: Array, entering: Array, leaving: Array, medians: Array) -> None:
    """Each lane slides a sorted window along its own part of `padded`. In a window, infinity stands for NaN."""
    width, length, sizes = 2 * reach + 1, len(medians) // _LANES, np.zeros(_LANES, np.int64)
    for step in range(length + width - 1):
        for lane in range(_LANES):
            at = lane * length + step
            new, old = padded[_U(at)], padded[_U(at - width)] if step >= width else np.nan
            entering[lane], leaving[lane] = np.inf if np.isnan(new) else new, np.inf if np.isnan(old) else old
            sizes[lane] += np.int64(np.isnan(old)) - np.int64(np.isnan(new))
        for first in range(0, width, _STRIDE):
            for lane in range(_LANES):
                carried, gone, here = entering[lane], leaving[lane], window[_U(first * _LANES + lane)]
                for k in range(_STRIDE):
                    at = (first + k) * _LANES + lane
                    above = window[_U(at + _LANES)]
                    kept = here if here < gone else above
                    window[_U(at)], carried, here = min(kept, carried), max(kept, carried), above
                entering[lane] = carried
        for lane in range(_LANES if step >= width - 1 else 0):
            centre = padded[_U(lane * length + step - reach)]
            count = sizes[lane] - (not np.isnan(centre))
            low, high = (max(count - 1, 0) >> 1) * _LANES + lane, (count >> 1) * _LANES + lane
            low, high = low + _LANES * (window[_U(low)] >= centre), high + _LANES * (window[_U(high)] >= centre)
            middle = (window[_U(low)] + window[_U(high)]) / 2
            medians[_U(lane * length + step - width + 1)] = middle if count else np.nan


def neighbour_median(values: Array, first: Array, reach: int) -> Array:
    """Median of up to `reach` values on each side, without the value itself and within its run.

    Runs begin where `first` is true.
    """
    # NaN between the runs keeps any window from spanning two.
    edges = [0, *np.flatnonzero(first).tolist(), len(values)]
    parts = [(slice(a, b), slice(a + k * reach, b + k * reach)) for k, (a, b) in enumerate(pairwise(edges))]
    medians = np.empty(-(-parts[-1][1].stop // _LANES) * _LANES)
    padded = np.full(len(medians) + 2 * reach, np.nan)
    for rows, places in parts:
        padded[reach:][places] = values[rows]
    _slide(
        padded, reach, np.full((2 * reach + 1 + _STRIDE) * _LANES, np.inf), np.empty(_LANES), np.empty(_LANES), medians
    )
    return np.concatenate([medians[places] for _, places in parts])


@kernel
def _sort_groups(values: Array, group: Array, ordered: Array, sizes: Array) -> None:
    """Fill `ordered[block, place, lane]`, which starts as infinity, with the values of each group."""
    for i in range(len(values)):
        if not np.isnan(values[i]):
            g = _U(group[i])
            ordered[g // _U(_LANES), _U(sizes[g]), g % _U(_LANES)] = values[i]
            sizes[g] += 1
    for block in range(len(ordered)):
        largest = 0
        for lane in range(_LANES):
            largest = max(largest, sizes[block * _LANES + lane])
        lanes = ordered[block].reshape(-1)
        for high in range(largest):
            for low in range(high - 1, -1, -1):
                for lane in range(_LANES):
                    at = _U(low * _LANES + lane)
                    lower, upper = lanes[at], lanes[at + _U(_LANES)]
                    lanes[at], lanes[at + _U(_LANES)] = min(lower, upper), max(lower, upper)


@kernel
def _cluster_medians(ordered: Array, sizes: Array, width: float, medians: Array) -> None:
    for g in range(len(medians)):
        members, first, size = ordered[g // _LANES, :, g % _LANES], 0, sizes[g]
        if size and members[size - 1] - members[0] > width:
            low, size = 0, 0
            for high in range(sizes[g]):
                while members[high] - members[low] > width:
                    low += 1
                tighter = (
                    high - low + 1 == size and members[high] - members[low] < members[first + size - 1] - members[first]
                )
                if high - low + 1 > size or tighter:
                    first, size = low, high - low + 1
        medians[g] = (members[first + (size - 1) // 2] + members[first + size // 2]) / 2 if size else np.nan


def group_median(values: Array, group: Array, groups: int, width: float = np.inf) -> Array:
    """Median of each of many small groups, numbered from 0.

    With a `width`, only the largest set of values that lie within it counts, so a scattered majority is outvoted.
    """
    blocks, medians = -(-groups // _LANES), np.empty(groups)
    ordered = np.full((blocks, np.bincount(group, minlength=1).max(), _LANES), np.inf)
    sizes = np.zeros(blocks * _LANES, np.int64)
    _sort_groups(np.asarray(values, float), group, ordered, sizes)
    _cluster_medians(ordered, sizes, float(width), medians)
    return medians


def local_sigma(residuals: Array, first: Array, reach: int) -> Array:
    """Scatter about zero of each value's neighbours, as a Gaussian sigma."""
    return MAD_TO_SIGMA * neighbour_median(np.abs(residuals), first, reach)


@kernel
def _select(values: Array, rank: int) -> tuple[float, float]:
    """The values of one rank and the next, or NaN if any is. It spoils `values`, and its loops have no branch."""
    size, following, draw = len(values), np.inf, _U(0)
    while True:
        draw = draw * _U(6364136223846793005) + _U(1442695040888963407)
        pivot, below, above, equal = values[(draw >> _U(32)) % _U(size)], 0, 0, 0
        for i in range(size):
            below, above, equal = below + (values[i] < pivot), above + (values[i] > pivot), equal + (values[i] == pivot)
        if below + above + equal < size:
            return np.nan, np.nan
        if below <= rank < below + equal:
            for i in range(size if rank + 1 == below + equal else 0):
                following = min(following, values[i] if values[i] > pivot else np.inf)
            return pivot, following if rank + 1 == below + equal else pivot
        sign, kept = 1.0 if rank < below else -1.0, 0
        for i in range(size):
            values[_U(kept)] = value = values[i]
            kept += sign * value < sign * pivot
        size, rank, following = (kept, rank, pivot) if rank < below else (kept, rank - below - equal, following)


def median(values: Array) -> float:
    """`np.median` of at least one value, several times faster."""
    low, high = _select(np.array(values, float), (len(values) - 1) // 2)
    return low if len(values) % 2 else (low + high) / 2


@kernel
def span_medians(values: Array, first: Array, stop: Array) -> tuple[Array, Array]:
    """The median of each `values[first:stop]`, and the scatter about it as a Gaussian sigma. No span may be empty."""
    found = np.empty((2, len(first)))
    for span in range(len(first)):
        size, centre = stop[span] - first[span], 0.0
        spoiled = np.empty(size)
        for turn in range(2):
            for i in range(size):
                value = values[first[span] + i]
                spoiled[i] = abs(value - centre) if turn else value
            low, high = _select(spoiled, (size - 1) // 2)
            centre = low if size % 2 else (low + high) / 2
            found[turn, span] = MAD_TO_SIGMA * centre if turn else centre
    return found[0], found[1]


def quantile(values: Array, share: float) -> float:
    """`np.quantile` of at least one finite value, to the last bit."""
    rank, part = divmod((len(values) - 1) * share, 1)
    low, high = _select(np.array(values, float), int(rank))
    return low if not part else low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)


def robust_sigma(residuals: Array) -> float:
    """Scatter about zero, as a Gaussian sigma."""
    finite = residuals[np.isfinite(residuals)]
    return MAD_TO_SIGMA * median(np.abs(finite)) if len(finite) else np.nan

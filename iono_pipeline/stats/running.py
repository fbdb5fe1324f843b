"""Robust statistics over sliding windows and groups. NaN is ignored, and is the answer where nothing is left."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel

MAD_TO_SIGMA = 1.4826


@kernel
def _insert(window: Array, size: int, value: float) -> int:
    if np.isnan(value):
        return size
    k = size
    while k > 0 and window[k - 1] > value:
        window[k] = window[k - 1]
        k -= 1
    window[k] = value
    return size + 1


@kernel
def _remove(window: Array, size: int, value: float) -> int:
    if np.isnan(value):
        return size
    for k in range(size - 1):
        window[k] = window[k] if window[k] < value else window[k + 1]
    return size - 1


@kernel
def neighbour_median(values: Array, first: Array, reach: int) -> Array:
    """Median of up to `reach` values on each side, without the value itself and within its run.

    Runs begin where `first` is true.
    """
    medians = np.full(len(values), np.nan)
    window = np.empty(2 * reach + 2)
    start = 0
    while start < len(values):
        stop = start + 1
        while stop < len(values) and not first[stop]:
            stop += 1
        size = 0
        for i in range(start - reach, stop):
            if i + reach < stop:
                size = _insert(window, size, values[i + reach])
            if i - reach > start:
                size = _remove(window, size, values[i - reach - 1])
            if i < start:
                continue
            own = values[i]
            count = size if np.isnan(own) else size - 1
            if count > 0:
                low, high = (count - 1) // 2, count // 2
                medians[i] = (window[low + (window[low] >= own)] + window[high + (window[high] >= own)]) / 2
        start = stop
    return medians


@kernel
def _group_median(values: Array, group: Array, groups: int, width: float) -> Array:
    offsets = np.zeros(groups + 1, np.int64)
    for i in range(len(values)):
        offsets[group[i] + 1] += 1
    for g in range(groups):
        offsets[g + 1] += offsets[g]
    ordered, sizes = np.empty(len(values)), np.zeros(groups, np.int64)
    for i in range(len(values)):
        sizes[group[i]] = _insert(ordered[offsets[group[i]] :], sizes[group[i]], values[i])
    medians = np.full(groups, np.nan)
    for g in range(groups):
        low, first, size = offsets[g], 0, 0
        for high in range(offsets[g], offsets[g] + sizes[g]):
            while ordered[high] - ordered[low] > width:
                low += 1
            tighter = (
                high - low + 1 == size and ordered[high] - ordered[low] < ordered[first + size - 1] - ordered[first]
            )
            if high - low + 1 > size or tighter:
                first, size = low, high - low + 1
        if size:
            medians[g] = (ordered[first + (size - 1) // 2] + ordered[first + size // 2]) / 2
    return medians


def group_median(values: Array, group: Array, groups: int, width: float = np.inf) -> Array:
    """Median of each of many small groups, numbered from 0.

    With a `width`, only the largest set of values that lie within it counts, so a scattered majority is outvoted.
    """
    return _group_median(values, group, groups, float(width))


def local_sigma(residuals: Array, first: Array, reach: int) -> Array:
    """Scatter about zero of each value's neighbours, as a Gaussian sigma."""
    return MAD_TO_SIGMA * neighbour_median(np.abs(residuals), first, reach)


def robust_sigma(residuals: Array) -> float:
    """Scatter about zero, as a Gaussian sigma."""
    finite = residuals[np.isfinite(residuals)]
    return MAD_TO_SIGMA * float(np.median(np.abs(finite))) if len(finite) else np.nan

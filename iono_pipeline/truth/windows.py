"""Work on windows of rows. Most tests matter at a few rows of a day, and these let them pass over the others."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.stats.running import MAD_TO_SIGMA, local_sigma

# One window alone costs about as much as sliding along this many rows.
_SLIDING_ADVANTAGE = 12


def differences(values: Array) -> Array:
    """Each value less the one before it; NaN for the first."""
    change = np.empty(len(values))
    change[:1] = np.nan
    np.subtract(values[1:], values[:-1], out=change[1:])
    return change


def rows_of_spans(first: Array, stop: Array) -> Array:
    """The rows from each `first` to before its `stop`, end to end."""
    counts = stop - first
    return np.arange(counts.sum()) + np.repeat(stop - np.cumsum(counts), counts)


def rows_near(rows: Array, reach: int, size: int) -> Array:
    """The rows of a table of that `size` that are within `reach` of any of the sorted `rows`, in order."""
    stop = np.minimum(rows + reach + 1, size)
    return rows_of_spans(np.maximum(rows - reach, np.append(0, stop)[:-1]), stop)


def run_numbers(first: Array, rows: Array) -> Array:
    """For each of `rows`, how many runs have begun by then. Runs begin where `first` is true."""
    return np.searchsorted(np.flatnonzero(first), rows, side="right")


def local_sigma_at(residuals: Array, first: Array, reach: int, rows: Array) -> Array:
    """`local_sigma(residuals, first, reach)[rows]`."""
    if len(rows) * _SLIDING_ADVANTAGE > len(residuals):
        return local_sigma(residuals, first, reach)[rows]
    edges = np.concatenate([[0], np.flatnonzero(first), [len(first)]])
    run = np.searchsorted(edges, rows, side="right") - 1
    neighbours = rows[:, None] + np.append(np.arange(-reach, 0), np.arange(1, reach + 1))
    windows = np.abs(residuals.take(neighbours, mode="clip"))
    windows[(neighbours < edges[run, None]) | (neighbours >= edges[run + 1, None])] = np.nan
    windows.sort(axis=1)  # NaN goes last
    count, window = np.count_nonzero(~np.isnan(windows), axis=1), np.arange(len(rows))
    return MAD_TO_SIGMA * ((windows[window, (count - 1) // 2] + windows[window, count // 2]) / 2)


class Thinning:
    """Keeps some `rows`, and lets each of them sum up the rows since the kept one before it."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        counts = np.diff(rows, prepend=-1)
        self._merged = np.flatnonzero(counts > 1)
        counts, stop = counts[self._merged], rows[self._merged] + 1
        self._members, self._firsts = rows_of_spans(stop - counts, stop), np.cumsum(counts) - counts

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """For each kept row, `operation` over its own value and those dropped just before it."""
        reduced = values[self._rows]
        reduced[self._merged] = operation.reduceat(values[self._members], self._firsts)
        return reduced

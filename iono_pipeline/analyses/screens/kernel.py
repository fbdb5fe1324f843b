"""Leaving out more of a station's errors at each epoch than the one largest."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel


@kernel
def exclude(errors: Array, epochs: Array, count: int, sky: Array, least_cosine: float) -> tuple[Array, Array]:
    """The errors without the `count` largest of each epoch; and without the largest and those near it in the sky.

    `epochs` has the first row of each and the end, and `sky` a unit vector for each row. NaN is no error.
    """
    rest, apart = errors.copy(), errors.copy()
    for epoch in range(len(epochs) - 1):
        for turn in range(count):
            largest, at = -1.0, -1
            for i in range(epochs[epoch], epochs[epoch + 1]):
                largest, at = (abs(rest[i]), i) if abs(rest[i]) > largest else (largest, at)
            if at < 0:
                break
            rest[at] = np.nan
            for i in range(epochs[epoch], epochs[epoch + 1] if turn == 0 else 0):
                if i == at or sky[i, 0] * sky[at, 0] + sky[i, 1] * sky[at, 1] + sky[i, 2] * sky[at, 2] >= least_cosine:
                    apart[i] = np.nan
    return rest, apart


def held_off(tripped: Array, steps: int) -> Array:
    """Whether each time of a regular grid is a trip, or at most `steps` after one."""
    place = np.arange(len(tripped))
    return place - np.maximum.accumulate(np.where(tripped, place, -steps - 1)) <= steps

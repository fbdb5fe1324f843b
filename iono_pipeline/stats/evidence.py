"""Weighing one explanation of a measurement against another, when the noise has heavy tails."""

import numpy as np

from iono_pipeline.columns import Array

_DEGREES_OF_FREEDOM = 5.0


def log_odds(measured: Array, expected: Array, sigma: Array | float, otherwise: Array | float = 0.0) -> Array:
    """The log likelihood ratio of the value `expected` to the value `otherwise`, under Student's t.

    It is 0 where anything is NaN: a missing measurement is no evidence.
    """
    spread = _DEGREES_OF_FREEDOM * np.square(sigma)
    ratio = (spread + (measured - otherwise) ** 2) / (spread + (measured - expected) ** 2)
    return (_DEGREES_OF_FREEDOM + 1) / 2 * np.log(np.where(np.isnan(ratio), 1, ratio))


def wrapped(values: Array, period: Array | float) -> Array:
    """What is left of each value after the nearest whole number of periods."""
    return values - period * np.rint(values / period)

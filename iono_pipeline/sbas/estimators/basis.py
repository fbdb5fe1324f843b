"""Real spherical harmonics, each with a mean square of one, and their gradients."""

from functools import cache

import numpy as np
from scipy.special import sph_legendre_p_all

from iono_pipeline.columns import Array
from iono_pipeline.sbas.soundings import local_axes

# The gradient divides by the sine of the colatitude, so a point on the pole is moved off it by a few millimetres.
_OFF_POLE_RAD = 1e-9


@cache
def degrees_and_orders(degree: int) -> tuple[Array, Array]:
    """Of each function. A negative order m stands for sin(|m| longitude)."""
    n, m = np.array([(n, m) for n in range(degree + 1) for m in range(-n, n + 1)]).T
    return n, m


def _factors(direction: Array, degree: int, derivatives: int) -> tuple[Array, Array, Array]:
    """The colatitudes; each function's Legendre factor and its derivatives; and the wave of each order."""
    (n, m), (x, y, z) = degrees_and_orders(degree), direction.T
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), _OFF_POLE_RAD, np.pi - _OFF_POLE_RAD)
    legendre = sph_legendre_p_all(degree, degree, colatitude, diff_n=derivatives)[:, n, np.abs(m)]
    angle = np.arange(1, degree + 1)[:, None] * np.arctan2(y, x)
    waves = np.vstack([np.full(len(x), np.sqrt(0.5)), np.cos(angle), np.sin(angle)[::-1]])
    return colatitude, legendre, np.sqrt(8 * np.pi) * waves


def harmonics(direction: Array, degree: int) -> Array:
    """A row for each unit vector, and a column for each function."""
    _, (legendre,), waves = _factors(direction, degree, 0)
    return (legendre * waves[degrees_and_orders(degree)[1]]).T


def gradient_per_rad(direction: Array, degree: int, coefficients: Array) -> Array:
    """Of the sum of the functions, as a vector tangent to the sphere."""
    colatitude, (legendre, southward), waves = _factors(direction, degree, 1)
    m, (east, north) = degrees_and_orders(degree)[1], local_axes(direction)
    eastward = (-m * coefficients) @ (legendre * waves[-m]) / np.sin(colatitude)
    return eastward[:, None] * east - (coefficients @ (southward * waves[m]))[:, None] * north

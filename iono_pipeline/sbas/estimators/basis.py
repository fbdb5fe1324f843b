"""Real spherical harmonics, each with a mean square of one, and their gradients."""

from functools import cache

import numpy as np
from scipy.special import sph_legendre_p_all

from iono_pipeline.columns import Array
from iono_pipeline.sbas.soundings import local_axes

# The gradient divides by the sine of the colatitude, so a point on the pole is moved off it by a few metres.
_OFF_POLE_RAD = 1e-6


@cache
def degrees_and_orders(degree: int) -> tuple[Array, Array]:
    """The degree n and order m of each function. A negative order m stands for sin(|m| longitude)."""
    n, m = np.array([(n, m) for n in range(degree + 1) for m in range(-n, n + 1)]).T
    return n, m


def _waves(angle: Array, degree: int) -> Array:
    """Row k is cos(k angle) and row -k is sin(k angle), so the derivative of any row k is -k times row -k."""
    powers = np.cumprod(np.broadcast_to(np.exp(1j * angle), (degree, len(angle))), axis=0)
    return np.vstack([np.ones(len(angle)), powers.real, powers.imag[::-1]])


@cache
def _legendre_series(degree: int) -> Array:
    """Each function's Legendre factor is exactly a sum of waves in colatitude, so one matrix product evaluates all."""
    (n, m), colatitude = degrees_and_orders(degree), np.linspace(0, np.pi, degree + 2)
    legendre = (
        sph_legendre_p_all(degree, degree, colatitude)[0][n, np.abs(m)] * np.sqrt(np.where(m, 8, 4) * np.pi)[:, None]
    )
    mirrored = (-1.0) ** m[:, None] * legendre
    waves = _waves(np.append(colatitude, -colatitude), degree)
    return np.linalg.lstsq(waves.T, np.hstack([legendre, mirrored]).T)[0].T


def _angles(direction: Array) -> tuple[Array, Array]:
    x, y, z = direction.T
    return np.clip(np.arctan2(np.hypot(x, y), z), _OFF_POLE_RAD, np.pi - _OFF_POLE_RAD), np.arctan2(y, x)


def harmonics(direction: Array, degree: int, scale: Array) -> Array:
    """A row for each unit vector, and a column for each function times its `scale`."""
    colatitude, longitude = _angles(direction)
    values = (scale[:, None] * _legendre_series(degree)) @ _waves(colatitude, degree)
    values *= _waves(longitude, degree)[degrees_and_orders(degree)[1]]
    return values.T


def gradient_per_rad(direction: Array, degree: int, coefficients: Array) -> Array:
    """The gradient of the sum of the functions, as a vector tangent to the sphere."""
    (colatitude, longitude), (east, north) = _angles(direction), local_axes(direction)
    k, by_order = np.r_[: degree + 1, -degree:0], np.zeros((2 * degree + 1, 2 * degree + 1))
    np.add.at(by_order, degrees_and_orders(degree)[1], coefficients[:, None] * _legendre_series(degree))
    down, around = _waves(colatitude, degree), _waves(longitude, degree)
    southward = ((by_order @ (-k[:, None] * down[-k])) * around).sum(axis=0)
    eastward = ((by_order @ down) * (-k[:, None] * around[-k])).sum(axis=0) / np.sin(colatitude)
    return eastward[:, None] * east - southward[:, None] * north

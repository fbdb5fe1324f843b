"""Planes through neighbourhoods by generalised least squares, with a white or a correlated residual."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import kernel
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods
from iono_pipeline.sbas.settings import GroundSettings

PARAMETERS = 3
_UNIT_KM = 1000.0
# Points on one line give a huge variance instead of a singular matrix.
_RIDGE = np.diag([0, 1e-9, 1e-9])


@dataclass(frozen=True, eq=False)
class Planes(Columns):
    """`delay_m` is the prediction at the grid point, and `variance_m2` that of its error for a user there."""

    delay_m: Array
    variance_m2: Array
    east_m_per_km: Array
    north_m_per_km: Array
    chi_square: Array
    freedom: Array

    def residuals_m(self, east_km: Array, north_km: Array, delay_m: Array) -> Array:
        """The residuals of delays with a row for each plane, from the prediction carried along the plane's slope."""
        tilt_m = self.east_m_per_km[:, None] * east_km + self.north_m_per_km[:, None] * north_km
        return delay_m - self.delay_m[:, None] - tilt_m


def fit_planes(near: Neighbourhoods, settings: GroundSettings) -> Planes:
    """The plane through each neighbourhood, by weighted least squares.

    Each pierce point has the variance of its measurement plus the model's whole residual, and no correlation.
    """
    columns = _columns(near, np.zeros_like(near.delay_m))
    return _solve(near, columns, columns / (near.variance_m2 + settings.residual_m2)[..., None], settings)


def krige(near: Neighbourhoods, settings: GroundSettings) -> Planes:
    """Universal kriging: the same plane and variances, with the covariance b m L exp(-d/L) between residuals."""
    scale = 1 / max(settings.correlation_km, 1e-9)
    east, north = near.east_km * scale, near.north_km * scale
    correlated_m = near.present * np.sqrt(settings.correlated_m2)
    columns = _columns(near, near.present * settings.correlated_m2 * np.exp(-np.sqrt(east**2 + north**2)))
    # The kernel wants the fits along the last axis, so that its loops compile to vector instructions.
    east, north, correlated_m, variance_m2, columns = (
        np.ascontiguousarray(np.moveaxis(values, 0, -1))
        for values in (east, north, correlated_m, near.variance_m2 + settings.residual_m2, columns)
    )
    correlation = _minus_distances(east, north)
    _whiten(np.exp(correlation, out=correlation), correlated_m, variance_m2, columns)
    whitened = np.ascontiguousarray(np.moveaxis(columns, -1, 0))
    return _solve(near, whitened, whitened, settings)


@kernel
def _minus_distances(east: Array, north: Array) -> Array:
    """Between the points of each fit: a lower triangle with its diagonal, packed row after row."""
    points, fits = east.shape
    packed = np.empty((points * (points + 1) // 2, fits))
    for i in range(points):
        for j in range(i + 1):
            entry = packed[i * (i + 1) // 2 + j]
            for fit in range(fits):
                entry[fit] = -np.sqrt((east[i, fit] - east[j, fit]) ** 2 + (north[i, fit] - north[j, fit]) ** 2)
    return packed


@kernel
def _whiten(packed: Array, correlated_m: Array, variance_m2: Array, columns: Array) -> None:
    """Replace `columns` by inv(L) times them, where LL' is the covariance. L overwrites the `packed` correlations."""
    points, fits = variance_m2.shape
    rest = np.empty(fits)
    for i in range(points):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            other = j * (j + 1) // 2
            for fit in range(fits):
                shared_m2 = packed[row + j, fit] * correlated_m[i, fit] * correlated_m[j, fit]
                rest[fit] = variance_m2[i, fit] if i == j else shared_m2
            for k in range(j):
                for fit in range(fits):
                    rest[fit] -= packed[row + k, fit] * packed[other + k, fit]
            for fit in range(fits):
                packed[row + j, fit] = np.sqrt(rest[fit]) if i == j else rest[fit] / packed[other + j, fit]
        for column in range(columns.shape[1]):
            for fit in range(fits):
                rest[fit] = columns[i, column, fit]
            for k in range(i):
                for fit in range(fits):
                    rest[fit] -= packed[row + k, fit] * columns[k, column, fit]
            for fit in range(fits):
                columns[i, column, fit] = rest[fit] / packed[row + i, fit]


def chi_square_shares(near: Neighbourhoods, planes: Planes, settings: GroundSettings) -> Array:
    """By how much leaving out each point would lower the chi-square of `fit_planes`, with its residual's sign."""
    design = _columns(near, near.delay_m)[..., :PARAMETERS]
    weight = near.present / (near.variance_m2 + settings.residual_m2)
    inverse = np.linalg.inv(design.mT @ (design * weight[..., None]) + _RIDGE)
    leverage = weight * ((design @ inverse) * design).sum(axis=2)
    residual_m = planes.residuals_m(near.east_km, near.north_km, near.delay_m)
    return weight * residual_m * np.abs(residual_m) / np.maximum(1 - leverage, 1e-9)


def _columns(near: Neighbourhoods, with_centre_m2: Array) -> Array:
    """The design G, the delays y, and their covariance c with the delay at the grid point."""
    return np.stack([near.present, near.east_km / _UNIT_KM, near.north_km / _UNIT_KM, near.delay_m, with_centre_m2], 2)


def _solve(near: Neighbourhoods, columns: Array, weighted: Array, settings: GroundSettings) -> Planes:
    """With W the inverse covariance, N = G'WG, plane = inv(N) G'Wy and u = (1, 0, 0) - G'Wc,

    the prediction is c'Wy + u . plane, and its variance is the residual's - c'Wc + u' inv(N) u.
    """
    products = columns.mT @ weighted
    of_delay, lever = products[:, :PARAMETERS, 3], np.eye(PARAMETERS)[0] - products[:, :PARAMETERS, 4]
    solved = np.linalg.solve(products[:, :PARAMETERS, :PARAMETERS] + _RIDGE, np.stack([of_delay, lever], axis=2))
    plane = solved[..., 0]
    return Planes(
        products[:, 3, 4] + np.vecdot(lever, plane),
        settings.residual_m2 - products[:, 4, 4] + np.vecdot(lever, solved[..., 1]),
        plane[:, 1] / _UNIT_KM,
        plane[:, 2] / _UNIT_KM,
        np.maximum(products[:, 3, 3] - np.vecdot(of_delay, plane), 0),
        near.present.sum(axis=1) - PARAMETERS,
    )

"""Planes through neighbourhoods by generalised least squares, with a white or a correlated residual."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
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
        """Of delays with a row for each plane, from the prediction carried along the plane's slope."""
        tilt_m = self.east_m_per_km[:, None] * east_km + self.north_m_per_km[:, None] * north_km
        return delay_m - self.delay_m[:, None] - tilt_m


def fit_planes(near: Neighbourhoods, settings: GroundSettings) -> Planes:
    """Each pierce point has the variance of its measurement plus the model's whole residual, and no correlation."""
    columns = _columns(near, np.zeros_like(near.delay_m))
    return _solve(near, columns, columns / (near.variance_m2 + settings.residual_m2)[..., None], settings)


def krige(near: Neighbourhoods, settings: GroundSettings) -> Planes:
    """Universal kriging: the same plane and variances, with the covariance b m L exp(-d/L) between residuals."""
    scale = 1 / max(settings.correlation_km, 1e-9)
    east, north, diagonal = near.east_km * scale, near.north_km * scale, np.arange(near.present.shape[1])
    covariance_m2 = np.square(east[:, :, None] - east[:, None])
    covariance_m2 += np.square(north[:, :, None] - north[:, None])
    np.exp(-np.sqrt(covariance_m2, out=covariance_m2), out=covariance_m2)
    covariance_m2 *= settings.correlated_m2 * near.present[:, :, None] * near.present[:, None]
    covariance_m2[:, diagonal, diagonal] = near.variance_m2 + settings.residual_m2
    columns = _columns(near, near.present * settings.correlated_m2 * np.exp(-np.hypot(east, north)))
    return _solve(near, columns, np.linalg.solve(covariance_m2, columns), settings)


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

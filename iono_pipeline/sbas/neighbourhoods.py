"""The pierce points that enter the fit at a grid point, for many fits at once."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings, local_axes

_FITS_AT_ONCE = 256


def batches(fits: int) -> list[slice]:
    """Slices of the fits, so short that their covariance matrices stay in the processor's cache.

    There is always one batch.
    """
    return [slice(first, first + _FITS_AT_ONCE) for first in range(0, max(fits, 1), _FITS_AT_ONCE)]


def nearest_points(distance_km: Array, settings: GroundSettings) -> Array:
    """For each row, the columns of the `most_points` nearest within the radius, with ABSENT for those lacking."""
    most = settings.most_points
    if (lacking := most - distance_km.shape[1]) > 0:
        distance_km = np.hstack([distance_km, np.full((len(distance_km), lacking), np.inf)])
    columns = np.argpartition(distance_km, most - 1, axis=1)[:, :most]
    return np.where(np.take_along_axis(distance_km, columns, axis=1) <= settings.radius_km, columns, ABSENT)


@dataclass(frozen=True, eq=False)
class Neighbourhoods(Columns):
    """A row for each fit and a column for each of its pierce points. Where none is `present`, all is zero.

    Offsets are projected on the plane that touches the shell at the grid point.
    """

    present: Array
    east_km: Array
    north_km: Array
    delay_m: Array
    variance_m2: Array

    @classmethod
    def gather(cls, soundings: Soundings, rows: Array, centre: Array, shell_radius_km: float) -> "Neighbourhoods":
        """`rows` of the soundings, or ABSENT, around each unit vector `centre`."""
        present = rows != ABSENT
        offset_km = soundings.direction[rows] @ (shell_radius_km * np.stack(local_axes(centre), axis=-1))
        measured = offset_km[..., 0], offset_km[..., 1], soundings.delay_m[rows], soundings.sigma_m[rows] ** 2
        return cls(present, *(present * values for values in measured))

    def spread(self, shell_radius_km: float) -> "Spread":
        projected_km = np.sqrt((self.east_km**2 + self.north_km**2).max(axis=1))
        centroid_km = np.hypot(self.east_km.sum(axis=1), self.north_km.sum(axis=1)) / self.present.sum(axis=1)
        radius_km = shell_radius_km * np.arcsin(projected_km / shell_radius_km)
        return Spread(radius_km, centroid_km / np.maximum(projected_km, 1e-9))


@dataclass(frozen=True, eq=False)
class Spread(Columns):
    """The distance to a fit's furthest pierce point, and the offset of their centroid as a share of that."""

    radius_km: Array
    offset: Array

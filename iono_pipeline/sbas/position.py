"""From range errors and their sigmas to position errors and protection levels."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.geometry import Look, unit_vectors
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS

_HORIZONTAL_SIGMAS, _UNKNOWNS = 6.0, 4
HORIZONTAL_LIMIT_M = 40.0
VERTICAL_LIMITS_M = {"cat_i": 12.0, "lpv_200": 35.0, "lpv": 50.0}


@dataclass(frozen=True, eq=False)
class Fixes(Columns):
    """Sizes of errors, and protection levels. All are NaN where there is no solution."""

    vertical_m: Array
    horizontal_m: Array
    vpl_m: Array
    hpl_m: Array

    def available(self, vertical_limit_m: float) -> Array:
        return (self.vpl_m <= vertical_limit_m) & (self.hpl_m <= HORIZONTAL_LIMIT_M)

    @property
    def misleading(self) -> Array:
        return (self.vertical_m > self.vpl_m) | (self.horizontal_m > self.hpl_m)

    def hazardous(self, vertical_limit_m: float) -> Array:
        """The service is offered, and the error is beyond its limit."""
        beyond = (self.vertical_m > vertical_limit_m) | (self.horizontal_m > HORIZONTAL_LIMIT_M)
        return self.available(vertical_limit_m) & beyond


def modelled_variance_m2(elevation_deg: Array, clock_orbit_sigma_m: float) -> Array:
    """The variance of a range's errors other than the ionosphere's.

    They are airborne noise and multipath, troposphere, satellite clock and orbit.
    """
    multipath_m = 0.13 + 0.53 * np.exp(-elevation_deg / 10)
    troposphere_m = 0.12 * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)
    return 0.36**2 + multipath_m**2 + troposphere_m**2 + clock_orbit_sigma_m**2


def solve_fixes(fix: Array, count: int, look: Look, error_m: Array, variance_m2: Array) -> Fixes:
    """Weighted least squares for position and one clock. `fix` says which of `count` each range is for.

    A range with a NaN is not used. VPL is 5.33 vertical sigmas, and HPL 6.0 major semi-axes.
    """
    used = np.isfinite(error_m + variance_m2 + look.elevation_deg + look.azimuth_deg)
    fix, look, weight = fix[used], look.take(used), 1 / variance_m2[used]
    design = [*unit_vectors(look.elevation_deg, look.azimuth_deg).T, np.ones(len(fix))]  # north, east, up, clock
    factors = *design, error_m[used]
    sums = np.array([[np.bincount(fix, row * factor, count) for factor in factors] for row in weight * design], float)
    normal, right = np.moveaxis(sums[:, :_UNKNOWNS], 2, 0), sums[:, _UNKNOWNS].T
    # Fewer than four satellites, or all on one cone, leave the matrix singular.
    solved = np.linalg.det(normal) > 1e-12 * normal[:, -1, -1] ** _UNKNOWNS
    covariance = np.full(normal.shape, np.nan)
    covariance[solved] = np.linalg.inv(normal[solved])
    north_m, east_m, up_m, _ = np.vecdot(covariance, right[:, None]).T
    north_m2, east_m2 = covariance[:, 0, 0], covariance[:, 1, 1]
    major_m2 = (north_m2 + east_m2) / 2 + np.hypot((north_m2 - east_m2) / 2, covariance[:, 0, 1])
    return Fixes(
        np.abs(up_m),
        np.hypot(north_m, east_m),
        INTEGRITY_SIGMAS * np.sqrt(covariance[:, 2, 2]),
        _HORIZONTAL_SIGMAS * np.sqrt(major_m2),
    )

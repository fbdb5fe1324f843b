"""A receiver's position, checked against a fix from its own code measurements."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.gnss.geometry import Geodetic, look_angles, signal_range_m, troposphere_m
from iono_pipeline.stats.running import group_median, robust_sigma

_FIX_EPOCHS = 144
_HEIGHTS_M = (-1000.0, 9000.0)
_LARGEST_SCATTER_M = 300.0


@dataclass(frozen=True, eq=False)
class Position:
    """`source` is `settings`, `header` or `code fix`."""

    ecef_m: Array
    source: str


@dataclass(frozen=True, eq=False)
class CodeFix:
    ecef_m: Array
    sigma_m: float
    scatter_m: float


def fix_epochs(epoch: Array) -> Array:
    """The rows of a few epochs spread over the data, which are enough for a fix."""
    return np.flatnonzero(epoch % max(1, (epoch.max() + 1) // _FIX_EPOCHS) == 0)


def code_fix(clock_group: Array, pseudorange_m: Array, satellite_m: Array) -> CodeFix | None:
    """One fixed position, and one clock for each group, by robust least squares; None without enough geometry.

    `pseudorange_m` is ionosphere-free and corrected for the satellite's clock.
    """
    known = np.isfinite(pseudorange_m) & np.isfinite(satellite_m[:, 0])
    groups, group = np.unique(clock_group[known], return_inverse=True)
    pseudorange_m, satellite_m = pseudorange_m[known], satellite_m[known]
    if len(group) - len(groups) < 4:
        return None
    position_m = satellite_m.mean(axis=0)
    position_m *= 6.371e6 / np.linalg.norm(position_m)
    for _ in range(20):
        range_m = signal_range_m(position_m, satellite_m)
        elevation_deg = np.maximum(look_angles(position_m, satellite_m).elevation_deg, 3)
        height_m = float(np.clip(Geodetic.from_ecef(position_m).height_m, *_HEIGHTS_M))
        residual_m = pseudorange_m - range_m - troposphere_m(elevation_deg, height_m)
        residual_m -= group_median(residual_m, group, len(groups))[group]
        scatter_m = max(robust_sigma(residual_m[residual_m != 0]), 0.1) if residual_m.any() else 0.1
        weight = 1 / (1 + (residual_m / (3 * scatter_m)) ** 2)
        design = (position_m - satellite_m) / range_m[:, None]
        means = np.array([np.bincount(group, weight * axis) for axis in design.T]) / np.bincount(group, weight)
        design -= means.T[group]
        normal = design.T @ (weight[:, None] * design)
        if not np.isfinite(normal).all() or np.linalg.cond(normal) > 1e8:
            return None
        step_m = np.linalg.solve(normal, design.T @ (weight * residual_m))
        position_m = position_m + step_m
        if np.linalg.norm(step_m) < 0.2:
            break
    # Errors repeat from epoch to epoch, so only a few epochs count as independent.
    sigma_m = scatter_m * np.sqrt(np.trace(np.linalg.inv(normal)) * min(len(groups), 10))
    return CodeFix(position_m, float(sigma_m), scatter_m)


def choose_position(given: Position | None, fix: CodeFix | None, tolerance_m: float) -> Position:
    """The given position, unless it is missing or the data plainly contradict it."""
    if given and not _on_ground(given.ecef_m):
        given = None
    if fix and fix.scatter_m > _LARGEST_SCATTER_M:
        raise InputError(
            f"its code ranges miss any fixed position by {fix.scatter_m / 1e3:.1f} km: "
            "the receiver is moving or in orbit, or its time tags are wrong"
        )
    if given and (not fix or np.linalg.norm(given.ecef_m - fix.ecef_m) <= tolerance_m + 4 * fix.sigma_m):
        return given
    if not fix or fix.sigma_m > 1000:
        raise InputError("it has no position, and too few satellites for a code fix (setting geometry.positions_m)")
    if not _on_ground(fix.ecef_m):
        height_km = Geodetic.from_ecef(fix.ecef_m).height_m / 1e3
        raise InputError(f"its code fix lies at a height of {height_km:.0f} km, so it is not a ground station")
    return Position(fix.ecef_m, "code fix")


def _on_ground(position_m: Array) -> bool:
    return _HEIGHTS_M[0] < Geodetic.from_ecef(position_m).height_m < _HEIGHTS_M[1]

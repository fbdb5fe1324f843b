"""The undersampled threat model: extra variance by a fit's radius and by the offset of its centroid."""

import math
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.sbas.neighbourhoods import Spread

RADIUS_STEP_KM, OFFSETS = 100, 10


def threat_rows(largest_radius_km: float) -> int:
    return math.ceil(largest_radius_km / RADIUS_STEP_KM)


def threat_cells(spread: Spread, rows: int) -> Array:
    """The cell that each fit falls in, numbered row by row. A radius beyond the table takes its last row."""
    row = np.minimum(spread.radius_km // RADIUS_STEP_KM, rows - 1).astype(int)
    return row * OFFSETS + np.minimum(spread.offset * OFFSETS, OFFSETS - 1).astype(int)


def governing_cells(threat: Array) -> Array:
    """For each cell, the flat index of the largest threat at no greater radius and offset.

    Reading `threat` there makes it non-decreasing along both axes.
    """
    order = np.argsort(threat, axis=None, kind="stable")
    rank = np.argsort(order).reshape(threat.shape)
    return order[np.maximum.accumulate(np.maximum.accumulate(rank, axis=0), axis=1)]


def completed(sigma_m: Array) -> Array:
    """A table with a value for each untested (NaN) cell: the least of the tested cells at no smaller radius and offset.

    Threats never fall along either axis, so that bounds it. Beyond all tested cells it is the table's largest.
    A table without any tested cell adds nothing.
    """
    largest_m = np.nan_to_num(sigma_m).max()
    reversed_m = np.where(np.isnan(sigma_m), largest_m, sigma_m)[::-1, ::-1]
    bound_m = np.minimum.accumulate(np.minimum.accumulate(reversed_m, axis=0), axis=1)[::-1, ::-1]
    return np.where(np.isnan(sigma_m), bound_m, sigma_m)


@dataclass(frozen=True, eq=False)
class ThreatModel:
    """Each table has a row for each step of radius and a column for each step of offset."""

    disturbed_sigma_m: Array
    quiet_sigma_m: Array

    def variance_m2(self, spread: Spread, disturbed: Array) -> Array:
        """For each fit, from the table of the storm state at its epoch."""
        cell = threat_cells(spread, len(self.disturbed_sigma_m))
        return np.where(disturbed, self.disturbed_sigma_m.ravel()[cell], self.quiet_sigma_m.ravel()[cell]) ** 2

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


@dataclass(frozen=True, eq=False)
class ThreatModel:
    """`sigma_m` has a row for each step of radius and a column for each step of offset."""

    sigma_m: Array

    def variance_m2(self, spread: Spread) -> Array:
        return self.sigma_m.ravel()[threat_cells(spread, len(self.sigma_m))] ** 2

"""Where a station stands, from its samples alone, so that imported delays need no further input."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import central_angle_rad, unit_vectors
from iono_pipeline.truth.supertruth import Supertruth

_MOST_SAMPLES = 500


def station_direction(samples: Supertruth, shell_radius_km: float) -> Array:
    """Its unit vector, or NaN. Each pierce point lies at an angle from the station that the elevation gives."""
    located = np.flatnonzero(np.isfinite(samples.ipp_lat_deg + samples.ipp_lon_deg + samples.elevation_deg))
    rows = located[:: len(located) // _MOST_SAMPLES + 1]
    angle = central_angle_rad(samples.elevation_deg[rows], shell_radius_km)
    points = unit_vectors(samples.ipp_lat_deg[rows], samples.ipp_lon_deg[rows])
    direction, _, rank, _ = np.linalg.lstsq(points, np.cos(angle), rcond=1e-6)
    return direction / np.linalg.norm(direction) if rank == 3 else np.full(3, np.nan)

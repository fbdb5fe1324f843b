"""The Earth's centred dipole."""

from functools import lru_cache

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.gnss.time import DAY_S

# The year, and the Gauss coefficients g11, h11 and g10 of the International Geomagnetic Reference Field in nT.
_DIPOLE = np.array(
    [
        (1980, -1956, 5604, -29992),
        (1990, -1848, 5406, -29775),
        (2000, -1728, 5186, -29619),
        (2010, -1586, 4944, -29497),
        (2020, -1451, 4653, -29403),
        (2025, -1410, 4546, -29350),
    ]
)


def dipole_axis(time_s: float) -> Array:
    """The Earth-fixed unit vector to the north geomagnetic pole on that day. It stands still after 2025."""
    return _axis_on(int(time_s // DAY_S)).copy()


@lru_cache(maxsize=8)
def _axis_on(day: int) -> Array:
    year = 1980 + day / 365.25
    moment = -np.array([np.interp(year, _DIPOLE[:, 0], column) for column in _DIPOLE[:, 1:].T])
    return moment / np.linalg.norm(moment)


def geomagnetic_latitude_deg(latitude_deg: Array, longitude_deg: Array, time_s: float) -> Array:
    """Latitude about the dipole's axis, positive to the north.

    Single precision is several times faster and finer than the dipole is true.
    """
    points = unit_vectors(latitude_deg.astype(np.float32), longitude_deg.astype(np.float32))
    return np.degrees(np.arcsin(np.clip(points @ dipole_axis(time_s), -1, 1)))

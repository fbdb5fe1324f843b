"""The solar-magnetic frame: z along the dipole axis, and the Sun in the half-plane of positive x."""

from functools import lru_cache

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.magnetic import dipole_axis
from iono_pipeline.gnss.time import DAY_S

_J2000_DAY = 7300.5


def sun_direction(time_s: float) -> Array:
    """Earth-fixed, by the almanac's short series. GPS time stands in for UT, which costs under 0.1°."""
    day = time_s / DAY_S - _J2000_DAY
    anomaly, tilt = np.radians(357.528 + 0.9856003 * day), np.radians(23.439)
    ecliptic = np.radians(280.460 + 0.9856474 * day + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    turned = np.exp(-1j * np.radians(280.46062 + 360.98564737 * day))
    equatorial = (np.cos(ecliptic) + 1j * np.cos(tilt) * np.sin(ecliptic)) * turned
    return np.array([equatorial.real, equatorial.imag, np.sin(tilt) * np.sin(ecliptic)])


@lru_cache(maxsize=4096)  # each withheld group asks for the same epochs again
def solar_magnetic_axes(time_s: float) -> Array:
    """Rows: the frame's x, y and z as Earth-fixed unit vectors."""
    sun, pole = sun_direction(time_s), dipole_axis(time_s)
    noon = sun - (sun @ pole) * pole
    noon /= np.linalg.norm(noon)
    return np.array([noon, np.cross(pole, noon), pole])


def turning_rad_s(time_s: float) -> float:
    """How fast a place on the ground gains solar-magnetic longitude."""
    _, dusk, pole = solar_magnetic_axes(time_s)
    sun, motion = sun_direction(time_s), sun_direction(time_s + 0.5) - sun_direction(time_s - 0.5)
    return float(-(motion @ dusk) / np.sqrt(1 - (sun @ pole) ** 2))

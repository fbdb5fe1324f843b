"""The shape of the plasmasphere's delay across the sky.

Plasma above the ionosphere fills the dipole's field lines, and thins out with their apex distance L. From a low
latitude it looks almost equally thick in every direction, as a receiver's bias does, so a shell alone takes it for one.
"""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Geodetic, Look
from iono_pipeline.gnss.magnetic import dipole_axis

# Distances from the Earth's centre, in Earth radii: from 1000 km up to the GPS orbit.
_RADII = np.geomspace(1 + 1000 / EARTH_RADIUS_KM, 4.16, 17)
# Density falls by a factor of e for each such step in L.
_SCALE_L = 1.0


def plasmasphere_path(site: Geodetic, look: Look, time_s: float) -> Array:
    """The plasmasphere's delay along each line of sight, as a multiple of its vertical delay at the dipole equator."""
    elevation, azimuth = np.radians(look.elevation_deg)[:, None], np.radians(look.azimuth_deg)[:, None]
    sine, cosine = np.sin(elevation), np.cos(elevation)
    axis_east, axis_north, axis_up = site.axes() @ dipole_axis(time_s)
    along_axis = cosine * (np.sin(azimuth) * axis_east + np.cos(azimuth) * axis_north) + sine * axis_up
    edges = np.sqrt(_RADII**2 - cosine**2) - sine
    distance = (edges[:, 1:] + edges[:, :-1]) / 2
    radius = np.sqrt(1 + 2 * distance * sine + distance**2)
    latitude_sine = (axis_up + distance * along_axis) / radius
    apex = radius / np.maximum(1 - latitude_sine**2, 1e-3)
    vertical = np.exp(-(_RADII[1:] + _RADII[:-1]) / 2 / _SCALE_L) @ np.diff(_RADII)
    return (np.exp(-apex / _SCALE_L) * np.diff(edges)).sum(axis=1) / vertical

"""A plasmasphere of any density law, summed in small steps along each line of sight."""

import numpy as np

from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, unit_vectors
from iono_pipeline.gnss.magnetic import dipole_axis


def plain_plasmasphere(site, look, time_s, density):
    """Slant content over the vertical content at the dipole equator. `density` is a function of the apex distance."""
    steps = np.arange(0.0025, 4.2, 0.005)

    def content(radius, apex):
        return (density(apex) * (radius > 1 + 1000 / EARTH_RADIUS_KM) * (radius < 4.16)).sum(axis=-1)

    east, north, up = site.axes()
    rays = unit_vectors(look.elevation_deg, look.azimuth_deg) @ np.array([north, east, up])
    points = up + steps[:, None] * rays[:, None]
    radius = np.linalg.norm(points, axis=-1)
    latitude = np.arcsin(points @ dipole_axis(time_s) / radius)
    return content(radius, radius / np.cos(latitude) ** 2) / content(1 + steps, 1 + steps)

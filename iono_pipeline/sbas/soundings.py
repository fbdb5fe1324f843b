"""Vertical delays at pierce points, and the lines of sight that they were measured along."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.geometry import central_angle_rad


@dataclass(frozen=True, eq=False)
class Soundings(Columns):
    """Sorted by time and station. `direction` and `site` are unit vectors to the pierce point and to the station.

    `delay_m` and `sigma_m` are vertical. Look angles and sites may be NaN.
    """

    time_s: Array
    station: Array
    satellite: Array
    latitude_deg: Array
    longitude_deg: Array
    direction: Array
    site: Array
    elevation_deg: Array
    azimuth_deg: Array
    delay_m: Array
    sigma_m: Array

    @property
    def has_sight_line(self) -> Array:
        return np.isfinite(self.elevation_deg + self.site[:, 0])

    def rows_at(self, time_s: float) -> slice:
        return slice(self.time_s.searchsorted(time_s), self.time_s.searchsorted(time_s, "right"))


def coordinates_deg(direction: Array) -> tuple[Array, Array]:
    """Latitude and longitude of vectors."""
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def local_axes(direction: Array) -> tuple[Array, Array]:
    """The unit vectors to the east and to the north."""
    longitude = np.arctan2(direction[..., 1], direction[..., 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    return east, np.cross(direction, east)


def further_along(soundings: Soundings, shell_radius_km: float, radius_km: float) -> Array:
    """Unit vectors to where the lines of sight reach another radius. One that is not known is taken as vertical."""
    elevation_deg, point = np.nan_to_num(soundings.elevation_deg, nan=90), soundings.direction
    turn = (central_angle_rad(elevation_deg, radius_km) - central_angle_rad(elevation_deg, shell_radius_km))[:, None]
    onward = point * (point * soundings.site).sum(axis=1, keepdims=True) - soundings.site
    onward = np.nan_to_num(onward / np.maximum(np.linalg.norm(onward, axis=1, keepdims=True), 1e-12))
    return point * np.cos(turn) + onward * np.sin(turn)

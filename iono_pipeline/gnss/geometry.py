"""Positions on the WGS 84 ellipsoid, look angles, and the thin shell of DO-229."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.signals import LIGHT_M_S

EARTH_RADIUS_KM = 6378.1363
EARTH_RATE_RAD_S = 7.2921151467e-5
_SEMI_MAJOR_M = 6378137.0
_ECCENTRICITY_2 = 6.69437999014e-3
_ROWS_AT_ONCE = 8192  # so that intermediate results stay in the processor's cache


@dataclass(frozen=True)
class Geodetic:
    latitude_deg: float
    longitude_deg: float
    height_m: float

    @classmethod
    def from_ecef(cls, position_m: Array) -> "Geodetic":
        x, y, z = position_m
        radius, lifted = np.hypot(x, y), z
        for _ in range(8):
            latitude = np.arctan2(lifted, radius)
            normal = _SEMI_MAJOR_M / np.sqrt(1 - _ECCENTRICITY_2 * np.sin(latitude) ** 2)
            before, lifted = lifted, z + normal * _ECCENTRICITY_2 * np.sin(latitude)
            if lifted == before:
                break
        height = np.hypot(radius, lifted) - normal
        return cls(float(np.degrees(latitude)), float(np.degrees(np.arctan2(y, x))), float(height))

    def axes(self) -> Array:
        """Rows: the east, north and up unit vectors."""
        up = unit_vectors(np.array(self.latitude_deg), np.array(self.longitude_deg))
        longitude = np.radians(self.longitude_deg)
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        north = up[[1, 2, 0]] * east[[2, 0, 1]] - up[[2, 0, 1]] * east[[1, 2, 0]]  # np.cross, without its overhead
        return np.array([east, north, up])

    def ecef_m(self) -> Array:
        up = self.axes()[2]
        normal = _SEMI_MAJOR_M / np.sqrt(1 - _ECCENTRICITY_2 * up[2] ** 2)
        return (normal * np.array([1, 1, 1 - _ECCENTRICITY_2]) + self.height_m) * up


@dataclass(frozen=True, eq=False)
class Look(Columns):
    elevation_deg: Array
    azimuth_deg: Array


@dataclass(frozen=True, eq=False)
class PiercePoints(Columns):
    latitude_deg: Array
    longitude_deg: Array


def unit_vectors(latitude_deg: Array, longitude_deg: Array) -> Array:
    """Directions from the Earth's centre, with x, y and z along the last axis."""
    if np.ndim(latitude_deg) == 1 and len(latitude_deg) > _ROWS_AT_ONCE:
        vectors = np.empty((len(latitude_deg), 3), np.radians(latitude_deg[:1] + longitude_deg[:1]).dtype)
        for first in range(0, len(vectors), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            vectors[rows] = unit_vectors(latitude_deg[rows], longitude_deg[rows])
        return vectors
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    cosine = np.cos(latitude)
    return np.stack([cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)], axis=-1)


def _offsets_m(receiver_m: Array, satellite_m: Array) -> Array:
    """Axis by axis, as NumPy is slow on rows of three."""
    offset_m = np.empty(np.broadcast_shapes(receiver_m.shape, satellite_m.shape))
    for axis in range(3):
        np.subtract(satellite_m[..., axis], receiver_m[..., axis], out=offset_m[..., axis])
    return offset_m


def signal_range_m(receiver_m: Array, satellite_m: Array) -> Array:
    """Path length from positions at transmission, allowing for the Earth's turn during the flight."""
    offset = _offsets_m(receiver_m, satellite_m)
    turn = satellite_m[:, 0] * receiver_m[1] - satellite_m[:, 1] * receiver_m[0]
    return np.sqrt(np.einsum("ij,ij->i", offset, offset)) + turn * (EARTH_RATE_RAD_S / LIGHT_M_S)


def look_angles(receiver_m: Array, satellite_m: Array) -> Look:
    """Elevation, and azimuth clockwise from north in [0, 360)."""
    east, north, up = Geodetic.from_ecef(receiver_m).axes() @ _offsets_m(receiver_m, satellite_m).T
    azimuth = np.degrees(np.arctan2(east, north))
    elevation = np.degrees(np.arctan2(up, np.sqrt(east * east + north * north)))
    return Look(elevation, np.where(azimuth < 0, azimuth + 360, azimuth))


def _shell_sine(elevation_deg: Array, shell_height_km: float) -> Array:
    return EARTH_RADIUS_KM / (EARTH_RADIUS_KM + shell_height_km) * np.cos(np.radians(elevation_deg))


def obliquity(elevation_deg: Array, shell_height_km: float) -> Array:
    """Slant delay over vertical delay: 1/sqrt(1 - s^2), with s = Re cos(el)/(Re + h)."""
    return 1 / np.sqrt(1 - _shell_sine(elevation_deg, shell_height_km) ** 2)


def central_angle_rad(elevation_deg: Array, radius_km: float) -> Array:
    """The angle at the Earth's centre between a station and where its line of sight reaches that radius."""
    return np.pi / 2 - np.radians(elevation_deg) - np.arcsin(_shell_sine(elevation_deg, radius_km - EARTH_RADIUS_KM))


def pierce_points(site: Geodetic, look: Look, shell_height_km: float) -> PiercePoints:
    """Where the lines of sight cross the shell. Vector form, so the poles and the date line are no special case."""
    angle = central_angle_rad(look.elevation_deg, EARTH_RADIUS_KM + shell_height_km)
    azimuth, reach = np.radians(look.azimuth_deg), np.sin(angle)
    x, y, z = site.axes().T @ np.array([reach * np.sin(azimuth), reach * np.cos(azimuth), np.cos(angle)])
    return PiercePoints(np.degrees(np.arcsin(np.clip(z, -1, 1))), np.degrees(np.arctan2(y, x)))


def troposphere_m(elevation_deg: Array, height_m: float) -> Array:
    """The slant delay of a standard atmosphere under the DO-229 mapping function."""
    zenith_m = 2.4 * np.exp(-height_m / 7700)
    return zenith_m * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)

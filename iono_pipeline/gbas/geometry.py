"""How the baseline from the ground station to the aircraft appears on the shell."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity, unit_vectors

_ORBIT_RADIUS_KM = 26_560.0
_BASELINE_KM = 0.1


def _reach(start_km: Array, direction: Array, radius_km: float) -> Array:
    """Where a ray from inside leaves a sphere."""
    along = (start_km * direction).sum(axis=-1, keepdims=True)
    return start_km + direction * (np.sqrt(along**2 + radius_km**2 - start_km @ start_km) - along)


def pierce_point_spacing(elevation_deg: Array, azimuth_deg: Array, shell_height_km: float) -> Array:
    """The distance between a GPS satellite's two pierce points, over the baseline. Azimuth is from the baseline."""
    ground_km, air_km = np.array([0, 0, EARTH_RADIUS_KM]), np.array([_BASELINE_KM, 0, EARTH_RADIUS_KM])
    sight = unit_vectors(*np.broadcast_arrays(elevation_deg, azimuth_deg))
    from_air = _reach(ground_km, sight, _ORBIT_RADIUS_KM) - air_km
    from_air /= np.linalg.norm(from_air, axis=-1, keepdims=True)
    shell_km = EARTH_RADIUS_KM + shell_height_km
    return (
        np.linalg.norm(_reach(air_km, from_air, shell_km) - _reach(ground_km, sight, shell_km), axis=-1) / _BASELINE_KM
    )


def geometry_factor(elevation_deg: Array, azimuth_deg: Array, shell_height_km: float) -> Array:
    """The differential slant delay over the product of vertical gradient and baseline: obliquity times spacing."""
    return obliquity(elevation_deg, shell_height_km) * pierce_point_spacing(elevation_deg, azimuth_deg, shell_height_km)


def along_approach(gradient: float, angle_deg: float) -> float:
    """The part of a gradient that an aircraft meets, where `angle_deg` lies between the gradient and the baseline."""
    return gradient * float(np.cos(np.radians(angle_deg)))


def distance_at_height_km(height_m: Array | float, glide_slope_deg: float) -> Array:
    """From the touchdown point."""
    return np.asarray(height_m) / 1e3 / np.tan(np.radians(glide_slope_deg))

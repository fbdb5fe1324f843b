"""Protection levels of users anywhere, who see the satellites that the network tracks."""

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Look, central_angle_rad, obliquity
from iono_pipeline.sbas.message import Broadcast
from iono_pipeline.sbas.position import Fixes, modelled_variance_m2, solve_fixes
from iono_pipeline.sbas.soundings import Soundings, coordinates_deg, further_along, local_axes
from iono_pipeline.sbas.user import correct

# That of GPS. For a Galileo satellite it misplaces the sky of a user 2000 km from the station by half a degree.
_ORBIT_RADIUS_KM = 26_560.0
_MASK_DEG = 5.0


def satellite_positions_km(soundings: Soundings, shell_radius_km: float) -> Array:
    """Earth-fixed positions of one epoch's satellites: where the highest line of sight to each reaches the orbit."""
    soundings = soundings.take(soundings.has_sight_line)
    order = np.lexsort((-soundings.elevation_deg, soundings.satellite))
    highest = soundings.take(order[starts(soundings.satellite[order])])
    return _ORBIT_RADIUS_KM * further_along(highest, shell_radius_km, _ORBIT_RADIUS_KM)


def predict_fixes(
    broadcast: Broadcast,
    epoch: int,
    satellites_km: Array,
    users: Array,
    shell_radius_km: float,
    clock_orbit_sigma_m: float,
) -> Fixes:
    """For users on the ground at the unit vectors `users`. Nothing is measured there, so the errors are zero."""
    sight = satellites_km - EARTH_RADIUS_KM * users[:, None]
    sight /= np.linalg.norm(sight, axis=2, keepdims=True)
    user, satellite = np.nonzero(np.vecdot(sight, users[:, None]) >= np.sin(np.radians(_MASK_DEG)))
    sight, up, (east, north) = sight[user, satellite], users[user], (axis[user] for axis in local_axes(users))
    look = Look(*coordinates_deg(np.column_stack([np.vecdot(sight, axis) for axis in (north, east, up)])))
    angle, elevation = central_angle_rad(look.elevation_deg, shell_radius_km), np.radians(look.elevation_deg)
    # The law of sines, in the triangle of the Earth's centre, the user and the pierce point.
    range_km = shell_radius_km * np.sin(angle) / np.cos(elevation)
    pierce_deg = coordinates_deg(EARTH_RADIUS_KM * up + range_km[:, None] * sight)
    vertical_m = correct(broadcast, np.full(len(user), epoch), *pierce_deg).sigma_m
    slant_m = vertical_m * obliquity(look.elevation_deg, shell_radius_km - EARTH_RADIUS_KM)
    variance_m2 = slant_m**2 + modelled_variance_m2(look.elevation_deg, clock_orbit_sigma_m)
    return solve_fixes(user, len(users), look, np.zeros(len(user)), variance_m2)

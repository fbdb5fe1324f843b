"""A storm-time ionosphere with height structure, so that the thin shell is as wrong here as it is in nature."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Geodetic, Look, obliquity, pierce_points
from iono_pipeline.gnss.time import DAY_S

# Heights, and each one's share of the vertical delay: a Chapman-like peak under a long topside.
LAYERS = {250.0: 0.17, 350.0: 0.34, 470.0: 0.27, 650.0: 0.15, 1200.0: 0.07}
_KM_PER_DEG = np.radians(1) * EARTH_RADIUS_KM


@dataclass(frozen=True)
class Ionosphere:
    """A daily cycle, and storm features that pass over `centre` at `peak_s`. `storm` scales them; 0 is a quiet day."""

    centre: Geodetic
    peak_s: float
    storm: float = 1.0
    front_m: float = 7.0
    front_width_km: float = 150.0
    front_speed_m_s: float = 200.0
    front_heading_deg: float = 225.0
    plume_m: float = 6.0
    depletion_share: float = 0.5

    def vertical_delay_m(self, latitude_deg: Array, longitude_deg: Array, time_s: Array) -> Array:
        hour_angle = 2 * np.pi * (time_s / DAY_S + longitude_deg / 360 - 14 / 24)
        daylight = ((1 + np.cos(hour_angle)) / 2) ** 2
        delay_m = (1.2 + 9 * daylight) * (0.35 + 0.65 * np.cos(np.radians(latitude_deg)) ** 2)
        if not self.storm:
            return delay_m

        elapsed_s = time_s - self.peak_s
        north_km = (latitude_deg - self.centre.latitude_deg) * _KM_PER_DEG
        east_deg = (longitude_deg - self.centre.longitude_deg + 180) % 360 - 180
        east_km = east_deg * _KM_PER_DEG * np.cos(np.radians(self.centre.latitude_deg))
        # The storm fades away in time and space, so it has no edge but its own front.
        strength = self.storm * np.exp(-((elapsed_s / 14_400) ** 2) - (east_deg / 60) ** 4 - (north_km / 4000) ** 4)
        heading = np.radians(self.front_heading_deg)
        ahead_km = east_km * np.sin(heading) + north_km * np.cos(heading) - self.front_speed_m_s * elapsed_s / 1e3
        front_m = self.front_m * (1 + np.tanh(2 * ahead_km / self.front_width_km)) / 2
        # A tongue of enhanced density, drawn out from south-east to north-west and drifting west.
        drifted_km = east_km - 900 + 0.08 * elapsed_s
        across_km, along_km = (drifted_km + north_km + 500) / np.sqrt(2), (north_km - drifted_km) / np.sqrt(2)
        plume_m = self.plume_m * np.exp(-((across_km / 200) ** 2) - (along_km / 1100) ** 2)
        # Narrow north-south depletions on the equatorward side, drifting east.
        equatorward_km = -np.copysign(1, self.centre.latitude_deg) * north_km
        bands = ((1 + np.cos(2 * np.pi * (east_km - 0.1 * elapsed_s) / 1100)) / 2) ** 16
        depleted = (
            np.minimum(strength, 1) * self.depletion_share * bands * np.exp(-(((equatorward_km - 1500) / 600) ** 2))
        )
        return (delay_m + strength * (front_m + plume_m)) * (1 - depleted)

    def slant_delay_m(self, site: Geodetic, look: Look, time_s: Array) -> Array:
        total_m = np.zeros(len(look))
        for height_km, share in LAYERS.items():
            points = pierce_points(site, look, height_km)
            vertical_m = self.vertical_delay_m(points.latitude_deg, points.longitude_deg, time_s)
            total_m += share * obliquity(look.elevation_deg, height_km) * vertical_m
        return total_m

"""Supertruth of a thin shell with a known vertical delay, under a simulated constellation."""

import numpy as np

from iono_pipeline.columns import starts
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, look_angles, obliquity, pierce_points
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.simulation.constellation import SATELLITES, make_ephemerides
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

SHELL_KM = EARTH_RADIUS_KM + 350
START_S = 8700 * 86_400


def sampled(field, places, interval_s=30, hours=2, sigma_m=0.05, noise_m=0.003, seed=0, from_s=0, height_km=350):
    """`field(latitude_deg, longitude_deg, elapsed_s)` as seen from each place. The stations are S0, S1 and so on.

    The field lies at `height_km`, and the samples on the 350 km shell.
    """
    rng = np.random.default_rng(seed)
    records = make_ephemerides(8700, 8700, rng).vetted()
    epochs_s = START_S + from_s + np.arange(0, hours * 3600, interval_s, dtype=float)
    satellite, time_s = np.repeat(np.arange(1, SATELLITES + 1), len(epochs_s)), np.tile(epochs_s, SATELLITES)
    positions_m, stations = records.states(records.nearest(satellite, time_s), time_s)[:, :3], []
    for number, place in enumerate(places):
        look = look_angles(place.ecef_m(), positions_m)
        rows = np.flatnonzero(look.elevation_deg > 5)
        look, count = look.take(rows), len(rows)
        points, slant = pierce_points(place, look, 350), obliquity(look.elevation_deg, 350)
        true = pierce_points(place, look, height_km)
        delay_m = slant * field(true.latitude_deg, true.longitude_deg, time_s[rows] - START_S)
        delay_m += rng.normal(0, noise_m, count)
        samples = Supertruth(
            time_s=time_s[rows],
            satellite=satellite[rows].astype(np.int16),
            arc=np.cumsum(starts(satellite[rows], rows - np.arange(count))),
            elevation_deg=look.elevation_deg,
            azimuth_deg=look.azimuth_deg,
            ipp_lat_deg=points.latitude_deg,
            ipp_lon_deg=points.longitude_deg,
            slant_delay_m=delay_m,
            vertical_delay_m=delay_m / slant,
            sigma_m=np.full(count, sigma_m),
            votes=np.ones(count, np.uint8),
            bias_sigma_m=np.zeros(count),
            code_delay_m=delay_m + rng.normal(0, 0.4, count),
            divergence_m=delay_m + rng.normal(0, 0.1, count),
            source=np.zeros(count, np.int16),
        )
        stations.append(StationTruth(f"S{number}", Grid(interval_s), samples, (f"s{number}.obs",)))
    return stations


def front(gradient_mm_km, width_km, speed_m_s, heading_deg, at_s=3600):
    """A straight front through the point 0 N 0 E, which it passes `at_s`."""

    def field(latitude_deg, longitude_deg, elapsed_s):
        north, east, heading = np.radians(latitude_deg), np.radians(longitude_deg), np.radians(heading_deg)
        ahead_km = SHELL_KM * (east * np.sin(heading) + north * np.cos(heading)) - speed_m_s * (elapsed_s - at_s) / 1e3
        return 3 + gradient_mm_km * width_km / 2e3 * (1 + np.tanh(2 * ahead_km / width_km))

    return field

import numpy as np
import pytest

from iono_pipeline.gnss.geometry import (
    EARTH_RADIUS_KM,
    Geodetic,
    Look,
    look_angles,
    obliquity,
    pierce_points,
    unit_vectors,
)
from iono_pipeline.gnss.sampling import Grid, day_of, find_grid
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, delay_scale, frequency_hz, satellite_number
from iono_pipeline.gnss.time import gps_seconds, iso_time, to_gps_time


def test_obliquity_has_the_values_of_do_229():
    assert obliquity(np.array([5, 15, 30, 90]), 350) == pytest.approx([3.0406, 2.4881, 1.7514, 1], abs=1e-4)


@pytest.mark.parametrize("site", [Geodetic(40, -105, 1800), Geodetic(-89.9, 179.9, 2800), Geodetic(0, 0, -30)])
def test_geodetic_and_ecef_are_inverses(site):
    back = Geodetic.from_ecef(site.ecef_m())
    assert vars(back) == pytest.approx(vars(site), abs=1e-6)


def test_look_angles_run_clockwise_from_north():
    site = Geodetic(30, 20, 0)
    east, north, up = site.axes()
    look = look_angles(site.ecef_m(), site.ecef_m() + 1e6 * np.array([east + up, -north, -east]))
    assert look.elevation_deg == pytest.approx([45, 0, 0], abs=1e-9)
    assert look.azimuth_deg == pytest.approx([90, 180, 270])


@pytest.mark.parametrize(
    "site", [Geodetic(45, 10, 0), Geodetic(88, 170, 0), Geodetic(-5, -179.5, 0), Geodetic(-90, 0, 0)]
)
def test_pierce_points_lie_where_the_ray_meets_the_shell_even_over_poles_and_the_date_line(site):
    rng = np.random.default_rng(0)
    look = Look(rng.uniform(1, 90, 200), rng.uniform(0, 360, 200))
    elevation, azimuth = np.radians(look.elevation_deg), np.radians(look.azimuth_deg)
    ray = np.array([np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]).T
    along_km = EARTH_RADIUS_KM * np.sin(elevation)
    length_km = np.sqrt(along_km**2 + (EARTH_RADIUS_KM + 350) ** 2 - EARTH_RADIUS_KM**2) - along_km
    expected = (EARTH_RADIUS_KM * site.axes()[2] + length_km[:, None] * ray @ site.axes()) / (EARTH_RADIUS_KM + 350)
    points = pierce_points(site, look, 350)
    assert unit_vectors(points.latitude_deg, points.longitude_deg) == pytest.approx(expected, abs=1e-9)


def test_every_pair_of_signals_scales_to_delay_at_gps_l1():
    assert delay_scale(L1_HZ, L2_HZ) == pytest.approx(1.5457278)
    first, second = frequency_hz("R", "1", -7), frequency_hz("R", "2", -7)
    assert (first, second) == (1598.0625e6, 1242.9375e6)
    assert ((L1_HZ / second) ** 2 - (L1_HZ / first) ** 2) * 3.0 * delay_scale(first, second) == pytest.approx(3.0)


def test_satellite_names_may_lack_their_letter_or_zero():
    assert [satellite_number(name) for name in ("G05", "G 5", "  5", "e11")] == [5, 5, 5, 211]
    with pytest.raises(ValueError, match="X01"):
        satellite_number("X01")


def test_time_scales_convert_to_gps_time():
    times_s = np.array([gps_seconds(2003, 10, 30), gps_seconds(2016, 12, 31), gps_seconds(2017, 1, 1)])
    assert list(to_gps_time(times_s, "GLO") - times_s) == [13, 17, 18]
    assert list(to_gps_time(times_s, "BDT") - times_s) == [14] * 3
    assert iso_time(gps_seconds(99, 8, 22)) == "1999-08-22T00:00:00"
    assert gps_seconds(99, 8, 22) == 1024 * 604_800


@pytest.mark.parametrize(
    ("epochs_s", "grid"),
    [
        (np.arange(100.0), Grid(5)),
        (np.arange(0, 200, 2.0), Grid(10)),
        (np.arange(0, 20, 0.1), Grid(5)),
        (np.arange(100) * 30 - np.linspace(0, 0.04, 100), Grid(30)),
        (np.append(np.arange(0, 600.0), np.arange(600, 9000, 30)), Grid(5)),
        (np.append(np.arange(0, 6000.0, 60), np.arange(6030, 9000, 60)), Grid(30)),
        (np.arange(100) * 30 + 12.0, Grid(30, 12)),
        (np.append(np.arange(20) * 15.0, 79_980 + np.arange(20) * 15.0), Grid(15)),
    ],
)
def test_the_grid_is_found_despite_drift_offsets_and_outages(epochs_s, grid):
    assert find_grid(epochs_s, finest_s=5) == grid


def test_a_tag_just_before_midnight_belongs_to_the_next_day():
    assert list(day_of(np.array([86_399.0, 86_399.989]))) == [0, 1]

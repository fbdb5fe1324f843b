import numpy as np
import pytest

from iono_pipeline.gnss.geometry import Look, obliquity, unit_vectors
from iono_pipeline.sbas.availability import predict_fixes, satellite_positions_km
from iono_pipeline.sbas.position import Fixes, modelled_variance_m2, solve_fixes
from iono_pipeline.sbas.user import correct
from tests.support.fields import SHELL_KM
from tests.support.network import PLACES, network_of, stations


def test_fixes_are_weighted_least_squares():
    rng, fix = np.random.default_rng(0), np.repeat([0, 1, 2], [8, 5, 4])
    look = Look(rng.uniform(5, 90, len(fix)), rng.uniform(0, 360, len(fix)))
    error_m, variance_m2 = rng.normal(size=len(fix)), rng.uniform(0.5, 4, len(fix))
    fixes = solve_fixes(fix, 3, look, error_m, variance_m2)
    for one in range(3):
        up, around = np.radians([look.elevation_deg[fix == one], look.azimuth_deg[fix == one]])
        design = np.column_stack([-np.cos(up) * np.sin(around), -np.cos(up) * np.cos(around), -np.sin(up), up**0])
        weighted = design.T / variance_m2[fix == one]
        covariance = np.linalg.inv(weighted @ design)
        east, north, height, _ = covariance @ weighted @ error_m[fix == one]
        levels = 5.33 * covariance[2, 2] ** 0.5, 6 * np.linalg.eigvalsh(covariance[:2, :2]).max() ** 0.5
        assert [own[one] for own in fixes.arrays().values()] == pytest.approx(
            [abs(height), np.hypot(east, north), *levels]
        )


def test_three_ranges_or_a_cone_give_no_solution():
    look = Look(np.array([20, 40, 60, 80, 30, 30, 30, 30.0]), np.tile([0, 80, 190, 300.0], 2))
    error_m = np.array([np.nan, *np.ones(7)])
    fixes = solve_fixes(np.repeat([0, 1], 4), 3, look, error_m, np.ones(8))
    assert np.isnan([*fixes.arrays().values()]).all()
    assert not fixes.available(50).any()


def test_outcomes_follow_the_triangle_chart():
    vertical_m, vpl_m = np.array([[1, 5], [6, 5], [13, 5], [13, 20], [30, 20.0]]).T
    fixes = Fixes(vertical_m, np.zeros(5), vpl_m, np.ones(5))
    assert fixes.available(12).tolist() == [True, True, True, False, False]
    assert fixes.misleading.tolist() == [False, True, True, False, True]
    assert fixes.hazardous(12).tolist() == [False, False, True, False, False]


def test_the_modelled_terms_have_their_published_sizes():
    assert modelled_variance_m2(np.array([90.0, 5.0]), 0) == pytest.approx(
        [0.36**2 + 0.1301**2 + 0.12**2, 0.36**2 + 0.4515**2 + 1.2262**2], rel=1e-3
    )


def test_a_predicted_user_at_a_station_has_that_stations_protection_levels():
    network = network_of(stations(hours=0.05))
    ground, own = network.ground, network.soundings.take(network.soundings.station == 0)
    broadcast = ground.grids(
        network.soundings, ground.mask(network.soundings), network.epochs_s, ["planar"]
    ).broadcasts["planar"]
    satellites_km, first = satellite_positions_km(network.soundings, SHELL_KM), np.zeros(len(own), int)
    predicted = predict_fixes(broadcast, 0, satellites_km, unit_vectors(*PLACES[0])[None], SHELL_KM, 0.5)
    slant_m = correct(broadcast, first, own.latitude_deg, own.longitude_deg).sigma_m * obliquity(own.elevation_deg, 350)
    variance_m2 = slant_m**2 + modelled_variance_m2(own.elevation_deg, 0.5)
    seen = solve_fixes(first, 1, Look(own.elevation_deg, own.azimuth_deg), 0 * slant_m, variance_m2)
    assert [*predicted.vpl_m, *predicted.hpl_m] == pytest.approx([*seen.vpl_m, *seen.hpl_m], rel=0.01)

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, norm

from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.sbas.coverage import Coverage
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.sbas.mask import Mask
from iono_pipeline.sbas.message import GIVE_M, GIVE_VARIANCE_M2, Broadcast
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods
from iono_pipeline.sbas.planes import fit_planes
from iono_pipeline.sbas.residuals import residual_give, tolerance_factor
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.threats import ThreatModel, completed
from iono_pipeline.sbas.user import correct
from tests.support.fields import START_S
from tests.support.network import PLACES, gentle, held_out, network_of, stations


def grids_of(network, estimators=("kriging",)):
    ground = network.ground
    return ground.grids(network.soundings, ground.mask(network.soundings), network.epochs_s, estimators)


def model_noise(fits, scale=1.0):
    """Planes with the noise that the default model expects, through 10 to 30 points."""
    rng, shape = np.random.default_rng(0), (fits, 30)
    present = np.arange(30) < rng.integers(10, 31, (fits, 1))
    east_km, north_km, variance_m2 = *rng.uniform(-900, 900, (2, *shape)), rng.uniform(0, 0.25, shape)
    delay_m = 5 + east_km / 300 + scale * rng.normal(0, np.sqrt(variance_m2 + 0.25))
    return Neighbourhoods(present, *(present * one for one in (east_km, north_km, delay_m, variance_m2)))


@pytest.mark.parametrize("false_alarm", [1e-3, 0.05])
def test_the_detector_trips_at_its_design_rate(false_alarm):
    settings, fits = GroundSettings(false_alarm=false_alarm), 100_000
    low, high = binom.interval(0.999, fits, false_alarm)
    assert low <= detect(fit_planes(model_noise(fits), settings), settings).tripped.sum() <= high


def test_feedback_covers_a_variance_beyond_the_model_as_often_as_designed():
    settings, fits = GroundSettings(missed_detection=0.01), 20_000
    inflation = detect(fit_planes(model_noise(fits, scale=1.5), settings), settings).inflation
    low, high = binom.interval(0.999, fits, 0.01)
    assert low <= (inflation < 1.5**2).sum() <= high
    assert inflation.min() >= 1


def front(latitude_deg, longitude_deg, time_s):
    return gentle(latitude_deg, longitude_deg, time_s) + 6 * (longitude_deg > -97)


@pytest.mark.parametrize("on_trip", ["largest_give", "do_not_use"])
def test_a_sampled_front_trips_the_detector(on_trip):
    assert not (grids_of(network_of(stations())).irregularity > 1).any()
    grids = grids_of(network_of(stations(field=front), on_trip=on_trip))
    broadcast = grids.broadcasts["kriging"]
    astride = broadcast.mask.find(np.array([40, 40]), np.array([-100, -95]))
    assert (grids.irregularity[:, astride] > 1).all()
    assert (broadcast.give_indicator[:, astride] == 14).all()
    assert (broadcast.do_not_use[:, astride] == (on_trip == "do_not_use")).all()


@pytest.mark.parametrize(
    ("places", "settings", "reason"),
    [(PLACES[:1], {}, Coverage.TOO_FEW_STATIONS), (PLACES[:2], {"least_points": 40}, Coverage.TOO_FEW_POINTS)],
)
def test_too_few_samples_give_a_reason_and_no_value(places, settings, reason):
    grids = grids_of(network_of(stations(places), **settings), ESTIMATORS)
    assert (grids.coverage == reason).sum() > 100
    for broadcast in grids.broadcasts.values():
        assert not broadcast.monitored.any()
        assert np.isnan(broadcast.delay_m).all()


def test_nothing_is_estimated_outside_the_sampled_region():
    network = network_of(stations(hours=0.05))
    broadcast = network.ground.grids(network.soundings, Mask.world(), network.epochs_s, ["harmonic"]).broadcasts[
        "harmonic"
    ]
    nearest = (broadcast.mask.direction[broadcast.monitored[0]] @ network.soundings.direction.T).max(axis=1)
    assert 700 < network.ground.shell_radius_km * np.arccos(nearest.min()) <= 800


@pytest.mark.parametrize(
    "places",
    [
        PLACES,
        [(-18, 178), (-14, -177), (-21, -175), (-22, 175), (-15, 174)],
        [(79, 12), (82, -20), (76, 30), (83, 60), (86, 0), (77, -15)],
        [(-90, 0), *((-80, longitude_deg) for longitude_deg in range(-170, 180, 50))],
    ],
    ids=["plains", "date line", "arctic", "south pole"],
)
def test_withheld_stations_are_corrected_anywhere(places):
    network = network_of(stations(places), spline_shell_km=350, latency_s=0, temporal_mm_s=0)
    tested = network.soundings.elevation_deg > 30
    for name, found in held_out(network, network.soundings.take(tested), ESTIMATORS).items():
        error_m = found.delay_m - network.soundings.delay_m[tested]
        assert np.isfinite(error_m).mean() > 0.8, name
        assert np.nanmax(np.abs(error_m) / found.sigma_m) < 1, name
        assert name == "weighted" or np.nanmax(np.abs(error_m)) < 0.3, name  # a mean cannot follow a slope


@pytest.mark.parametrize("give", ["covariance", "residual"])
def test_hold_out_is_the_full_grid_that_the_other_stations_last_broadcast(give):
    truths = stations(field=front, interval_s=60, hours=0.5)
    network, users = network_of(truths, give=give, latency_s=120), network_of(truths, epoch_s=60).soundings
    users = users.take(users.time_s >= START_S + 120)
    found, own = held_out(network, users, ESTIMATORS, 3), users.station % 3 == 1
    kept = network.soundings.station % 3 != 1
    samples = replace(network.found, samples=network.found.samples.take(kept), station=network.found.station[kept])
    others = replace(network, found=samples, counted=network.counted[kept])
    epoch = (network.epochs_s + 120).searchsorted(users.time_s[own], "right") - 1
    for name, broadcast in grids_of(others, ESTIMATORS).broadcasts.items():
        expected = correct(broadcast, epoch, users.latitude_deg[own], users.longitude_deg[own])
        assert 0.3 < np.isfinite(expected.delay_m).mean() < 1
        np.testing.assert_equal(found[name].take(own).arrays(), expected.arrays())


def test_a_threat_model_adds_the_variance_of_the_storm_state():
    network = network_of(stations(hours=0.2), storm_warm_up_s=600, temporal_mm_s=0)
    plain, threats = grids_of(network).broadcasts["kriging"], ThreatModel(np.full((2, 10), 1.5), np.zeros((2, 10)))
    grids = grids_of(replace(network, ground=replace(network.ground, threats=threats)))
    indicator = grids.broadcasts["kriging"].give_indicator
    assert list(grids.disturbed) == [True, True, False]
    assert GIVE_VARIANCE_M2[plain.give_indicator[plain.monitored]].min() < 0.3
    assert np.nanmin(GIVE_VARIANCE_M2[indicator[:2]]) == 3.326
    assert np.array_equal(indicator[2], plain.give_indicator[2])


def test_an_untested_cell_takes_the_least_threat_beyond_it_or_else_the_largest():
    sigma_m = np.array([[np.nan, np.nan, np.nan], [0, np.nan, 2], [1, 3, np.nan]])
    assert completed(sigma_m).tolist() == [[0, 2, 2], [0, 2, 2], [1, 3, 3]]


@pytest.mark.parametrize(("latency_s", "least_give_m"), [(0, 15), (600, 45)])
def test_the_give_covers_the_temporal_rate_until_the_next_grid_arrives(latency_s, least_give_m):
    """40 mm/s is 12 m in 300 s and 36 m in 900 s, and a GIVE of 15 m covers 24 m."""
    network = network_of(stations(hours=0.05), temporal_mm_s=40, latency_s=latency_s)
    assert np.nanmin(GIVE_M[grids_of(network).broadcasts["kriging"].give_indicator]) == least_give_m


def test_the_tolerance_factor_holds_the_population_as_often_as_it_says():
    samples = np.random.default_rng(0).normal(size=(40_000, 8))
    mean, reach = samples.mean(axis=1), tolerance_factor(np.array(8)) * samples.std(axis=1, ddof=1)
    assert np.mean(norm.cdf(mean + reach) - norm.cdf(mean - reach) >= 0.999) == pytest.approx(0.95, abs=0.005)


def test_the_residual_give_is_a_tolerance_bound_on_the_last_five_minutes_around_the_point():
    own, world = network_of(stations(interval_s=30, hours=0.25, noise_m=0.4), give="residual").soundings, Mask.world()
    flat = Broadcast.quantised(np.array([START_S + 300.0]), world, *np.full((2, 1, len(world)), 4.0))
    found, point = residual_give(flat, own, 300), world.find(np.array(40), np.array(-95))
    north, east = np.abs(own.latitude_deg - 40) / 5, np.abs(own.longitude_deg + 95) / 5
    near = (north < 1) & (east < 1) & (own.time_s > START_S + 300) & (own.time_s <= START_S + 600)
    residual_m, tracks = own.delay_m[near] - 4, len(set(zip(own.station[near], own.satellite[near], strict=True)))
    expected_m = abs(residual_m.mean()) + tolerance_factor(np.array(tracks)) * residual_m.std(ddof=1) + 0.0625
    assert found.give_m[0, point] == pytest.approx(expected_m)
    assert found.bias_m[0, point] == pytest.approx(
        abs(np.average(residual_m, weights=((1 - north) * (1 - east))[near]))
    )
    assert np.isnan(found.give_m[0, world.direction @ unit_vectors(40, -95) < 0.8]).all()


def test_the_residual_give_waits_for_residuals_and_grows_with_the_bias_term():
    truths = stations(interval_s=30, hours=0.3, noise_m=0.2)
    without, added = (
        grids_of(network_of(truths, give=give)).broadcasts["kriging"] for give in ("residual", "residual_bias")
    )
    assert not without.monitored[0].any()
    assert without.monitored[1:].any(axis=1).all()
    assert (added.give_indicator >= without.give_indicator).all()
    assert (added.give_indicator > without.give_indicator).any()

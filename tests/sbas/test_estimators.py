from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import sph_harm_y

from iono_pipeline.gnss.geometry import Geodetic, Look, obliquity, pierce_points, unit_vectors
from iono_pipeline.gnss.time import gps_seconds
from iono_pipeline.sbas.coverage import Coverage
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.sbas.estimators.basis import degrees_and_orders, harmonics
from iono_pipeline.sbas.estimators.harmonic import harmonic_gradients
from iono_pipeline.sbas.estimators.mesh import mesh_of
from iono_pipeline.sbas.estimators.solar_magnetic import solar_magnetic_axes, sun_direction
from iono_pipeline.sbas.estimators.update import Update
from iono_pipeline.sbas.soundings import coordinates_deg, further_along, local_axes
from tests.support.fields import SHELL_KM, START_S
from tests.support.network import PLACES, network_of, stations

CENTRE = unit_vectors(np.array(40.0), np.array(-95.0))
# Next to no residual, so that an estimator may follow its samples.
EXACT = {"intercept_m": 1e-3, "correlation_km": 0}


def surveyed(truths, **settings):
    network = network_of(truths, **settings)
    ground, soundings = network.ground, network.soundings
    mask = ground.mask(soundings)
    monitored = ground.coverage(soundings, mask, network.epochs_s) == Coverage.MONITORED
    return ground.survey(soundings, mask, network.epochs_s, monitored)


def with_delays(survey, delay_m):
    return replace(survey, soundings=replace(survey.soundings, delay_m=delay_m))


def at_centre(survey):
    return replace(survey, time_s=survey.time_s[-1:], direction=CENTRE[None])


def random_directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def survey():
    return surveyed(stations())


def test_weighted_recovers_a_constant(survey):
    assert ESTIMATORS["weighted"](with_delays(survey, 0 * survey.soundings.delay_m + 7)).delay_m == pytest.approx(7)


def test_weighted_follows_the_published_equation(survey):
    own = survey.soundings.take(survey.soundings.time_s == survey.time_s[-1])
    distance_km = SHELL_KM * np.arccos(own.direction @ CENTRE)
    weights = np.where(distance_km <= 1700, 1 / (own.sigma_m + 0.5 + 0.5 * distance_km / 1000), 0)
    assert 0 < np.count_nonzero(weights) < len(own)
    assert ESTIMATORS["weighted"](at_centre(survey)).delay_m == pytest.approx(np.average(own.delay_m, weights=weights))


@pytest.mark.parametrize("name", ["planar", "kriging"])
def test_a_plane_is_recovered(survey, name):
    east, north = local_axes(CENTRE)
    tilted = with_delays(survey, 7 + survey.soundings.direction @ (20 * east - 30 * north))
    assert ESTIMATORS[name](at_centre(tilted)).delay_m == pytest.approx(7, abs=1e-7)


def test_kriging_without_correlation_is_the_planar_fit(survey):
    white = surveyed(stations(), correlation_km=0)
    for name, values in ESTIMATORS["kriging"](white).arrays().items():
        assert values == pytest.approx(getattr(ESTIMATORS["planar"](white), name), abs=1e-9)
    assert np.abs(ESTIMATORS["kriging"](survey).delay_m - ESTIMATORS["planar"](survey).delay_m).max() > 0.01


@pytest.mark.parametrize("places", [PLACES, PLACES[:2]], ids=["thirty points", "fewer"])
def test_kriging_solves_the_textbook_system(places):
    survey = at_centre(surveyed(stations(places, noise_m=0.3)))
    own = survey.soundings.take(survey.soundings.time_s == survey.time_s[0])
    distance_km = SHELL_KM * np.arccos(own.direction @ CENTRE)
    own = own.take(np.argsort(distance_km)[: min(30, (distance_km <= 1700).sum())])
    offset_km = SHELL_KM * own.direction @ np.transpose(local_axes(CENTRE))
    between = 0.125 * np.exp(-np.linalg.norm(offset_km[:, None] - offset_km, axis=2) / 500)
    design = np.column_stack([np.ones(len(own)), offset_km])
    system = np.block([[between + np.diag(0.125 + own.sigma_m**2), design], [design.T, np.zeros((3, 3))]])
    right = np.append(0.125 * np.exp(-np.linalg.norm(offset_km, axis=1) / 500), [1, 0, 0])
    weights, found = np.linalg.solve(system, right), ESTIMATORS["kriging"](survey)
    assert found.delay_m == pytest.approx(weights[:-3] @ own.delay_m)
    assert found.variance_m2 == pytest.approx(0.25 - weights @ right)


def test_the_mesh_has_knots_800_km_apart_and_tiles_the_sphere():
    mesh, direction = mesh_of(800, 6778), random_directions(5000)
    assert 6778 * KDTree(mesh.knots).query(mesh.knots, 6)[0][:, 1:].mean() == pytest.approx(800, rel=0.05)
    direction = np.vstack([direction, mesh.knots])
    tiles = mesh.locate(direction)
    assert tiles.weight.min() >= 0
    assert tiles.weight.sum(axis=1) == pytest.approx(1)
    assert np.abs(np.einsum("ni,nij->nj", tiles.weight, mesh.knots[tiles.knot]) - direction).max() < 0.006


def test_lines_of_sight_are_followed_to_another_shell():
    for place in ((40, -100), (82, 179)):
        own = network_of(stations([place])).soundings
        points = pierce_points(Geodetic(*place, 0), Look(own.elevation_deg, own.azimuth_deg), 400)
        assert further_along(own, SHELL_KM, SHELL_KM + 50) == pytest.approx(unit_vectors(*points.arrays().values()))


def test_the_spline_recovers_a_map_on_its_mesh_together_with_biases():
    survey = surveyed(stations(hours=4, noise_m=0), **EXACT, spline_bias_m=30, spline_memory_s=1e15)
    survey = replace(survey, settings=survey.settings.model_copy(update={"slope_m_per_1000km": 50}))
    own, rng, mesh = survey.soundings, np.random.default_rng(1), mesh_of(800, SHELL_KM + 50)
    knots_m, receivers_m, satellites_m = rng.normal(6, 0.3, len(mesh.knots)), *rng.normal(0, 3, (2, 33))

    def mapped_m(direction):
        tiles = mesh.locate(direction)
        return np.vecdot(tiles.weight, knots_m[tiles.knot])

    slant_m = obliquity(own.elevation_deg, 400) * mapped_m(further_along(own, SHELL_KM, SHELL_KM + 50))
    slant_m += receivers_m[own.station] + satellites_m[own.satellite]
    found = ESTIMATORS["spline"](with_delays(survey, slant_m / obliquity(own.elevation_deg, 350)))
    settled = (survey.time_s == survey.time_s[-1]) & (survey.direction @ CENTRE > np.cos(0.15))
    assert settled.sum() > 8
    assert found.delay_m[settled] == pytest.approx(mapped_m(survey.direction[settled]), abs=1e-3)


@pytest.mark.parametrize("rows", [4, 40])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_an_update_is_that_of_the_information_form(rows, form):
    rng = np.random.default_rng(rows)
    design, innovation, root = rng.normal(size=(rows, 6)), rng.normal(size=rows), rng.normal(size=(6, 6))
    design[:, 1], design[:, 2] = 0, design[:, 4]  # as with a knot that is not seen, and biases without a datum
    update = Update(form(design), innovation, root @ root.T)
    after = np.linalg.inv(np.linalg.inv(root @ root.T) + design.T @ design)
    assert update.shift == pytest.approx(after @ design.T @ innovation)
    assert root @ root.T - update.explained() @ update.explained().T == pytest.approx(after)


@pytest.mark.parametrize("degree", [1, 15, 30])
def test_the_basis_is_scipys_spherical_harmonics(degree):
    direction, (n, m) = random_directions(50), degrees_and_orders(degree)
    latitude, longitude = np.radians(coordinates_deg(direction))[..., None]
    plain = sph_harm_y(n, np.abs(m), np.pi / 2 - latitude, longitude) * np.sqrt(np.where(m, 8, 4) * np.pi)
    assert harmonics(direction, degree, np.ones(len(n))) == pytest.approx(
        np.where(m < 0, plain.imag, plain.real), abs=1e-9
    )


def harmonic_field(degree, growth_per_s=0.0):
    """It stands still in the solar-magnetic frame, but may grow."""
    coefficients_m = np.random.default_rng(2).normal(0, 0.5, (degree + 1) ** 2)

    def delay_m(direction, time_s):
        turned = np.array([solar_magnetic_axes(own) @ one for one, own in zip(direction, time_s, strict=True)])
        return harmonics(turned, degree, coefficients_m).sum(axis=1) * (1 + growth_per_s * (time_s - START_S))

    return delay_m


def worldwide(field, degree):
    places = np.transpose(coordinates_deg(random_directions(120)))
    survey = surveyed(stations(places, hours=0.15, noise_m=0), **EXACT, harmonic_degree=degree, harmonic_prior_m=100)
    survey = replace(survey, time_s=survey.time_s[-1:].repeat(200), direction=random_directions(200, 1))
    return with_delays(survey, field(survey.soundings.direction, survey.soundings.time_s))


def test_harmonics_of_degree_15_are_recovered():
    survey = worldwide(field := harmonic_field(15), 15)
    assert ESTIMATORS["harmonic"](survey).delay_m == pytest.approx(field(survey.direction, survey.time_s), abs=1e-3)


@pytest.mark.parametrize("growth_per_s", [0, 1e-4])
def test_analytic_gradients_match_finite_differences(growth_per_s):
    survey, step = worldwide(field := harmonic_field(8, growth_per_s), 8), 1e-5
    found, direction, time_s = harmonic_gradients(survey), survey.direction, survey.time_s
    for analytic, axis in zip((found.east_mm_km, found.north_mm_km), local_axes(direction), strict=True):
        ahead, behind = (replace(survey, direction=direction + sign * step * axis) for sign in (1, -1))
        change_m = ESTIMATORS["harmonic"](ahead).delay_m - ESTIMATORS["harmonic"](behind).delay_m
        assert analytic == pytest.approx(1e3 * change_m / (2 * step * SHELL_KM), abs=1e-5)
    rate_mm_s = 1e3 * (field(direction, time_s + 1) - field(direction, time_s - 1)) / 2
    assert found.rate_mm_s == pytest.approx(rate_mm_s, abs=1e-3)
    assert np.abs(rate_mm_s).max() > 1


@pytest.mark.parametrize(
    ("time", "latitude_deg", "longitude_deg"), [((2021, 6, 21, 12), 23.44, 0.47), ((2003, 11, 3, 18), -15.07, -94.11)]
)
def test_the_sun_stands_where_the_equation_of_time_puts_it(time, latitude_deg, longitude_deg):
    sun = sun_direction(gps_seconds(*time))
    assert coordinates_deg(sun) == pytest.approx((latitude_deg, longitude_deg), abs=0.1)
    noon, dusk, _ = solar_magnetic_axes(gps_seconds(*time)) @ sun
    assert noon > 0.8
    assert dusk == pytest.approx(0)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_no_estimator_looks_ahead(survey, name):
    cut_s, own = START_S + 1500, survey.soundings
    early = survey.time_s <= cut_s
    past = replace(
        survey, soundings=own.take(own.time_s <= cut_s), time_s=survey.time_s[early], direction=survey.direction[early]
    )
    spoiled = with_delays(survey, own.delay_m + 30 * (own.time_s > cut_s))
    for column, values in ESTIMATORS[name](spoiled).take(early).arrays().items():
        assert values == pytest.approx(getattr(ESTIMATORS[name](past), column), abs=1e-6)

from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.sbas import schemes
from iono_pipeline.sbas.deprivation import Cases, Scene, Threats
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods, nearest_points
from iono_pipeline.sbas.planes import chi_square_shares, fit_planes, krige
from iono_pipeline.sbas.survey import Survey
from iono_pipeline.sbas.threats import governing_cells
from tests.support.fields import SHELL_KM
from tests.support.network import PLACES, network_of, stations

NETWORK = network_of(stations(hours=0.05))


def scene_of(soundings=NETWORK.soundings):
    return Scene(NETWORK.ground, soundings, NETWORK.ground.mask(soundings))


def centre_of(scene):
    return int(scene.points.find(np.array(40), np.array(-95)))


def threats_of(scene, cases):
    return Threats.concatenate([one.threats for own in cases for one in scene.trials(own, krige)])


def test_each_scheme_withholds_what_it_says():
    scene = scene_of()
    point, own = centre_of(scene), scene.soundings
    distance_km = scene.distance_km[point]

    def withheld(cases):
        return cases.withheld[cases.point == point]

    for rows in withheld(Cases.concatenate(list(schemes.single_stations(scene)))):
        assert np.array_equal(rows, own.station == own.station[rows][0])
    expected = [distance_km < 300, distance_km < 600, (distance_km >= 300) & (distance_km < 600)]
    assert np.array_equal(withheld(schemes.rings(scene, [300, 600])), expected)
    quarters, halves = withheld(schemes.sectors(scene, 4)).reshape(2, 4, -1)
    assert (quarters.sum(axis=0) == 1).all()
    assert np.array_equal(halves[1], own.longitude_deg > -95)
    assert np.array_equal(withheld(schemes.sparse_network(scene, np.array([0, 1])))[0], own.station > 1)


def test_thinning_keeps_stations_apart():
    sites = unit_vectors(*np.transpose(PLACES))
    assert schemes.thinned(sites, 1, SHELL_KM).tolist() == list(range(6))
    assert schemes.thinned(sites, 900, SHELL_KM).tolist() == [0, 5]


def test_a_trial_is_a_fresh_fit_without_the_withheld_points():
    scene = scene_of()
    point, gone = centre_of(scene), scene.soundings.station == 1
    found = threats_of(scene, [Cases(np.array([point]), gone[None])])
    centre = scene.points.direction[[point]]
    survey = Survey(scene.soundings.take(~gone), NETWORK.epochs_s, centre, SHELL_KM, scene.settings)
    planes = krige(next(survey.neighbourhoods()), scene.settings)
    served = Neighbourhoods.gather(scene.soundings, np.flatnonzero(gone & scene.serves[point])[None], centre, SHELL_KM)
    error_m = np.abs(planes.residuals_m(served.east_km, served.north_km, served.delay_m)).max()
    give_m2 = detect(survey.planes, scene.settings).give_variance_m2(planes.variance_m2)
    assert abs(found.error_m) == pytest.approx(error_m)
    assert found.variance_m2 == pytest.approx(
        (error_m / 5.33) ** 2 - give_m2 - scene.soundings.sigma_m[found.sounding] ** 2
    )
    assert found.radius_km == pytest.approx(np.sort(scene.distance_km[point][~gone])[29])


def test_a_points_share_of_chi_square_is_what_leaving_it_out_saves():
    scene = scene_of()
    point = np.array([centre_of(scene)])
    rows = nearest_points(scene.distance_km[point], scene.settings)
    near = scene.neighbourhoods(point, rows)
    planes = fit_planes(near, scene.settings)
    without = scene.neighbourhoods(point.repeat(30), np.where(np.eye(30), -1, rows))
    saved = planes.chi_square - fit_planes(without, scene.settings).chi_square
    assert np.abs(chi_square_shares(near, planes, scene.settings)[0]) == pytest.approx(saved, abs=1e-8)


@pytest.mark.parametrize("height_m", [8, -8])
def test_the_malicious_search_finds_the_points_that_hide_a_feature(height_m):
    calm = scene_of()
    feature, delay_m = np.argsort(calm.distance_km[centre_of(calm)])[:3], calm.soundings.delay_m.copy()
    delay_m[feature] += height_m
    scene = scene_of(replace(calm.soundings, delay_m=delay_m))

    def at_centre(most_removed):
        threats = threats_of(scene, schemes.malicious(scene, most_removed))
        return threats.take(threats.point == centre_of(scene))

    assert not len(at_centre(2))  # the detector still sees the third
    hidden = at_centre(3)
    assert hidden.sounding[0] in feature
    assert hidden.error_m == pytest.approx(height_m, abs=0.2)
    assert hidden.variance_m2[0] > 1.5


def test_an_error_within_the_withheld_samples_own_sigma_is_no_threat_and_hides_none():
    calm = scene_of()
    point = centre_of(calm)
    (poor, good), gone = np.flatnonzero(calm.serves[point])[:2], np.zeros((1, len(calm.soundings)), bool)
    delay_m, sigma_m = calm.soundings.delay_m.copy(), calm.soundings.sigma_m.copy()
    delay_m[[poor, good]] += 9, 5
    sigma_m[poor], gone[0, [poor, good]] = 2, True
    scene = scene_of(replace(calm.soundings, delay_m=delay_m, sigma_m=sigma_m))
    found = threats_of(scene, [Cases(np.array([point]), gone)])
    assert (found.sounding[0], found.variance_m2[0] > 0) == (good, True)
    gone[0, good] = False
    scene = scene_of(replace(scene.soundings, delay_m=np.where(gone[0], delay_m, calm.soundings.delay_m)))
    assert threats_of(scene, [Cases(np.array([point]), gone)]).variance_m2[0] < 0


def test_the_table_is_the_least_that_covers_every_cell_and_never_falls():
    threat = np.random.default_rng(0).normal(size=(7, 5))
    plain = [[threat[: row + 1, : column + 1].max() for column in range(5)] for row in range(7)]
    assert np.array_equal(threat.ravel()[governing_cells(threat)], plain)

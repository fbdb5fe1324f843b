from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gnss import glonass, kepler
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.precise import OrbitTable
from iono_pipeline.simulation.constellation import make_ephemerides

DAY = 8700  # a Saturday, so the week ends within reach
START_S = DAY * 86_400.0
TIMES_S = START_S + np.arange(0, 86_400, 450.0) + 7


@pytest.fixture
def records():
    return make_ephemerides(DAY, DAY, np.random.default_rng(1))


def states(orbits, satellite=5, times_s=TIMES_S):
    return orbits.states(orbits.choose(np.full(len(times_s), satellite), times_s), times_s)


def tabulated(records):
    nodes_s = START_S + np.arange(96) * 900.0
    found = states(Orbits([records]), times_s=nodes_s)
    return OrbitTable(np.full(96, 5), nodes_s, found[:, :3], np.zeros(96))


def test_kepler_orbits_match_a_plain_rotation_of_the_ellipse(records):
    one = records.take(np.array([4]))
    p, age_s = one.parameters[0], np.array([-3000.0, 0, 5000])
    mean = p[kepler.M0] + np.sqrt(3.986005e14 / p[kepler.ROOT_A] ** 6) * age_s
    anomaly, e = mean.copy(), p[kepler.ECCENTRICITY]
    for _ in range(30):
        anomaly = mean + e * np.sin(anomaly)
    plane = p[kepler.ROOT_A] ** 2 * (np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly))
    plane *= np.exp(1j * p[kepler.OMEGA])
    node = p[kepler.OMEGA0] + p[kepler.OMEGA_DOT] * age_s - 7.2921151467e-5 * (age_s + p[kepler.TOE])
    flat = (plane.real + 1j * plane.imag * np.cos(p[kepler.I0])) * np.exp(1j * node)
    expected = np.column_stack([flat.real, flat.imag, plane.imag * np.sin(p[kepler.I0])])
    assert one.states(np.zeros(3, int), one.time_s + age_s)[:, :3] == pytest.approx(expected, abs=1e-3)


def test_glonass_integration_keeps_a_circular_equatorial_orbit():
    radius_m = 25_510e3
    rate = np.sqrt(3.9860044e14 / radius_m**3 * (1 + 1.5 * 1.0826257e-3 * (6378136 / radius_m) ** 2)) - 7.292115e-5
    parameters = np.zeros((1, kepler.PARAMETERS))
    parameters[0, [3, 8]] = radius_m / 1e3, radius_m * rate / 1e3
    age_s = np.array([-900.0, 31, 1700])
    found = glonass.glonass_states(np.zeros(1), parameters, np.zeros(3, int), age_s)
    assert found[:, 0] + 1j * found[:, 1] == pytest.approx(radius_m * np.exp(1j * rate * age_s), abs=0.01)


def test_duplicates_order_and_wrong_week_numbers_change_nothing(records):
    spoiled = records.take(np.random.default_rng(0).permutation(len(records)))
    spoiled.parameters[:, kepler.WEEK] %= 1024
    assert np.array_equal(states(Orbits([spoiled, records])), states(Orbits([records])))


@pytest.mark.parametrize("beside_the_true_one", [True, False])
def test_another_satellites_orbit_under_this_number_is_not_believed(records, beside_the_true_one):
    at_noon = records.time_s == START_S + 43_200
    impostor = replace(records.take(at_noon & (records.satellite == 9)), satellite=np.array([5], np.int16))
    rest = records if beside_the_true_one else records.take(~(at_noon & (records.satellite == 5)))
    assert states(Orbits([impostor, rest])) == pytest.approx(states(Orbits([records])), abs=0.01)


def test_a_healthy_record_in_reach_is_preferred_and_health_is_still_told(records):
    expected = states(Orbits([records]))
    row = np.flatnonzero((records.time_s == START_S + 43_200) & (records.satellite == 5))
    records.parameters[row, kepler.HEALTH] = 63
    records.parameters[row, kepler.CRS] = 500
    orbits = Orbits([records])
    assert states(orbits) == pytest.approx(expected, abs=0.01)
    assert np.array_equal(
        orbits.choose(np.full(len(TIMES_S), 5), TIMES_S).healthy, abs(TIMES_S - START_S - 43_200) > 3600
    )


def test_impossible_records_and_distant_times_give_no_orbit(records):
    zeros = Ephemerides(np.array([31], np.int16), np.array([START_S]), np.zeros((1, kepler.PARAMETERS)))
    orbits = Orbits([records, zeros])
    assert np.isnan(states(orbits, satellite=31)).all()
    assert np.isnan(states(orbits, times_s=TIMES_S + 2 * 86_400)).all()


def test_precise_orbits_interpolate_to_centimetres_and_reach_the_end_of_the_day(records):
    miss_m = np.abs(states(Orbits(precise=[tabulated(records)])) - states(Orbits([records])))[:, :3].max(axis=1)
    assert miss_m[10:-10].max() < 0.01
    assert miss_m.max() < 1


def test_a_satellite_absent_from_some_epochs_is_bridged_or_left_out(records):
    table = tabulated(records).take(np.setdiff1d(np.arange(96), [20, *range(50, 62)]))
    found = states(Orbits(precise=[table]))[:, :3]
    hours = (TIMES_S - START_S) / 3600
    assert found[hours < 11] == pytest.approx(states(Orbits([records]))[hours < 11, :3], abs=0.1)
    assert np.isnan(found[(hours > 12.6) & (hours < 15.2)]).all()

import numpy as np
import pytest

from iono_pipeline.gnss.geometry import Geodetic, Look
from iono_pipeline.truth.plasmasphere import plasmasphere_path
from tests.support.plasmasphere import plain_plasmasphere

TIME_S = 1.2e9


@pytest.mark.parametrize("latitude_deg", [-70, -10, 20, 45, 85])
def test_the_path_equals_a_sum_in_small_steps(latitude_deg):
    rng = np.random.default_rng(0)
    site, look = Geodetic(latitude_deg, -70, 0), Look(rng.uniform(5, 90, 50), rng.uniform(0, 360, 50))
    plain = plain_plasmasphere(site, look, TIME_S, lambda apex: np.exp(-apex))
    assert plasmasphere_path(site, look, TIME_S) == pytest.approx(plain, abs=0.02)


def test_it_is_one_above_the_dipole_equator_nothing_above_the_pole_and_greater_towards_the_equator():
    zenith, north_south = Look(np.array([90.0]), np.zeros(1)), Look(np.full(2, 30.0), np.array([0.0, 180]))
    assert plasmasphere_path(Geodetic(-9.5, -72, 0), zenith, TIME_S) == pytest.approx(1, abs=0.01)
    assert plasmasphere_path(Geodetic(80, -72, 0), zenith, TIME_S) == pytest.approx(0, abs=0.01)
    north, south = plasmasphere_path(Geodetic(40, -72, 0), north_south, TIME_S)
    assert south > 10 * north

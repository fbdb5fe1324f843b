import numpy as np
import pytest

from iono_pipeline.gbas.geometry import along_approach, distance_at_height_km, geometry_factor, pierce_point_spacing
from iono_pipeline.gbas.smoothing import Smoothing, hatch_filter

EQUAL = Smoothing(100, 100, 0.5, 60)


def test_the_published_example_has_14_km_and_28_mm():
    assert EQUAL.effective_distance_km(2) == pytest.approx(14, abs=0.1)
    assert EQUAL.steady_error_m(2, 2, 5) == pytest.approx(0.028, abs=0.0005)


def test_the_geometry_factor_peaks_near_2_8_low_and_across_the_baseline_which_makes_2_1_m():
    elevation_deg, azimuth_deg = np.mgrid[5:91, 0:181]
    factor = geometry_factor(elevation_deg, azimuth_deg, 350)
    assert (elevation_deg.flat[factor.argmax()], azimuth_deg.flat[factor.argmax()]) == (5, pytest.approx(90, abs=3))
    assert factor.max() == pytest.approx(2.8, abs=0.05)
    assert factor.max() * EQUAL.steady_error_m(3.06, 50, 0) == pytest.approx(2.1, abs=0.05)


def test_pierce_points_crowd_together_low_along_the_baseline_only():
    along, across, above = pierce_point_spacing(np.array([1, 1, 90]), np.array([0, 90, 0]), 350)
    assert along < 0.06 < 0.9 < across < above < 1


def test_approach_geometry():
    assert distance_at_height_km(61, 3) == pytest.approx(1.164, abs=0.001)
    assert [along_approach(2, angle_deg) for angle_deg in (0, 60, 90)] == pytest.approx([2, 1, 0])


def test_the_filter_is_the_hatch_recursion():
    code_m, carrier_m = np.random.default_rng(0).normal(size=(2, 60))
    plain = [code_m[0]]
    for k in range(1, 60):
        n = min(k + 1, 12.5)
        plain.append(code_m[k] / n + (1 - 1 / n) * (plain[-1] + carrier_m[k] - carrier_m[k - 1]))
    assert hatch_filter(code_m, carrier_m, 12.5) == pytest.approx(plain)


@pytest.mark.parametrize("ground_s", [30, 100, 150])
@pytest.mark.parametrize(("gradient_mm_km", "rate_mm_s"), [(2, 0), (50, 12), (-7, 3)])
def test_settled_filters_give_what_the_equation_says(ground_s, gradient_mm_km, rate_mm_s):
    smoothing = Smoothing(100, ground_s, 0.5, 60)
    time_s, distance_km = smoothing.flight(100, 2)
    flown_m = smoothing.flown_error_m(distance_km, np.array(gradient_mm_km), 4 + rate_mm_s * time_s / 1e3)
    assert flown_m[-1] == pytest.approx(smoothing.steady_error_m(2, gradient_mm_km, rate_mm_s), rel=1e-3)

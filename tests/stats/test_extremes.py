import numpy as np
import pytest
from scipy.stats import genpareto

from iono_pipeline.stats.extremes import Excesses, Pareto, fit_pareto, upper_ends
from iono_pipeline.stats.independence import is_peak


def excesses(shape, count, cut_short=0):
    sizes = np.sort(genpareto(shape, scale=3).rvs(count, np.random.default_rng(0)))[::-1]
    return Excesses(10, sizes, np.arange(count) < cut_short)


def test_the_law_is_scipys():
    law, same = Pareto(10, 3, 0.2, 0.01), genpareto(0.2, 10, 3)
    assert law.exceedance(40) == pytest.approx(0.01 * same.sf(40))
    assert law.limit(1e-6) == pytest.approx(same.isf(1e-4))


def test_many_peaks_give_their_own_scale_and_shape():
    fit = fit_pareto(excesses(0.3, 3000), 0.01)
    assert (fit.scale, fit.shape) == (pytest.approx(3, rel=0.1), pytest.approx(0.3, abs=0.05))


def test_a_fit_never_claims_a_largest_possible_value():
    assert fit_pareto(excesses(-0.5, 100), 0.01).shape >= 0


def test_peaks_that_were_cut_short_raise_the_upper_end():
    fit, risk = fit_pareto(excesses(0, 60), 0.01), np.array([1e-5])
    assert fit.limit(risk) < upper_ends(excesses(0, 60), fit, risk) < upper_ends(excesses(0, 60, 5), fit, risk)


def test_a_peak_is_the_largest_near_it_and_of_equals_the_earliest():
    time_s, values = np.array([50.0, 0, 10, 18, 45]), np.array([2.0, 1, 5, 4, 2])
    assert is_peak(time_s, values, 10).tolist() == [False, False, True, False, True]

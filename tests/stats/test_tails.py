import numpy as np
import pytest

from iono_pipeline.stats.tails import Conical, Mixture, fit_conical, fit_mixture, misfit_decades
from tests.support.truth import histogram_of


def counts_of(values):
    return histogram_of(values).counts[0]


@pytest.mark.parametrize("alpha", [0.05, 3, 40])
def test_a_conical_law_gives_back_its_alpha(alpha):
    counts = counts_of(np.random.default_rng(0).laplace(0, alpha / np.log(10), 300_000))
    fitted = fit_conical(counts)
    assert (fitted.alpha, fitted.limit(1e-9)) == pytest.approx((alpha, 9 * alpha), rel=0.04)
    assert misfit_decades(fitted, counts) < 0.1 < misfit_decades(Conical(1.3 * alpha), counts)


@pytest.mark.parametrize("power", [0, 1, 2])
@pytest.mark.parametrize(("weights", "sigmas"), [([1], [2]), ([0.9, 0.1], [1, 6]), ([0.8, 0.19, 0.01], [0.5, 3, 20])])
def test_a_mixture_gives_back_its_weights_sigmas_and_limit(weights, sigmas, power):
    rng = np.random.default_rng(1)
    fitted = fit_mixture(counts_of(rng.normal(0, rng.choice(sigmas, 500_000, p=weights))), len(sigmas), power)
    assert (*fitted.weights, *fitted.sigmas) == pytest.approx((*weights, *sigmas), rel=0.06)
    assert fitted.limit(1e-9) == pytest.approx(Mixture(np.array(weights), np.array(sigmas)).limit(1e-9), rel=0.04)


def test_one_in_a_billion_is_6_11_sigmas_of_a_gaussian():
    assert Mixture(np.ones(1), np.ones(1)).limit(1e-9) == pytest.approx(6.109, abs=1e-3)


def test_tail_weighting_follows_a_heavy_tail_further():
    counts = counts_of(np.random.default_rng(0).standard_t(3, 200_000))
    even, weighted = (misfit_decades(fit_mixture(counts, 2, power), counts) for power in (0, 2))
    assert weighted < even


@pytest.mark.parametrize("values", [np.full(2000, 0.5), np.append(np.zeros(2000), 9e5), np.full(2000, 1e-4)])
def test_degenerate_samples_still_give_finite_limits(values):
    assert np.isfinite([fit_mixture(counts_of(values), 3, 1).limit(1e-9), fit_conical(counts_of(values)).alpha]).all()

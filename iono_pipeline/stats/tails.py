"""Models of a histogram's tail, for limits beyond what its samples reach."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import erfc, kl_div, softmax

from iono_pipeline.columns import Array
from iono_pipeline.stats.histogram import bin_edges

LEAST_SAMPLES = 1000
_LAST_SAMPLES = 10  # the fits are judged out to here; beyond it the curve is a few samples' noise
_POINTS = 60


@dataclass(frozen=True, eq=False)
class Mixture:
    """Zero-mean Gaussians, the narrowest first."""

    weights: Array
    sigmas: Array

    def exceedance(self, values: Array | float) -> Array:
        """P(|v| >= value)."""
        return erfc(np.divide.outer(values, self.sigmas) / np.sqrt(2)) @ self.weights

    def limit(self, probability: float) -> float:
        return brentq(lambda value: self.exceedance(value) / probability - 1, 0, 40 * self.sigmas.max())


@dataclass(frozen=True)
class Conical:
    """P(|v| >= k alpha) = 10^-k."""

    alpha: float

    def exceedance(self, values: Array | float) -> Array:
        return np.power(10.0, -np.asarray(values) / self.alpha)

    def limit(self, probability: float) -> float:
        return -self.alpha * float(np.log10(probability))


def _tail_points(counts: Array) -> tuple[Array, Array]:
    """Evenly spaced k, and the values that a share 10^-k of the samples exceeds."""
    decades = np.linspace(0, np.log10(counts.sum() / _LAST_SAMPLES), _POINTS + 1)[1:]
    within = np.append(0, np.cumsum(counts)) / counts.sum()
    return decades, np.interp(1 - 10**-decades, within, bin_edges(len(counts)))


def fit_conical(counts: Array) -> Conical:
    """Least squares of value on k, through the origin. Each decade of probability weighs the same."""
    decades, values = _tail_points(counts)
    return Conical(float(decades @ values / (decades @ decades)))


def fit_mixture(counts: Array, components: int, weight_power: float) -> Mixture:
    """The least sum of each bin's Poisson deviance times |v|^power, so that a greater power favours the tail."""
    fine = bin_edges(len(counts))
    total, top = np.append(0, np.cumsum(counts)), fine[np.flatnonzero(counts)[-1] + 1]
    core = max(float(np.interp(total[-1] * 0.68, total, fine)), bin_edges(4)[-1])
    cuts = np.unique(np.append(0, np.searchsorted(fine, np.geomspace(core / 4, max(top, core), _POINTS))))
    cuts = np.minimum(cuts, len(counts))
    edges, observed = fine[cuts], np.append(np.diff(total[cuts]), total[-1] - total[cuts[-1]])
    weight = (np.append((edges[:-1] + edges[1:]) / 2, edges[-1]) / core) ** weight_power

    def model(x: Array) -> Mixture:
        order = np.argsort(x[:components])
        return Mixture(softmax(np.append(0, x[components:]))[order], core * np.exp(x[:components])[order])

    def residuals(x: Array) -> Array:
        expected = np.maximum(-np.diff(model(x).exceedance(edges), append=0) * total[-1], 1e-200)
        return np.sign(observed - expected) * np.sqrt(weight * np.maximum(kl_div(observed, expected), 0))

    # The widest starts wide enough to make every sample possible, and none may be wider than the samples reach.
    widest = np.log(max(top / core, 1.5))
    start = np.append(np.linspace(widest - 1, -0.6, components)[::-1], -1.5 * np.arange(1, components))
    low, high = (np.repeat(limits, [components, components - 1]) for limits in ((-6, -30), (widest, 30)))
    return model(least_squares(residuals, start, bounds=(low, high), max_nfev=60, ftol=1e-6).x)


def misfit_decades(model: Mixture | Conical, counts: Array) -> float:
    """The RMS of log10(modelled share / observed share) along the tail. 0.3 is a factor of two."""
    decades, values = _tail_points(counts)
    return float(np.sqrt(np.mean((np.log10(np.maximum(model.exceedance(values), 1e-300)) + decades) ** 2)))

"""Limits beyond the data, from a generalised Pareto law fitted to the largest independent peaks."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import boxcox, chdtri, inv_boxcox, pdtr, pdtrik

from iono_pipeline.columns import Array
from iono_pipeline.stats.resampling import CONFIDENCE, UNSEEN_FACTOR

LEAST_PEAKS = 16
_LEAST_FITTED, _MOST_FITTED = 10, 100
# A negative shape would claim a largest possible value, and above 0.5 a law has no variance.
_SHAPES = np.linspace(1e-6, 0.5, 26)
# A few peaks hardly fix the shape, so its estimate is drawn towards a moderately heavy tail. The interval is not.
_USUAL_SHAPE, _USUAL_SHAPE_SIGMA = 0.1, 0.1
_RELATIVE_SCALES = np.geomspace(0.02, 20, 300)


@dataclass(frozen=True)
class Pareto:
    """P(X > threshold + y) = share (1 + shape y / scale)^(-1 / shape), for y of zero or more."""

    threshold: float
    scale: float
    shape: float
    share: float

    def exceedance(self, values: Array | float) -> Array:
        return self.share / inv_boxcox((np.asarray(values) - self.threshold) / self.scale, self.shape)

    def limit(self, probability: Array | float) -> Array:
        """The value that is exceeded with this probability, which must be less than `share`."""
        return self.threshold + self.scale * boxcox(self.share / np.asarray(probability), self.shape)


@dataclass(frozen=True, eq=False)
class Excesses:
    """How far each peak is above the `threshold`. One that is `cut_short` may have gone higher unseen."""

    threshold: float
    sizes: Array
    cut_short: Array

    @property
    def is_mostly_cut_short(self) -> bool:
        return bool(self.cut_short.mean() > 0.5)


def fitted_count(peaks: int) -> int:
    """How many of the largest peaks lie above the threshold: a third, within limits, or none if there are too few."""
    return int(np.clip(peaks // 3, _LEAST_FITTED, _MOST_FITTED)) if peaks >= LEAST_PEAKS else 0


def fit_pareto(excesses: Excesses, share: float) -> Pareto:
    """The penalised maximum of the likelihood, with every peak as it was seen. `share` exceeds the threshold."""
    mean = float(excesses.sizes.mean())

    def cost(parameters: Array) -> float:
        shape, log_scale = parameters
        likelihood = _log_likelihood(excesses.sizes / mean, False, np.array(shape), np.exp(log_scale))
        return float(((shape - _USUAL_SHAPE) / _USUAL_SHAPE_SIGMA) ** 2 / 2 - likelihood)

    shape, log_scale = minimize(cost, [_USUAL_SHAPE, 0], bounds=[(_SHAPES[0], _SHAPES[-1]), (-10, 10)]).x
    return Pareto(excesses.threshold, mean * float(np.exp(log_scale)), float(shape), share)


def upper_ends(excesses: Excesses, fit: Pareto, probabilities: Array) -> Array:
    """The upper end of each limit's interval: the largest over the laws in the likelihood's confidence region.

    A peak that was cut short may have been any larger. However well the peaks fix the law, the end also allows for
    an unseen event that is worse than any seen, as the intervals of bounds do.
    """
    shape, scale = (grid.ravel() for grid in np.meshgrid(_SHAPES, _RELATIVE_SCALES * excesses.sizes.mean()))
    likelihood = _log_likelihood(excesses.sizes, excesses.cut_short, shape, scale)
    kept = 2 * (likelihood.max() - likelihood) <= chdtri(2, 1 - CONFIDENCE)
    limits = fit.threshold + scale[kept, None] * boxcox(fit.share / probabilities, shape[kept, None])
    return np.maximum(limits.max(axis=0), UNSEEN_FACTOR * fit.limit(probabilities))


def surely_reached(expected: Array) -> Array:
    """The place, from 0 for the largest, of the peak that is the lower end of each limit's interval.

    `expected` peaks at most should exceed the limit, and so this one is below it unless by rare chance. That needs no
    fitted law, which would set the end too high where a storm stands above quiet days.
    """
    # The quantile of a Poisson law. scipy.stats has it too, but importing that would add a tenth to a small run.
    level = (1 + CONFIDENCE) / 2
    count = np.ceil(pdtrik(level, expected))
    fewer = np.maximum(count - 1, 0)
    return np.where(pdtr(fewer, expected) >= level, fewer, count).astype(int)


def _log_likelihood(sizes: Array, cut_short: Array | bool, shape: Array, scale: Array) -> Array:
    """Of each pair of shape and scale. An excess that was cut short counts by the chance of one at least as large."""
    shape, scale = shape[..., None], scale[..., None]
    log_base = np.log1p(shape * sizes / scale)
    return (-log_base / shape - np.where(cut_short, 0, log_base + np.log(scale))).sum(axis=-1)

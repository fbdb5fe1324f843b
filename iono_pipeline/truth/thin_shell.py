"""Estimating biases together with a thin-shell map of vertical delay.

Biases are constant while obliquity changes along a pass, which is what tells them from the map. Each map is a
Gaussian process over its pierce points, so it needs no mesh, fits one station or hundreds, and can be eliminated
in closed form. Each map also has its own roughness, found by iteration: storm hours get little weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.truth.bias_evidence import MapSamples

# The map's prior: a free level and slope, then structure whose size is the map's roughness.
_LEVEL_M, _SLOPE_M_PER_KM = 50.0, 0.003
_STRUCTURE_KM, _MAPPING_SHARE = 2000.0, 0.08
_ROUGHNESS_M = (0.15, 1.0, 50.0)  # least, first guess, most
_ROUNDS, _TRIAL_ROUNDS = 5, 3
_TRIAL_NS, _PLAINLY_NS, _PLAINLY_SIGMAS = 3.0, 2.0, 3.5
# A pass repeats its levelling and mapping errors from one map to the next, for about this long.
_ERROR_MEMORY_S = 3 * 3600.0
_JACKKNIFE_S = 3 * 3600.0


@dataclass(frozen=True, eq=False)
class Equations:
    """Observations `design @ unknowns = value`, with independent errors."""

    design: sparse.csr_array
    value: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class Solution:
    value: Array
    sigma: Array
    contradicted: Array


class _Map:
    """The samples of one region at one time."""

    def __init__(self, samples: MapSamples, design: sparse.csr_array) -> None:
        self.time_s = samples.time_s[0]
        self.columns = np.unique(design.indices)
        self._design = np.column_stack([design[:, self.columns].toarray(), samples.slant_delay_m])
        self._noise = samples.level_sigma_m**2 + 0.05**2
        self._samples = samples
        self._roughness_m = _ROUGHNESS_M[1]

    def _covariances(self) -> tuple[Array, Array]:
        """Of the slant delays: the structure at the present roughness, and all that they hold."""
        slant = self._samples.obliquity
        offset_km = (self._samples.direction - self._samples.direction.mean(axis=0)) * EARTH_RADIUS_KM
        products = offset_km @ offset_km.T
        reach = np.sqrt(3 * np.maximum(products.diagonal()[:, None] + products.diagonal() - 2 * products, 0))
        reach /= _STRUCTURE_KM
        both = np.outer(slant, slant)
        structure = (1 + reach) * np.exp(-reach) * both + np.diag((_MAPPING_SHARE * slant**2) ** 2)
        structure *= self._roughness_m**2
        return structure, structure + (_LEVEL_M**2 + _SLOPE_M_PER_KM**2 * products) * both + np.diag(self._noise)

    def normal(self) -> Array:
        """The normal matrix of its unknowns, with the right-hand side as a last row and column."""
        structure, total = self._covariances()
        inverse = np.linalg.inv(total)
        self._weighted = inverse @ self._design
        self._structure_form = self._weighted.T @ structure @ self._weighted
        self._structure_freedom = float((inverse * structure).sum())
        return self._design.T @ self._weighted

    def update_roughness(self, unknowns: Array) -> None:
        """A variance-component step, held back by one imagined sample at the present roughness."""
        vector = np.append(-unknowns[self.columns], 1)
        ratio = (vector @ self._structure_form @ vector + 0.3) / (self._structure_freedom + 0.3)
        self._roughness_m = float(np.clip(self._roughness_m * ratio**0.75, _ROUGHNESS_M[0], _ROUGHNESS_M[2]))


def solve_biases(
    regions: Sequence[tuple[MapSamples, sparse.csr_array]],
    equations: Sequence[Equations],
    prior_sigma: Array,
    interval_s: float,
) -> Solution:
    """The unknowns, given each region's samples with their design, direct observations, and zero-mean priors.

    A narrow prior is on trial for the first rounds, and holds only if the data do not plainly contradict it. The
    sigma is the larger of the formal one and a jackknife's over three-hour blocks.
    """
    design = sparse.vstack([part.design for part in equations], format="csr")
    value, sigma = np.concatenate([p.value for p in equations]), np.concatenate([p.sigma for p in equations])
    maps = []
    for samples, own_design in regions:
        for time_s in np.unique(samples.time_s):
            rows = np.flatnonzero(samples.time_s == time_s)
            maps.append(_Map(samples.take(rows), own_design[rows]))
    size, share = len(prior_sigma), min(1, interval_s / _ERROR_MEMORY_S)
    weight, contradicted = 1 / sigma**2, np.ones(size, bool)
    for round_ in range(_ROUNDS):
        prior = np.where(contradicted, np.maximum(prior_sigma, _TRIAL_NS), prior_sigma)
        fixed = np.zeros((size + 1, size + 1))
        fixed[:size, :size] = (design.T @ (design * weight[:, None])).toarray() + np.diag(prior**-2.0)
        fixed[:size, size] = design.T @ (weight * value)
        parts = [(m.time_s // _JACKKNIFE_S, np.append(m.columns, size), share * m.normal()) for m in maps]
        unknowns = _solve(fixed, parts)
        if round_ == _TRIAL_ROUNDS - 1:
            contradicted = np.abs(unknowns) > np.maximum(_PLAINLY_NS, _PLAINLY_SIGMAS * _sigma(fixed, parts))
        for one in maps:
            one.update_roughness(unknowns)
        weight = 1 / sigma**2 / (1 + ((value - design @ unknowns) / sigma / 3) ** 2)
    return Solution(unknowns, _sigma(fixed, parts), contradicted)


def _sigma(fixed: Array, parts: Sequence[tuple[float, Array, Array]]) -> Array:
    variance = np.linalg.inv(_assemble(fixed, parts)[:-1, :-1]).diagonal()
    blocks = sorted({block for block, _, _ in parts})
    if len(blocks) > 2:
        without = [_solve(fixed, [part for part in parts if part[0] != block]) for block in blocks]
        variance = np.maximum(variance, np.var(without, axis=0) * (len(blocks) - 1))
    return np.sqrt(variance)


def _assemble(fixed: Array, parts: Sequence[tuple[float, Array, Array]]) -> Array:
    total = fixed.copy()
    for _, columns, normal in parts:
        total[columns[:, None], columns] += normal
    return total


def _solve(fixed: Array, parts: Sequence[tuple[float, Array, Array]]) -> Array:
    total = _assemble(fixed, parts)
    return scipy.linalg.lu_solve(scipy.linalg.lu_factor(total[:-1, :-1]), total[:-1, -1])

"""Solving for the biases from thin-shell maps, direct observations and priors, and testing the claimed ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

from iono_pipeline.columns import Array, Columns
from iono_pipeline.truth.bias_evidence import MapSamples
from iono_pipeline.truth.shell_maps import ERROR_MEMORY_S, SHELL_PRIOR_SIGMAS, map_batches

_ROUNDS, _TRIAL_ROUNDS = 5, 3
# The prior sigma that holds a claim in place.
_HELD_NS = 0.001
# A broadcast delay falls if it is out by both of these.
_BROADCAST_LIMIT_NS, _BROADCAST_SIGMAS = 2.0, 3.5
# Sound products differ by about this for one receiver, and a month's mean from a day's.
_PRODUCT_SCATTER_NS = 0.7
_PRODUCT_SIGMAS = 4.0
# Two suspects whose chi-squares differ by less than this cannot be told apart.
_RIVAL_CHI_SQUARE = 4.0


@dataclass(frozen=True, eq=False)
class Equations:
    """Observations `design @ unknowns = value`, with independent errors."""

    design: sparse.csr_array
    value: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class Priors(Columns):
    """A zero-mean prior for each unknown.

    A `broadcast` delay and a `published` receiver bias are claims that the unknown is zero. They have `sigma_ns`
    while they are tested, and afterwards only if they fail.
    """

    sigma_ns: Array
    broadcast: Array
    published: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """Each unknown and its sigma, in nanoseconds. `upheld` marks the claims that passed their test."""

    value: Array
    sigma: Array
    upheld: Array


@dataclass(frozen=True, eq=False)
class _Normals:
    """Normal matrices with the right-hand side as a last column: `fixed`, and the maps' by block, with their places."""

    fixed: Array
    maps: Sequence[tuple[int, Array, Array]]

    def total(self, without_block: int | None = None) -> Array:
        total = self.fixed.copy()
        for block, columns, normal in self.maps:
            if block != without_block:
                total[columns[:, None], columns] += normal
        return total

    def solve(self, without_block: int | None = None) -> Array:
        total = self.total(without_block)
        return scipy.linalg.lu_solve(scipy.linalg.lu_factor(total[:-1, :-1]), total[:-1, -1])

    def covariance(self) -> Array:
        """The formal one, with the maps' share of each variance raised to what a jackknife over blocks shows."""
        covariance = np.linalg.inv(self.total()[:-1, :-1])
        blocks = sorted({block for block, _, _ in self.maps})
        if len(blocks) > 2:
            scatter = np.var([self.solve(block) for block in blocks], axis=0) * (len(blocks) - 1)
            from_fixed = (sparse.csr_array(self.fixed[:-1, :-1]) @ covariance * covariance).sum(axis=0)
            np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), from_fixed + scatter))
        return covariance


def solve_biases(
    regions: Sequence[tuple[MapSamples, sparse.csr_array]],
    equations: Sequence[Equations],
    priors: Priors,
    interval_s: float,
) -> Solution:
    """The unknowns, given each region's samples with their design, direct observations, and priors."""
    design = sparse.vstack([part.design for part in equations], format="csr")
    value, sigma = np.concatenate([p.value for p in equations]), np.concatenate([p.sigma for p in equations])
    count, shell_sigmas = len(priors), np.tile(SHELL_PRIOR_SIGMAS, len(regions))
    size = count + len(shell_sigmas)
    shell_columns = np.arange(count, size).reshape(-1, len(SHELL_PRIOR_SIGMAS))
    batches = [
        batch for region, columns in zip(regions, shell_columns, strict=True) for batch in map_batches(*region, columns)
    ]
    share = min(1, interval_s / ERROR_MEMORY_S)
    weight, upheld = 1 / sigma**2, np.zeros(count, bool)
    for round_ in range(1, _ROUNDS + 1):
        prior_sigma = np.append(np.where(upheld, _HELD_NS, priors.sigma_ns), shell_sigmas)
        fixed = np.diag(np.append(prior_sigma**-2.0, 0))
        fixed[:count, :count] += (design.T @ (design * weight[:, None])).toarray()
        fixed[:count, size] = design.T @ (weight * value)
        normals = _Normals(fixed, [(b.block, np.append(b.columns, size), share * b.normal()) for b in batches])
        unknowns = normals.solve()
        if round_ == _TRIAL_ROUNDS and (priors.broadcast | priors.published).any():
            upheld = _upheld(unknowns[:count], normals.covariance()[:count, :count], priors)
            if upheld.all():
                return Solution(np.zeros(count), np.zeros(count), upheld)
        for batch in batches:
            batch.update(unknowns)
        weight = 1 / sigma**2 / (1 + ((value - design @ unknowns[:count]) / sigma / 3) ** 2)
    return Solution(unknowns[:count], np.sqrt(normals.covariance().diagonal()[:count]), upheld)


def _upheld(misfit_ns: Array, covariance: Array, priors: Priors) -> Array:
    """Which claims stand, given how far from each the data lie when all are left free."""
    limit_ns = np.maximum(_BROADCAST_LIMIT_NS, _BROADCAST_SIGMAS * np.sqrt(covariance.diagonal()))
    upheld = priors.broadcast & (np.abs(misfit_ns) <= limit_ns)
    rows = np.flatnonzero(priors.published)
    upheld[rows] = ~outliers(misfit_ns[rows], covariance[rows[:, None], rows])
    return upheld


def outliers(misfit_ns: Array, covariance: Array) -> Array:
    """Which published biases the data contradict, by Baarda's test: each is judged with the others taken as sound.

    Neighbours share most of their error, so they show up a wrong one even in a span too short to give any absolute
    bias. Where the data cannot say which of two is the wrong one, both fall.
    """
    fallen = np.zeros(len(misfit_ns), bool)
    weight = np.linalg.inv(covariance + _PRODUCT_SCATTER_NS**2 * np.eye(len(misfit_ns)))
    while len(rows := np.flatnonzero(~fallen)):
        chi_square = (weight[rows] @ misfit_ns) ** 2 / weight[rows, rows]
        if chi_square.max() <= _PRODUCT_SIGMAS**2:
            break
        suspects = rows[chi_square > max(_PRODUCT_SIGMAS**2, chi_square.max() - _RIVAL_CHI_SQUARE)]
        for row in suspects:
            weight = weight - np.outer(weight[row], weight[row]) / weight[row, row]
            fallen[row] = True
    return fallen

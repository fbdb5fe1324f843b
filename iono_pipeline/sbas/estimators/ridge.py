"""Least squares for a state with a prior of 0 ± 1, repeated without each fold of the measurements.

Measurements are scaled to a noise of one, and sorted by fold. The costly products are formed once for all folds.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.sbas.estimators.update import MOST_MEASUREMENTS_PER_STATE, compressed


class RidgeFit:
    """The fit to one set of measurements. `gram` is their design times its transpose, and is overwritten."""

    def __init__(self, design: Array, measured: Array, gram: Array) -> None:
        gram.flat[:: len(gram) + 1] += 1
        self._design, self._factor = design, lapack.dpotrf(gram.T, lower=1, clean=0, overwrite_a=1)[0]
        self.state = lapack.dpotrs(self._factor, measured, lower=1)[0] @ design

    def variance(self, functions: Array) -> Array:
        """The variance of each row of `functions` times the state."""
        between = (self._design @ functions.T).T
        explained = blas.dtrsm(1.0, self._factor, between, side=1, lower=1, trans_a=1, overwrite_b=1)
        return np.einsum("ij,ij->i", functions, functions) - np.einsum("ij,ij->i", explained, explained)


class RidgeFits:
    def __init__(self, design: Array, measured: Array, fold: Array) -> None:
        self._design, self._measured, self._fold = design, measured, fold

    def without(self, withheld: int) -> RidgeFit:
        """The fit to the measurements of every other fold."""
        kept = np.flatnonzero(self._fold != withheld)
        if len(kept) > MOST_MEASUREMENTS_PER_STATE * self._design.shape[1]:
            normal, right = self._all_equations
            withheld_normal, withheld_right = self._equations_by_fold.get(withheld, (0, 0))
            design, measured = compressed(normal - withheld_normal, right - withheld_right)
            return RidgeFit(design, measured, design @ design.T)
        if len(kept) == len(self._fold):
            return RidgeFit(self._design, self._measured, self._design @ self._design.T)
        return RidgeFit(self._design[kept], self._measured[kept], self._gram.take(kept, 0).take(kept, 1))

    @cached_property
    def _gram(self) -> Array:
        return self._design @ self._design.T

    @cached_property
    def _equations_by_fold(self) -> dict[int, tuple[Array, Array]]:
        """The upper triangle of each fold's normal matrix, and its right-hand side."""
        equations = {}
        for rows in runs(starts(self._fold)):
            design = self._design[rows]
            equations[int(self._fold[rows.start])] = blas.dsyrk(1.0, design, trans=1), design.T @ self._measured[rows]
        return equations

    @cached_property
    def _all_equations(self) -> tuple[Array, Array]:
        normals, rights = zip(*self._equations_by_fold.values(), strict=True)
        return np.asarray(sum(normals)), np.asarray(sum(rights))

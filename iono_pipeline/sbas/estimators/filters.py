"""Two forms of one Kalman filter, whose first states are constant biases and whose last are knots that walk at random.

They give the same result. The covariance form is the quicker with few measurements, and the information form with many.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, block_diag, cho_solve, cholesky, lapack

from iono_pipeline.columns import Array, Columns
from iono_pipeline.compiled import kernel
from iono_pipeline.sbas.estimators.update import Update

# A prior whose variances differ by more than this cannot be inverted well enough for the information form.
_WORST_CONDITION = 1e10


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """Each `value` is the sum of a few `states` times their `partials`, plus independent noise of variance one."""

    states: Array
    partials: Array
    value: Array


@dataclass(frozen=True, eq=False)
class Model:
    """All states start at zero. In a unit of time the covariance of the knots grows by `walk_m2`."""

    biases: int
    bias_m2: float
    prior_m2: Array
    walk_m2: Array

    @property
    def invertible(self) -> bool:
        variances_m2 = np.append(np.linalg.eigvalsh(self.prior_m2), self.bias_m2)
        return bool(variances_m2.min() * _WORST_CONDITION > variances_m2.max())


class CovarianceFilter:
    def __init__(self, model: Model) -> None:
        self._knots = slice(model.biases, None)
        self._covariance = block_diag(model.bias_m2 * np.eye(model.biases), model.prior_m2)
        self._walk_m2 = block_diag(np.zeros((model.biases, model.biases)), model.walk_m2)
        self._state = np.zeros(len(self._covariance))

    def walk(self, elapsed: float) -> None:
        blas.daxpy(self._walk_m2.ravel(), self._covariance.ravel(), a=elapsed)

    def measure(self, measurements: Measurements) -> None:
        states, partials = measurements.states, measurements.partials
        row_starts = np.arange(0, states.size + 1, states.shape[1])
        design = sparse.csr_array((partials.ravel(), states.ravel(), row_starts), (len(states), len(self._state)))
        update = Update(design, measurements.value - np.vecdot(partials, self._state[states]), self._covariance)
        explained = update.explained()
        self._state += update.shift
        blas.dgemm(-1.0, explained, explained, 1.0, self._covariance.T, trans_b=1, overwrite_c=1)

    def knots(self) -> tuple[Array, Array]:
        """Their delays and their covariance."""
        return self._state[self._knots], self._covariance[self._knots, self._knots]


class InformationFilter:
    """It holds the lower triangle of the inverse covariance, and that inverse times the state."""

    def __init__(self, model: Model) -> None:
        self._knots = slice(model.biases, None)
        self._matrix = np.asfortranarray(
            block_diag(np.eye(model.biases) / model.bias_m2, np.linalg.inv(model.prior_m2))
        )
        self._vector = np.zeros(len(self._matrix))
        variances_m2, axes = np.linalg.eigh(model.walk_m2)
        self._walk_root_m = np.asfortranarray(axes * np.sqrt(np.maximum(variances_m2, 0)))

    def walk(self, elapsed: float) -> None:
        """By Woodbury's identity, with GG' the growth, C the knots' rows and A their block, the matrix falls by
        C'G inv(I + G'AG) G'C."""
        knots, root_m = self._knots, np.sqrt(elapsed) * self._walk_root_m
        block_root = blas.dsymm(1.0, self._matrix[knots, knots], root_m, lower=1)
        inner = root_m.T @ block_root + np.eye(len(root_m))
        unmixing = lapack.dtrtri(cholesky(inner, lower=True, check_finite=False), lower=1)[0]
        gain = unmixing @ root_m.T
        lost = np.hstack([gain @ self._matrix[knots, : knots.start], unmixing @ block_root.T])
        self._vector -= (gain @ self._vector[knots]) @ lost
        blas.dsyrk(-1.0, lost.T, 1.0, self._matrix, lower=1, overwrite_c=1)

    def measure(self, measurements: Measurements) -> None:
        _add_information(measurements.states, measurements.partials, measurements.value, self._matrix, self._vector)

    def knots(self) -> tuple[Array, Array]:
        """Their delays and their covariance, which needs only the last block of the Cholesky factor."""
        factor = lapack.dpotrf(self._matrix, lower=1, clean=0)[0]
        state = cho_solve((factor, True), self._vector, check_finite=False)
        root_m = lapack.dtrtri(np.tril(factor[self._knots, self._knots]), lower=1)[0]
        return state[self._knots], root_m.T @ root_m


@kernel
def _add_information(states: Array, partials: Array, value: Array, matrix: Array, vector: Array) -> None:
    """A measurement's states must differ from each other."""
    for row in range(len(value)):
        for i in range(states.shape[1]):
            vector[states[row, i]] += partials[row, i] * value[row]
            for j in range(i + 1):
                first, second = states[row, i], states[row, j]
                matrix[max(first, second), min(first, second)] += partials[row, i] * partials[row, j]

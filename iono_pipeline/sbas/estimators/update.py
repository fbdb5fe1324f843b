"""The measurement update of a Gaussian state."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_solve, cholesky, lapack, solve_triangular

from iono_pipeline.columns import Array

# With more measurements than this for each state, they are compressed first. That keeps a dense network affordable.
MOST_MEASUREMENTS_PER_STATE = 2


def compressed(normal: Array, right: Array) -> tuple[Array, Array]:
    """The design and values of the fewest measurements that have these normal equations.

    Only the upper triangle of the `normal` matrix is read. Combinations of states that it holds only at the level of
    its rounding count as not measured.
    """
    factor, pivots, rank, _ = lapack.dpstrf(normal)
    triangle, order = np.triu(factor[:rank]), pivots - 1
    values = solve_triangular(triangle[:, :rank], right[order[:rank]], trans="T", check_finite=False)
    return triangle[:, np.argsort(order)], values


class Update:
    """For independent measurements of design . state, scaled to a noise of one. The state moves by `shift`.

    Without a `covariance` the state's is the identity.
    """

    def __init__(self, design: Array | sparse.csr_array, innovation: Array, covariance: Array | None = None) -> None:
        if design.shape[0] > MOST_MEASUREMENTS_PER_STATE * design.shape[1]:
            normal = design.T @ design
            dense = normal if isinstance(normal, np.ndarray) else normal.toarray()
            design, innovation = compressed(dense, design.T @ innovation)
        self._spread = design if covariance is None else design @ covariance
        expected = design @ self._spread.T
        expected[np.diag_indices_from(expected)] += 1
        self._factor = cholesky(expected.T, lower=True, overwrite_a=True, check_finite=False)
        self.shift = cho_solve((self._factor, True), innovation, check_finite=False) @ self._spread

    def explained(self, functions: Array | None = None) -> Array:
        """E such that the covariance of functions . state, or of the state itself, falls by E E'."""
        between = self._spread.T if functions is None else functions @ self._spread.T
        return blas.dtrsm(1.0, self._factor, between, side=1, lower=1, trans_a=1)

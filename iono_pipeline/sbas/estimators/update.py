"""The measurement update of a Gaussian state."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_solve, cholesky, lapack, solve_triangular

from iono_pipeline.columns import Array


def _compressed(design: Array | sparse.csr_array, innovation: Array) -> tuple[Array, Array]:
    """No more measurements than states, with the same normal equations. It keeps a dense network affordable."""
    normal = design.T @ design
    factor, pivots, rank, _ = lapack.dpstrf(normal if isinstance(normal, np.ndarray) else normal.toarray())
    triangle, order = np.triu(factor[:rank]), pivots - 1
    right = (design.T @ innovation)[order[:rank]]
    return triangle[:, np.argsort(order)], solve_triangular(triangle[:, :rank], right, trans="T", check_finite=False)


class Update:
    """For independent measurements of design . state, scaled to a noise of one. The state moves by `shift`.

    Without a `covariance` the state's is the identity.
    """

    def __init__(self, design: Array | sparse.csr_array, innovation: Array, covariance: Array | None = None) -> None:
        if design.shape[0] > 2 * design.shape[1]:
            design, innovation = _compressed(design, innovation)
        self._spread = design if covariance is None else design @ covariance
        expected = design @ self._spread.T
        expected[np.diag_indices_from(expected)] += 1
        self._factor = cholesky(expected.T, lower=True, overwrite_a=True, check_finite=False)
        self.shift = cho_solve((self._factor, True), innovation, check_finite=False) @ self._spread

    def explained(self, functions: Array | None = None) -> Array:
        """E such that the covariance of functions . state, or of the state itself, falls by E E'."""
        between = self._spread.T if functions is None else functions @ self._spread.T
        return blas.dtrsm(1.0, self._factor, between, side=1, lower=1, trans_a=1)

"""The measurement update of a Gaussian state."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_solve, cholesky

from iono_pipeline.columns import Array


class Update:
    """For independent measurements of design . state, scaled to a noise of one. The state moves by `shift`.

    Without a `covariance` the state's is the identity.
    """

    def __init__(self, design: Array | sparse.csr_array, innovation: Array, covariance: Array | None = None) -> None:
        rows, states = design.shape
        if rows > 2 * states:  # a dense network's rows say no more than their triangular factor
            whole = design.toarray() if isinstance(design, sparse.csr_array) else design
            triangle = np.linalg.qr(np.column_stack([whole, innovation]), mode="r")
            design, innovation = triangle[:states, :states], triangle[:states, states]
        self._spread = design if covariance is None else design @ covariance
        expected = design @ self._spread.T
        expected[np.diag_indices_from(expected)] += 1
        self._factor = cholesky(expected.T, lower=True, overwrite_a=True, check_finite=False)
        self.shift = cho_solve((self._factor, True), innovation, check_finite=False) @ self._spread

    def explained(self, functions: Array | None = None) -> Array:
        """E such that the covariance of functions . state, or of the state itself, falls by E E'."""
        between = self._spread.T if functions is None else functions @ self._spread.T
        return blas.dtrsm(1.0, self._factor, between, side=1, lower=1, trans_a=1)

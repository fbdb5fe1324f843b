"""The measurement update of a Gaussian state."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from iono_pipeline.columns import Array


@dataclass(frozen=True, eq=False)
class Update:
    """The state moves by `shift`, and its covariance loses gain' gain."""

    shift: Array
    gain: Array


def measure(design: Array, innovation: Array, sigma: Array, covariance: Array | None = None) -> Update:
    """For independent measurements, design . state + noise of `sigma`. No covariance stands for the identity."""
    states = design.shape[1]
    system = np.column_stack([design, innovation]) / sigma[:, None]
    if len(system) > 2 * states:  # a dense network's rows say no more than their triangular factor
        system = np.linalg.qr(system, mode="r")[:states]
    spread = system[:, :states] if covariance is None else system[:, :states] @ covariance
    factor = cholesky(spread @ system[:, :states].T + np.eye(len(system)), lower=True, check_finite=False)
    solved = solve_triangular(factor, np.column_stack([spread, system[:, states]]), lower=True, check_finite=False)
    return Update(solved[:, states] @ solved[:, :states], solved[:, :states])

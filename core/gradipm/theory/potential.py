"""The excentricity potential, and the bounds on how it changes."""

import math

import numpy as np

from gradipm.choices import named_backend
from gradipm.errors import InputError
from gradipm.protocols import Array, Backend, Scalar


def log_excentricity(
    H: object, preconditioner: object = None, backend: Backend | None = None
) -> Scalar:
    """`log E(X)` for `X = preconditioner^-1 H`, where `E(X) = det((X^1/2 + X^-1/2) / 2)`.

    Both matrices are positive definite, and the second is the identity if left out. The result is
    a sum of logarithms of Cholesky pivots, so it neither overflows nor minds bad scaling.
    """
    backend = backend or named_backend(None)
    with backend.activate(0):
        first = backend.array(H)
        second = backend.array(np.eye(len(first)) if preconditioner is None else preconditioner)
        if first.ndim != 2 or not first.shape == second.shape == first.shape[::-1]:
            raise InputError(
                f"need square matrices of one shape, not {first.shape}, {second.shape}"
            )
        ends = _log_det(first, backend) + _log_det(second, backend)
        return _log_det((first + second) / 2, backend) - ends / 2


def _log_det(matrix: Array, backend: Backend) -> Scalar:
    factor = backend.cholesky(matrix)
    if factor is None:
        raise InputError("the excentricity is defined for positive definite matrices only")
    return 2 * backend.log(factor.diagonal()).sum()


def printed_update_bound(gamma: float) -> float:
    """The paper's bound on the ratio of excentricities after an update with this certificate."""
    return 2 / math.sqrt(1 + gamma)


def sharp_update_bound(gamma: float) -> float:
    """The same, sharpened by Jensen's inequality. It is below 1 once gamma exceeds 1.618."""
    return (1 + 2 * gamma) / math.sqrt(1 + gamma) ** 3


def drift_bound(length: float, dimension: int, *, printed: bool = False) -> float:
    """How much a step of this local length can add to the log of the excentricity.

    The printed bound rests on a lemma that lacks a factor of about 2.
    """
    change = (length if printed else 2 * length - length**2) / (1 - length) ** 2
    return math.sqrt(dimension) / 2 * change / (1 - change) if change < 1 else math.inf

"""Functions of Hermitian matrices, through their eigenvalues."""

from fractions import Fraction

import numpy as np

from gradipm import Array, Backend
from gradipm.abilities import product


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def sandwich(left: Array, middle: Array, right: Array, backend: Backend) -> Array:
    return product(product(left, middle, backend), right, backend)


def compose(vectors: Array, values: Array, backend: Backend) -> Array:
    """The matrix with these eigenvectors and eigenvalues."""
    return product(vectors * values[..., None, :], adjoint(vectors), backend)


def log_divided_differences(values: Array, backend: Backend) -> Array:
    """`(log a - log b) / (a - b)` for all pairs of values, and `1 / a` where they are equal.

    As `log1p(r) / (r b)` with `r = (a - b) / b >= 0`, nothing cancels when a is close to b.
    """
    rows, columns = values[..., :, None], values[..., None, :]
    smaller = np.minimum(rows, columns)
    ratios = np.abs(rows - columns) / smaller
    is_equal = ratios == 0
    ratios[is_equal] = backend.number(1)
    differences: Array = np.where(is_equal, ratios, backend.log1p(ratios)) / (ratios * smaller)
    return differences


def powers(values: Array, exponent: Fraction, backend: Backend) -> Array:
    result: Array = backend.exp(backend.log(values) * backend.number(exponent))
    return result


def power_divided_differences(values: Array, exponent: Fraction, backend: Backend) -> Array:
    """`(a^p - b^p) / (a - b)` for all pairs of values, and the derivative where they are equal.

    It is p times the logarithm's divided difference at (a, b) over that at (a^p, b^p), and
    nothing cancels in either.
    """
    raised = powers(values, exponent, backend)
    quotients = log_divided_differences(raised, backend)
    factor = backend.number(exponent)
    differences: Array = log_divided_differences(values, backend) / quotients * factor
    return differences

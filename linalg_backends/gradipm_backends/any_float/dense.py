"""Factorisations of batches in their own type. `np.linalg` would compute in float64."""

from functools import partial

import numpy as np
import scipy.linalg

from gradipm import Array, Backend
from gradipm_backends import generic_eigh


def cholesky(matrices: Array) -> Array | None:
    """Reads the lower triangles."""
    factors = np.zeros_like(matrices)
    for k in range(matrices.shape[-1]):
        known = factors[..., k:, :k] @ factors[..., k, :k, None].conj()
        column = matrices[..., k:, k] - known[..., 0]
        pivots = column[..., :1].real
        if not (pivots > 0).all():
            return None
        factors[..., k:, k] = column / np.sqrt(pivots)
        factors[..., k, k] = factors[..., k, k].real
    return factors


def triangular_inverse(factors: Array) -> Array:
    """The inverses of lower triangular matrices, a row of every matrix at a time."""
    pivots = 1 / np.diagonal(factors, axis1=-2, axis2=-1)
    scaled = factors * -pivots[..., None]
    roots: Array = pivots[..., None] * np.eye(factors.shape[-1], dtype=factors.dtype)
    for row in range(1, factors.shape[-1]):
        now = slice(row, row + 1)
        roots[..., now, :row] = scaled[..., now, :row] @ roots[..., :row, :row]
    return roots


def eigh(matrices: Array, backend: Backend) -> tuple[Array, Array]:
    values = np.full(matrices.shape[:-1], np.nan, dtype=matrices.real.dtype)
    vectors = np.full_like(matrices, np.nan)
    decompose = (
        scipy.linalg.eigh
        if matrices.dtype.char in "fdFD"
        else partial(generic_eigh.eigh, backend=backend)
    )
    for index in np.ndindex(matrices.shape[:-2]):
        if matrices.size and np.isfinite(matrices[index]).all():
            values[index], vectors[index] = decompose(matrices[index])
    return values, vectors

"""Factorisations of a matrix or a batch, in fixed point.

With a unit diagonal no entry of Cholesky's factor exceeds 1, so integers are as accurate as
floating point is, and cheaper. Large matrices go by panels, whose products are FLINT's.
"""

from functools import lru_cache

import gmpy2
import numpy as np

from gradipm import Array
from gradipm_backends.flint.matrices import imaginary, integer_product, is_complex, joined, real

# The width from which FLINT's products repay the move of their operands.
_PANEL = 48
# For the rounding errors of long sums in fixed point.
_GUARD_BITS = 16

_triangle = lru_cache(maxsize=32)(np.tril_indices)
_integers, _integer_roots, _roots = (
    np.frompyfunc(function, 1, 1) for function in (gmpy2.mpz, gmpy2.isqrt, gmpy2.sqrt)
)


def cholesky(matrices: Array) -> Array | None:
    """It reads the lower triangle."""
    if is_complex(matrices):
        return _folded(cholesky(_unfolded(matrices)))
    if (factored := _factored(matrices)) is None:
        return None
    lower, roots, bits = factored
    rows, columns = _triangle(matrices.shape[-1])
    result = np.full(matrices.shape, gmpy2.mpfr(0), dtype=object)
    result[..., rows, columns] = lower[..., rows, columns] * (roots / 2**bits)[..., rows]
    return result


def definite_inverse(matrices: Array) -> Array | None:
    if is_complex(matrices):
        return _folded(definite_inverse(_unfolded(matrices)))
    if (factored := _factored(matrices)) is None:
        return None
    lower, roots, bits = factored
    rows, columns = _triangle(matrices.shape[-1])
    entries = _inverse(lower, bits)[..., rows, columns]
    result = np.empty(matrices.shape, dtype=object)
    entries = entries * (1 / roots)[..., rows] * (1 / roots / 2**bits)[..., columns]
    result[..., rows, columns] = result[..., columns, rows] = entries
    return result


def _factored(matrices: Array) -> tuple[Array, Array, int] | None:
    """Integers L, and r and b, for which Cholesky's factor is `diag(r) L / 2^b`."""
    order, bits = matrices.shape[-1], gmpy2.get_context().precision + _GUARD_BITS
    diagonal = matrices.diagonal(axis1=-2, axis2=-1)
    if not (diagonal > 0).all():
        return None
    roots, (rows, columns) = _roots(diagonal), _triangle(order)
    scales = 2**bits / roots
    scaled = matrices[..., rows, columns] * scales[..., rows] * scales[..., columns]
    # This also turns away infinities and NaN.
    if not (np.abs(scaled) < gmpy2.mpfr(2) ** (2 * bits + 1)).all():
        return None
    # Products have twice the bits, and so has the matrix from which they are taken.
    rest, lower = (np.zeros(matrices.shape, dtype=object) for _ in range(2))
    rest[..., rows, columns] = _integers(scaled)
    for first in range(0, order, _PANEL):
        own = slice(first, first + _PANEL)
        panel, done = rest[..., first:, own], lower[..., first:, own]
        if first:
            panel -= integer_product(lower[..., first:, :first], lower[..., own, :first].mT)
        for j in range(panel.shape[-1]):
            column = panel[..., j:, j : j + 1] - done[..., j:, :j] @ done[..., j : j + 1, :j].mT
            pivots = column[..., :1, :]
            if min(pivots.flat, default=1) <= 0:
                return None
            done[..., j:, j : j + 1] = column // _integer_roots(pivots)
    return lower, roots, bits


def _inverse(lower: Array, bits: int) -> Array:
    """Z with `Z L L' = 2^(3 bits)`, from the last column back, since `Z L` is upper triangular."""
    order = lower.shape[-1]
    inverse, one = np.zeros(lower.shape, dtype=object), gmpy2.mpz(1) << 3 * bits
    for first in reversed(range(0, order, _PANEL)):
        end = min(first + _PANEL, order)
        beyond = integer_product(inverse[..., end:, end:], lower[..., end:, first:end])
        for j in reversed(range(first, end)):
            own, near, rest = slice(j, j + 1), slice(j + 1, end), slice(j + 1, None)
            pivots, column = lower[..., own, own], inverse[..., own]
            if end < order:
                far = inverse[..., end:, near] @ lower[..., near, own]
                column[..., end:, :] = (far + beyond[..., j - first, None]) // -pivots
                inverse[..., own, end:] = column[..., end:, :].mT
            column[..., near, :] = inverse[..., near, rest] @ lower[..., rest, own] // -pivots
            inverse[..., own, near] = column[..., near, :].mT
            known = inverse[..., own, rest] @ lower[..., rest, own]
            inverse[..., own, own] = (one // pivots - known) // pivots
    return inverse


def _unfolded(matrices: Array) -> Array:
    """Each `a + ib` as `[[a, -b], [b, a]]`, which factors and inverses keep to."""
    order = matrices.shape[-1]
    result = np.empty((*matrices.shape[:-2], 2 * order, 2 * order), dtype=object)
    result[..., ::2, ::2] = result[..., 1::2, 1::2] = real(matrices)
    result[..., 1::2, ::2] = parts = np.tril(imaginary(matrices), -1)
    result[..., ::2, 1::2] = -parts
    return result


def _folded(matrices: Array | None) -> Array | None:
    if matrices is None:
        return None
    # The mean of the two copies is more accurate, in the matrix's own norm, than either is.
    first, second = matrices[..., ::2, :], matrices[..., 1::2, :]
    return joined(first[..., ::2] + second[..., 1::2], second[..., ::2] - first[..., 1::2]) / 2

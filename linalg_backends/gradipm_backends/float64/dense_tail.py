"""Factors a sparse matrix whose factor ends in a large dense block, which QDLDL is slow on.

Each round eliminates unknowns of low degree that do not touch each other, by one sparse product.
LAPACK then takes what is left.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import scipy.sparse
from scipy.linalg import blas, lapack

from gradipm import Array
from gradipm.limits import check_time, fits_in_memory, require_memory
from gradipm_backends.float64.fill import envelope_cost, minimum_degree_cost

# Costs, in multiply-adds of QDLDL.
_DENSE_FLOP, _SPARSE_FLOP, _ENTRY, _ROUND = 0.04, 4, 25, 300_000
# About a second. If QDLDL is sure to need no more, one factorisation may as well tell its cost.
_QUICK = 1e9
# The bound on QDLDL's cost is loose for meshes, so a dense tail must beat it by this factor.
_LOOSENESS = 3
# Of the dense block: it is held sparse, dense, and factored.
_BYTES_PER_ENTRY = 32


@attrs.frozen(eq=False)
class DenseTail:
    rounds: list[tuple[Array, Array]]
    """The unknowns that each one eliminates and keeps, among those that are left."""
    cost: float
    outer: Array
    """The entries in a row or column that some round eliminates."""
    inner: Array
    places: Array
    """The other entries, which go straight to these places of the dense block."""

    @classmethod
    def planned(cls, upper: Any, rival: float | None = None) -> DenseTail | None:
        """None unless it beats `rival`, QDLDL's cost. Without that, a symbolic bound stands in."""
        pattern = scipy.sparse.csr_array(upper, copy=True)
        pattern.data[:] = 1
        pattern, rounds, cost = pattern + pattern.T, list[tuple[Array, Array]](), 0.0
        bound, spent = math.inf, 0.0
        while True:
            check_time()
            if rival is None and (bound := min(bound, spent + envelope_cost(pattern))) < _QUICK:
                return None
            limit, size = rival or bound / _LOOSENESS, pattern.shape[0]
            if cost > limit:
                return None
            if pattern.nnz >= size**2 / 2:
                break
            is_chosen = _worth_eliminating(pattern, _independent(pattern))
            gone, kept = np.flatnonzero(is_chosen), np.flatnonzero(~is_chosen)
            rest = pattern[kept]
            coupling = rest[:, gone]
            price = _ROUND + _ENTRY * pattern.nnz + min(_update_costs(coupling))
            if price > _dense_cost(size) - _dense_cost(len(kept)):
                break
            squares = float((np.bincount(coupling.indices) ** 2.0).sum())
            if not fits_in_memory(_BYTES_PER_ENTRY * min(squares, len(kept) ** 2)):
                break
            pattern = rest[:, kept] + _update(coupling, np.ones(len(gone)))
            pattern.data[:] = 1
            rounds, cost, spent = [*rounds, (gone, kept)], cost + price, spent + squares / 2
        cost, needed = cost + _dense_cost(size), _BYTES_PER_ENTRY * size**2
        if cost > limit or (rival and not fits_in_memory(needed)):
            return None
        if rival is None and fits_in_memory(size**2):
            enough = cost * _LOOSENESS - spent
            if minimum_degree_cost(pattern, enough) < enough:
                return None
        require_memory(needed, f"the sparse system's factor, with a dense block of order {size:,},")
        left, ranks = np.arange(upper.shape[0]), np.full(upper.shape[0], -1)
        for _, kept in rounds:
            left = left[kept]
        ranks[left] = np.arange(size)
        rows, columns = ranks[upper.indices], np.repeat(ranks, np.diff(upper.indptr))
        inner = np.flatnonzero(is_inner := (rows >= 0) & (columns >= 0))
        places = rows[inner] * size + columns[inner]
        return cls(rounds, cost, np.flatnonzero(~is_inner), inner, places)

    def factor(self, upper: Any) -> Callable[[Array], Array] | None:
        starts = np.searchsorted(self.outer, upper.indptr)
        half = scipy.sparse.csc_array(
            (upper.data[self.outer], upper.indices[self.outer], starts), shape=upper.shape
        )
        matrix, levels = scipy.sparse.csr_array(half + scipy.sparse.triu(half, 1).T), []
        for gone, kept in self.rounds:
            check_time()
            inverses, rest = 1 / matrix.diagonal()[gone], matrix[kept]
            coupling = rest[:, gone]
            matrix = rest[:, kept] - _update(coupling, inverses)
            levels.append((gone, kept, inverses, coupling, coupling.T))
        block = matrix.toarray()
        block.ravel()[self.places] += upper.data[self.inner]
        if (inner := _dense_inverse(block)) is None:
            return None

        def solve(right_side: Array, depth: int = 0) -> Array:
            if depth == len(levels):
                return inner(right_side)
            gone, kept, inverses, coupling, transposed = levels[depth]
            x, own = np.empty_like(right_side), right_side[gone] * inverses
            x[kept] = rest = solve(right_side[kept] - coupling @ own, depth + 1)
            x[gone] = own - transposed @ rest * inverses
            return x

        return solve


def _dense_cost(size: int) -> float:
    return _DENSE_FLOP * size**3 / 3 + 12 * size**2


def _independent(pattern: Any) -> Array:
    """Unknowns of no more than about the median degree, no two of them neighbours."""
    degrees, size = np.diff(pattern.indptr), pattern.shape[0]
    ranks = np.empty(size, dtype=np.intp)
    ranks[np.lexsort((np.random.default_rng(0).random(size), degrees))] = np.arange(size)
    is_open, is_chosen = degrees <= 2 * np.median(degrees), np.zeros(size, dtype=bool)
    for _ in range(3):
        open_ranks = np.where(is_open, ranks, size)
        is_chosen |= ranks == np.minimum.reduceat(open_ranks[pattern.indices], pattern.indptr[:-1])
        is_open &= pattern @ is_chosen == 0
    return is_chosen


def _worth_eliminating(pattern: Any, is_chosen: Array) -> Array:
    """Unknowns of high degree pay only if they are many enough for a dense product."""
    degrees, size = np.diff(pattern.indptr), pattern.shape[0]
    is_costly = is_chosen & (
        _SPARSE_FLOP * degrees**2.0 > _dense_cost(size) - _dense_cost(size - 1)
    )
    saving = _dense_cost(size) - _dense_cost(size - int(is_costly.sum()))
    if is_costly.any() and min(_update_costs(pattern[:, np.flatnonzero(is_costly)])) > saving:
        is_chosen = is_chosen & ~is_costly
    return is_chosen


def _update_costs(coupling: Any) -> tuple[float, float]:
    height, width = coupling.shape
    sparse = _SPARSE_FLOP * float((np.bincount(coupling.indices) ** 2.0).sum())
    return sparse, height * (2 * _DENSE_FLOP * height * width + 3 * width + _ENTRY * height)


def _update(coupling: Any, weights: Array) -> Any:
    sparse, dense = _update_costs(coupling)
    if sparse <= dense:
        return coupling @ scipy.sparse.diags_array(weights) @ coupling.T
    full = coupling.toarray()
    return scipy.sparse.csr_array((full * weights) @ full.T)


def _dense_inverse(matrix: Array) -> Callable[[Array], Array] | None:
    """It reads the upper triangle."""
    if not len(matrix):
        return np.copy
    # At a unit diagonal, the pivoting sees sizes that mean something.
    scales = np.abs(matrix.diagonal()) ** -0.5
    matrix *= scales
    matrix *= scales[:, None]
    sign = np.sign(matrix[0, 0])
    if (matrix.diagonal() * sign > 0).all():
        root, failed = lapack.dpotrf(matrix.T * sign, lower=True, overwrite_a=True, clean=False)
        if not failed:
            return lambda b: (
                blas.dtrsv(root, blas.dtrsv(root, b * scales, lower=True), lower=True, trans=True)
                * (scales * sign)
            )
    work = 64 * len(matrix)
    factors, pivots, failed = lapack.dsytrf(matrix.T, lower=True, lwork=work, overwrite_a=True)
    if failed:
        return None
    return lambda b: lapack.dsytrs(factors, pivots, b * scales, lower=True)[0] * scales

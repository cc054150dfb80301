"""Dense linear algebra on mpf and mpc.

It works on lists, since indexing an `mpmath.matrix` costs more than the arithmetic, and sums with
`fdot`, which rounds once for a whole inner product.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import attrs
import mpmath
import numpy as np

from gradipm import Array, Scalar
from gradipm.limits import check_time

Rows: TypeAlias = list[list[Scalar]]


def inner_products(left: Array, right: Array) -> Array:
    """`left @ right.T`, where `left` may be a vector."""
    lines = right.tolist()
    rows = [[mpmath.fdot(row, line) for line in lines] for row in np.atleast_2d(left).tolist()]
    return np.array(rows, dtype=object).reshape(*left.shape[:-1], len(lines))


def product(left: Array, right: Array) -> Array:
    """`left @ right`."""
    if right.ndim == 1:
        return product(left, right[:, None])[..., 0][()]
    if left.ndim == 1:
        return product(left[None], right)[..., 0, :]
    batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    stacks = (
        np.broadcast_to(part, batch + part.shape[-2:]).reshape(math.prod(batch), *part.shape[-2:])
        for part in (left, right.swapaxes(-1, -2))
    )
    sums = (
        mpmath.fdot(row, column)
        for rows, columns in zip(*(stack.tolist() for stack in stacks), strict=True)
        for row in rows
        for column in columns
    )
    return np.fromiter(sums, dtype=object).reshape(*batch, left.shape[-2], right.shape[-1])


@attrs.frozen(eq=False)
class MpFactor:
    matrix: Array

    def times(self, rows: Array) -> Array:
        return inner_products(rows, self.matrix)

    def transposed_times(self, rows: Array) -> Array:
        return inner_products(rows, self.matrix.T)

    def updated(self, left: Array, right: Array) -> MpFactor:
        return MpFactor(self.matrix + inner_products(self.times(left).T, right.T))

    def scaled(self, factor: Scalar) -> MpFactor:
        return MpFactor(self.matrix * factor)


@attrs.frozen(eq=False)
class MpTriangle:
    """`L = scale * root'^-1`, for a lower triangular root."""

    root: Rows
    scale: Scalar = 1

    def times(self, rows: Array) -> Array:
        flipped = [list(column[::-1]) for column in zip(*self.root, strict=True)][::-1]
        return self._solved(flipped, rows[..., ::-1])[..., ::-1]

    def transposed_times(self, rows: Array) -> Array:
        return self._solved(self.root, rows)

    def updated(self, left: Array, right: Array) -> MpFactor:
        return MpFactor(self.transposed_times(np.eye(len(self.root), dtype=object))).updated(
            left, right
        )

    def scaled(self, factor: Scalar) -> MpTriangle:
        return MpTriangle(self.root, self.scale * factor)

    def _solved(self, lower: Rows, rows: Array) -> Array:
        solutions = []
        for right_side in np.atleast_2d(rows * self.scale).tolist():
            x: list[Scalar] = []
            for row, entry in zip(lower, right_side, strict=True):
                x.append((entry - mpmath.fdot(x, row)) / row[len(x)])
            solutions.append(x)
        return np.array(solutions, dtype=object).reshape(rows.shape)


def cholesky(matrix: Rows) -> Rows | None:
    factor: Rows = []
    for i, entries in enumerate(matrix):
        check_time()
        row: list[Scalar] = []
        for j, above in enumerate(factor):
            row.append((entries[j] - mpmath.fdot(row, above, conjugate=True)) / above[j])
        pivot = (entries[i] - mpmath.fdot(row, row, conjugate=True)).real
        if not pivot > 0:
            return None
        factor.append([*row, mpmath.sqrt(pivot)])
    return [row + [mpmath.mpf(0)] * (len(matrix) - len(row)) for row in factor]


def definite_inverse(matrix: Rows) -> Rows | None:
    factor = cholesky(matrix)
    if factor is None:
        return None
    order = len(matrix)
    # columns[j] is column j of the factor's inverse, from the diagonal down.
    columns: Rows = []
    for j in range(order):
        column = [1 / factor[j][j]]
        for i in range(j + 1, order):
            column.append(-mpmath.fdot(factor[i][j:i], column) / factor[i][i])
        columns.append(column)
    inverse = [list(row) for row in matrix]
    for i in range(order):
        for j in range(i + 1):
            entry = mpmath.fdot(columns[j][i - j :], columns[i], conjugate=True)
            inverse[i][j], inverse[j][i] = entry, entry.conjugate()
    return inverse


def eigh(matrix: Array) -> tuple[Array, Array]:
    """A matrix that is not finite gets NaN, on which mpmath's iteration would never settle."""
    if not all(map(mpmath.isfinite, matrix.flat)):
        return matrix[0] * mpmath.nan, matrix * mpmath.nan
    values, vectors = mpmath.eigh(mpmath.matrix(((matrix + matrix.conj().T) / 2).tolist()))
    return np.array(values.tolist())[:, 0], np.array(vectors.tolist())

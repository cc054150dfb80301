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

from gradipm import Array, Backend, Scalar
from gradipm.abilities import product as backend_product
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


def eigh(matrix: Array, backend: Backend) -> tuple[Array, Array]:
    """Householder reduction to a real tridiagonal matrix, then QL. For any objects."""
    diagonal, beside, basis = _tridiagonalise(matrix, backend)
    vectors, epsilon = list(basis.T), backend.epsilon
    for first in range(len(diagonal)):
        while (last := _end_of_block(diagonal, beside, first, epsilon)) > first:
            _sweep(diagonal, beside, vectors, first, last)
    order = sorted(range(len(diagonal)), key=diagonal.__getitem__)
    return np.array([diagonal[k] for k in order]), np.array([vectors[k] for k in order]).T


def _tridiagonalise(matrix: Array, backend: Backend) -> tuple[list[Scalar], list[Scalar], Array]:
    """The diagonal and subdiagonal of a real T, and Q, with `matrix = Q T Q*`."""
    order = len(matrix)
    rest = (matrix + matrix.conj().T) / 2
    basis = backend.array(np.eye(order))
    diagonal, beside = [], []
    for k in range(1, order):
        diagonal.append(rest[0, 0].real)
        normal, rest = rest[1:, 0].copy(), rest[1:, 1:]
        length = backend.sqrt(backend_product(normal, normal.conj(), backend).real)
        beside.append(length)
        if not length:
            continue
        phase = normal[0] / abs(normal[0]) if abs(normal[0]) else 1
        weight = 1 / (length * (length + abs(normal[0])))
        normal[0] += phase * length
        image = backend_product(rest, normal, backend) * weight
        image -= normal * (backend_product(image, normal.conj(), backend).real * weight / 2)
        half = np.outer(normal, image.conj())
        rest = rest - half - half.conj().T
        basis[:, k:] -= np.outer(
            backend_product(basis[:, k:], normal, backend) * weight, normal.conj()
        )
        # The reflection leaves -phase * length beside the diagonal; turn that to a real length.
        basis[:, k] *= -phase
        rest[1:, 0] *= -phase
        rest[0, 1:] *= -phase.conjugate()
    return [*diagonal, rest[0, 0].real], [*beside, backend.number(0)], basis


def _end_of_block(diagonal: list[Scalar], beside: list[Scalar], first: int, epsilon: Scalar) -> int:
    for k in range(first, len(diagonal) - 1):
        if not abs(beside[k]) > epsilon * (abs(diagonal[k]) + abs(diagonal[k + 1])):
            return k
    return len(diagonal) - 1


def _sweep(
    diagonal: list[Scalar], beside: list[Scalar], vectors: list[Array], first: int, last: int
) -> None:
    """One implicit QL step with Wilkinson's shift: rotations chase a bulge up the block."""
    half_gap = (diagonal[first + 1] - diagonal[first]) / 2
    root = (half_gap**2 + beside[first] ** 2) ** 0.5
    shift = diagonal[first] - beside[first] ** 2 / (half_gap + (root if half_gap >= 0 else -root))
    keep, bulge = diagonal[last] - shift, beside[last - 1]
    for k in range(last - 1, first - 1, -1):
        radius = (keep * keep + bulge * bulge) ** 0.5
        if not radius:
            return
        cos, sin = keep / radius, bulge / radius
        if k < last - 1:
            beside[k + 1] = radius
        upper, lower, link = diagonal[k], diagonal[k + 1], beside[k]
        moved = sin * (sin * (lower - upper) - 2 * cos * link)
        diagonal[k], diagonal[k + 1] = upper + moved, lower - moved
        beside[k] = cos * sin * (upper - lower) + (cos * cos - sin * sin) * link
        one, two = vectors[k], vectors[k + 1]
        vectors[k], vectors[k + 1] = one * cos - two * sin, one * sin + two * cos
        if k > first:
            keep, bulge = beside[k], sin * beside[k - 1]
            beside[k - 1] *= cos

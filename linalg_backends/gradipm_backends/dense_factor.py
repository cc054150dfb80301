"""A preconditioner's factor as a full matrix, of any number type."""

from __future__ import annotations

import attrs

from gradipm import Array, Scalar


@attrs.frozen(eq=False)
class DenseFactor:
    """`L = scale * matrix`. The scale stands apart so that rescaling does not copy the matrix."""

    matrix: Array
    scale: Scalar = 1

    def times(self, rows: Array) -> Array:
        product: Array = (rows * self.scale) @ self.matrix.T
        return product

    def transposed_times(self, rows: Array) -> Array:
        product: Array = (rows * self.scale) @ self.matrix
        return product

    def updated(self, left: Array, right: Array) -> DenseFactor:
        matrix = (left @ self.matrix.T).T @ right
        matrix += self.matrix
        return DenseFactor(matrix, self.scale)

    def scaled(self, factor: Scalar) -> DenseFactor:
        return DenseFactor(self.matrix, self.scale * factor)

"""Linear maps built from others, without multiplying them out."""

from typing import Any

import attrs
import numpy as np

from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import random_signs
from gradipm.errors import InputError
from gradipm.protocols import Array, Operator

# Enough for a relative error of about 30%, which a first preconditioner can bear.
_DIAGONAL_SAMPLES = 24


@attrs.frozen(eq=False)
class Composed:
    outer: Operator
    inner: Operator

    def times(self, vector: Array) -> Array:
        return self.outer.times(self.inner.times(vector))

    def transposed_times(self, vector: Array) -> Array:
        return self.inner.transposed_times(self.outer.transposed_times(vector))


@attrs.frozen(eq=False)
class Projected:
    """`outer' middle outer`, for a symmetric middle."""

    middle: Operator
    outer: Operator

    def times(self, vector: Array) -> Array:
        return self.outer.transposed_times(self.middle.times(self.outer.times(vector)))

    transposed_times = times


@attrs.frozen(eq=False)
class UserOperator:
    """A SciPy `LinearOperator` of the user's, whose answers are checked."""

    operator: Any
    place: str

    def times(self, vector: Array) -> Array:
        return self._call("matvec", vector)

    def transposed_times(self, vector: Array) -> Array:
        return self._call("rmatvec", vector)

    def _call(self, method: str, vector: Array) -> Array:
        try:
            product = np.asarray(getattr(self.operator, method)(vector))
        except Exception as error:
            raise InputError(f"{self.place}: G.{method} failed: {error}") from error
        if product.dtype.kind == "c" or not np.isfinite(product).all():
            raise InputError(f"{self.place}: G.{method} returned a value that is not a finite real")
        return product


@attrs.frozen(eq=False)
class Bordered:
    """`[[matrix, column], [row, corner]]`, or `[[matrix], [row]]` if there is no column."""

    matrix: Operator
    column: Array | None
    row: Array
    corner: Array | None

    def times(self, vector: Array) -> Array:
        if self.column is None or self.corner is None:
            return np.append(self.matrix.times(vector), self.row @ vector)
        head, last = vector[:-1], vector[-1]
        top = self.matrix.times(head) + self.column * last
        return np.concatenate([top, self.corner * last + self.row @ head])

    def transposed_times(self, vector: Array) -> Array:
        head, last = vector[:-1], vector[-1]
        left: Array = self.matrix.transposed_times(head) + self.row * last
        if self.column is None or self.corner is None:
            return left
        return np.concatenate([left, self.corner * last + self.column @ head])


def estimated_diagonal(G: Operator, weights: Array, sets: Sets) -> Array:
    """An estimate of the diagonal of `G' diag(weights) G`, since G need not show its entries."""
    generator, roots, total = (
        np.random.default_rng(0),
        sets.backend.sqrt(weights),
        weights[:1].sum() * 0,
    )
    for _ in range(_DIAGONAL_SAMPLES):
        sets.budget.check_time()
        total = total + G.transposed_times(roots * random_signs(generator, len(roots))) ** 2
    diagonal: Array = total / _DIAGONAL_SAMPLES
    return diagonal

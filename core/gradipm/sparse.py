"""A sparse matrix of any number type, which SciPy's cannot be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np
import scipy.sparse

from gradipm.errors import InputError
from gradipm.exact import Decimals, exact_array, exact_vector
from gradipm.exact.arrays import Array


class _Rounds(Protocol):
    def array(self, values: object, /) -> Array: ...


def _indices(values: object) -> Array:
    return np.asarray(values, dtype=np.intp)


def _stored(values: object) -> Array | Decimals:
    return values if isinstance(values, Decimals) else np.asarray(values)


@attrs.frozen(eq=False)
class Triplets:
    """The matrix with `values[k]` at `(rows[k], columns[k])`. Repeated places add up."""

    rows: Array = attrs.field(converter=_indices)
    columns: Array = attrs.field(converter=_indices)
    _values: Array | Decimals = attrs.field(converter=_stored)
    shape: tuple[int, int]

    def __repr__(self) -> str:
        return f"<Triplets: shape {self.shape}, {self.rows.size:,} stored>"

    @property
    def values(self) -> Array:
        """A file's decimals become Fractions here; `select`, `on` and `to_scipy` make none."""
        if isinstance(values := self._values, Decimals):
            object.__setattr__(self, "_values", values := values.exact())
        return values

    @classmethod
    def from_dense(cls, matrix: Array) -> Triplets:
        rows, columns = np.nonzero(matrix)
        return cls(rows, columns, matrix[rows, columns], (matrix.shape[0], matrix.shape[1]))

    @classmethod
    def identity(cls, size: int) -> Triplets:
        return cls(np.arange(size), np.arange(size), np.ones(size), (size, size))

    @classmethod
    def empty(cls, rows: int, columns: int) -> Triplets:
        return cls([], [], np.zeros(0), (rows, columns))

    @classmethod
    def stack(cls, blocks: Sequence[Triplets], columns: int) -> Triplets:
        """The blocks, one below the other."""
        if not blocks:
            return cls.empty(0, columns)
        # The narrowest floats, so that the empty block widens no other.
        blocks = [cls([], [], np.zeros(0, np.float32), (0, columns)), *blocks]
        tops = np.cumsum([0, *(block.shape[0] for block in blocks)])
        return cls(
            np.concatenate([block.rows + top for block, top in zip(blocks, tops, strict=False)]),
            np.concatenate([block.columns for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            (int(tops[-1]), columns),
        )

    def transposed(self) -> Triplets:
        return Triplets(self.columns, self.rows, self.values, self.shape[::-1])

    def select(self, entries: Array | slice) -> Triplets:
        """The matrix of this shape with only some entries, given by indices, a mask or a slice."""
        return Triplets(
            self.rows[entries], self.columns[entries], self._values[entries], self.shape
        )

    def on(self, backend: _Rounds) -> Triplets:
        """The same matrix in the backend's numbers."""
        dtype = backend.array(np.zeros(0)).dtype
        is_narrow = dtype.kind == "f" and dtype.itemsize <= 8
        values = backend.array(self._for_floats() if is_narrow else self.values)
        return Triplets(self.rows, self.columns, values, self.shape)

    def to_scipy(self) -> scipy.sparse.csr_array[np.float64]:
        """The matrix rounded to float64."""
        values = self._for_floats().astype(np.float64)
        return scipy.sparse.csr_array((values, (self.rows, self.columns)), shape=self.shape)

    def _for_floats(self) -> Array:
        """The nearest floats if they are at hand. An overflow is left for the caller to meet."""
        if isinstance(self._values, Decimals) and np.isfinite(near := self._values.rounded).all():
            return near
        return self.values


def is_sparse(matrix: object) -> bool:
    return scipy.sparse.issparse(matrix)


def exact_matrix(matrix: Any, name: str) -> Triplets:
    """Check a dense or sparse matrix; return it exact, without zeros or repeated places."""
    if is_sparse(matrix):
        if matrix.ndim != 2:
            raise InputError(f"{name} must be a matrix, but has shape {matrix.shape}")
        entries = matrix.tocoo()
        matrix = Triplets(entries.row, entries.col, entries.data, entries.shape)
    if isinstance(matrix, Triplets):
        return _merge_repeats(_checked(matrix, name))
    dense = exact_array(matrix, name)
    if dense.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {dense.shape}")
    return Triplets.from_dense(dense)


def _checked(matrix: Triplets, name: str) -> Triplets:
    rows, columns, values = matrix.rows, matrix.columns, matrix._values
    shape = (len(values),) if isinstance(values, Decimals) else values.shape
    if not rows.shape == columns.shape == shape:
        raise InputError(f"{name} needs as many rows and columns as values")
    outside = (rows < 0) | (rows >= matrix.shape[0]) | (columns < 0) | (columns >= matrix.shape[1])
    if outside.any():
        k = outside.argmax()
        raise InputError(f"{name}[{rows[k]}, {columns[k]}] is outside its shape {matrix.shape}")
    if isinstance(values, Decimals):
        return matrix
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        k = np.isfinite(values).argmin()
        raise InputError(f"{name}[{rows[k]}, {columns[k]}] must be finite, not {values[k]}")
    return attrs.evolve(matrix, values=exact_vector(values, f"{name}.values"))


def _merge_repeats(matrix: Triplets) -> Triplets:
    """A copy, sorted by row and then by column."""
    if not _is_new(matrix).all():
        matrix = matrix.select(_order(matrix))
    if not (is_new := _is_new(matrix)).all():
        firsts, values = np.flatnonzero(is_new), matrix._values
        sums = (values if isinstance(values, Decimals) else Decimals.of(values)).summed(firsts)
        matrix = Triplets(matrix.rows[firsts], matrix.columns[firsts], sums, matrix.shape)
    values = matrix._values
    return matrix.select(values.is_nonzero if isinstance(values, Decimals) else values.astype(bool))


def _is_new(matrix: Triplets) -> Array:
    """Which entries lie beyond the one before them."""
    rows, columns = matrix.rows, matrix.columns
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (rows[1:] > rows[:-1]) | ((rows[1:] == rows[:-1]) & (columns[1:] > columns[:-1]))
    return is_new


def _order(matrix: Triplets) -> Array:
    # Exact sums do not depend on the order of their terms, so the sort need not be stable.
    return np.argsort(matrix.rows * matrix.shape[1] + matrix.columns)

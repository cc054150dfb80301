"""The optional abilities of a backend."""

from __future__ import annotations

from collections.abc import Callable
from operator import matmul
from typing import Protocol, cast, runtime_checkable

from gradipm.abilities.detection import offers
from gradipm.protocols import Array, Backend, Factor, Scalar


@runtime_checkable
class Outpaced(Protocol):
    """A backend that knows a faster one, which a slow run then mentions unless it is empty."""

    @property
    def faster_way(self) -> str: ...


class SparseSystem(Protocol):
    """Symmetric matrices with one pattern, which any order of the pivots can factor."""

    def factor(self, values: Array, /) -> Callable[[Array], Array] | None:
        """The inverse of the matrix with these values, until the next call. None if that fails."""


@runtime_checkable
class SparseSolver(Protocol):
    """A backend that factors sparse quasi-definite matrices, as the `blocks` schedule needs."""

    def sparse_system(self, rows: Array, columns: Array, size: int, /) -> SparseSystem:
        """For a pattern in the upper triangle, with the whole diagonal and no place twice."""


@runtime_checkable
class DenseSolver(Protocol):
    """A backend that can turn an assembled Hessian into a preconditioner's factor."""

    def bears(self, order: int, /) -> bool:
        """Whether square arrays of this order are in keeping with the backend."""

    def inverse_factor(self, matrix: Array, /) -> Factor | None:
        """L with `L L' = matrix^-1`, or None. It reads the lower triangle, and may spoil it."""


@runtime_checkable
class Multiplier(Protocol):
    """A backend that multiplies its matrices faster than NumPy does."""

    def product(self, left: Array, right: Array, /) -> Array:
        """`left @ right`, for vectors, matrices and batches, real or complex."""


@runtime_checkable
class Exporter(Protocol):
    """A backend that gives results and plain functions its numbers in a handier type."""

    def exported(self, values: Scalar, /) -> Scalar:
        """A number or a new array of the same values, which `number` and `array` take back."""


@runtime_checkable
class Rigorous(Protocol):
    """The backend of proofs, whose numbers enclose the true ones. It has no `epsilon` to use."""

    @property
    def is_rigorous(self) -> bool: ...

    def is_definite(self, matrices: Array, /) -> bool:
        """Whether all are positive definite, for far less than their factors would cost."""

    def matrix_log(self, matrices: Array, /) -> Array:
        """Of positive definite matrices. Unlike `eigh`, it takes repeated eigenvalues."""


def is_definite(matrices: Array, backend: Backend) -> bool:
    """Whether every matrix is positive definite."""
    if offers(backend, "is_definite"):
        return cast(Rigorous, backend).is_definite(matrices)
    return backend.cholesky(matrices) is not None


def product(left: Array, right: Array, backend: Backend) -> Array:
    """`left @ right`, by the backend if it is a `Multiplier`."""
    # `offers` would take longer than a small product does.
    result: Array = getattr(backend, "product", matmul)(left, right)
    return result


def faster_way(backend: object) -> str | None:
    return cast(Outpaced, backend).faster_way if offers(backend, "faster_way") else None

"""The base of backends on a NumPy number type, and the one on float32."""

import math
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from gradipm import Array, Elimination, Factor, InputError, Operator, Scalar, Triplets
from gradipm.abilities import SparseSystem
from gradipm.exact import finite_number
from gradipm_backends.any_float import dense
from gradipm_backends.dense_factor import DenseFactor
from gradipm_backends.float_operator import float_operator
from gradipm_backends.generic_elimination import eliminate
from gradipm_backends.generic_system import GenericSystem
from gradipm_backends.memory import dense_fits, require_room
from gradipm_backends.partial_factor import starting_factor
from gradipm_backends.threads import limit_threads


class FloatBackend:
    """A whole backend on the NumPy type that a subclass names as `dtype`.

    That is `np.float32`, `np.float64` or `np.longdouble`. Equalities are eliminated as a dense
    matrix and sparse systems are factored in Python, so override those for large problems.
    """

    __slots__ = ()
    dtype: ClassVar[type[np.floating[Any]]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        dtype = getattr(cls, "dtype", None)
        # NumPy has no complex numbers of half precision, and SciPy no sparse matrices.
        if dtype not in (np.float32, np.float64, np.longdouble):
            raise InputError(
                f"{cls.__name__}.dtype must be np.float32, np.float64 or np.longdouble, "
                f"not {dtype!r}"
            )
        return super().__new__(cls)

    @property
    def epsilon(self) -> Scalar:
        return np.finfo(self.dtype).eps

    def activate(self, variables: int) -> AbstractContextManager[object]:
        return limit_threads(variables)

    def number(self, value: Any) -> Scalar:
        if type(value) is self.dtype:
            return value
        if isinstance(value, float | np.floating):
            return self.array(value)[()]
        if not isinstance(value, str) and (value != value or abs(value) == math.inf):
            return self.dtype(float(value))
        return self._rounded(finite_number(value, "a number"))

    def array(self, values: object) -> Array:
        given = np.asarray(values)
        if given.dtype == self.dtype:
            return given
        if given.dtype.kind not in "biuf":
            entries = map(self.number, np.asarray(values, dtype=object).flat)
            return np.fromiter(entries, self.dtype, given.size).reshape(given.shape)
        with np.errstate(over="ignore"):
            rounded = given.astype(self.dtype)
        if (np.isinf(rounded) & np.isfinite(given)).any():
            raise self._too_large()
        return rounded

    def _rounded(self, value: Fraction) -> Scalar:
        """The nearest number. A way through float64 would round twice, or lose digits."""
        limits = np.finfo(self.dtype)
        power = value.numerator.bit_length() - value.denominator.bit_length()
        power -= abs(value) < Fraction(2) ** power
        last = max(power, limits.minexp) - limits.nmant
        with np.errstate(over="ignore", under="ignore"):
            rounded = np.ldexp(self.dtype(round(value / Fraction(2) ** last)), last)
        if np.isinf(rounded):
            raise self._too_large()
        return rounded

    def _too_large(self) -> InputError:
        name = np.dtype(self.dtype).name
        return InputError(f"a number is too large for {name}; use the mpmath backend")

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.zeros(shape, self.dtype)

    def to_json(self, value: Scalar) -> float | str:
        if np.can_cast(self.dtype, np.float64):
            return float(value)
        return np.format_float_scientific(self.number(value), trim="0")

    def sqrt(self, values: Scalar) -> Scalar:
        return np.sqrt(values, dtype=self.dtype)

    def log(self, values: Scalar) -> Scalar:
        return np.log(values, dtype=self.dtype)

    def log1p(self, values: Scalar) -> Scalar:
        return np.log1p(values, dtype=self.dtype)

    def exp(self, values: Scalar) -> Scalar:
        return np.exp(values, dtype=self.dtype)

    def complex(self, real: Array, imaginary: Array) -> Array:
        return real + 1j * imaginary

    def real(self, values: Array) -> Array:
        return values.real

    def imaginary(self, values: Array) -> Array:
        return values.imag

    def cholesky(self, matrices: Array) -> Array | None:
        return dense.cholesky(matrices)

    def definite_inverse(self, matrices: Array) -> Array | None:
        if (factors := self.cholesky(matrices)) is None:
            return None
        roots = dense.triangular_inverse(factors)
        product: Array = roots.conj().swapaxes(-1, -2) @ roots
        return product

    def eigh(self, matrices: Array) -> tuple[Array, Array]:
        return dense.eigh(matrices, self)

    def operator(self, matrix: Triplets) -> Operator:
        return float_operator(matrix, self.dtype)

    def eliminate(self, matrix: Triplets) -> Elimination:
        return eliminate(matrix, self)

    def sparse_system(self, rows: Array, columns: Array, size: int) -> SparseSystem:
        return GenericSystem(rows, columns, size)

    def bears(self, order: int) -> bool:
        return dense_fits(order, np.dtype(self.dtype).itemsize)

    def inverse_factor(self, matrix: Array) -> Factor | None:
        root = dense.cholesky(matrix)
        return None if root is None else DenseFactor.of(dense.triangular_inverse(root).T)

    def factor(self, diagonal: Array) -> Factor:
        require_room(len(diagonal), np.dtype(self.dtype).itemsize)
        return starting_factor(diagonal)


@attrs.frozen
class Float32Backend(FloatBackend):
    """float32, to study what fewer digits do. It is no faster than float64."""

    dtype = np.float32

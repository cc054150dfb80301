"""Any number of digits, on mpmath. Arrays are NumPy arrays of mpf objects."""

import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, cast

import attrs
import mpmath
import numpy as np
from mpmath import libmp

from gradipm import Array, Elimination, Factor, InputError, Operator, Real, Scalar, Triplets
from gradipm.abilities import SparseSystem
from gradipm.limits import PRECISION_LOCK
from gradipm_backends import mpmath_dense
from gradipm_backends.generic_elimination import eliminate
from gradipm_backends.generic_system import GenericSystem
from gradipm_backends.memory import dense_fits, require_room
from gradipm_backends.mpmath_sparse import MpOperator

# Of a number, without its digits.
_OBJECT_BYTES = 200


def _each(function: Callable[..., Scalar], *arrays: Scalar) -> Scalar:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def from_gmpy(value: Any) -> Any:
    """An mpfr or an mpc of gmpy2 in mpmath's types, exactly. Anything else stays as it is.

    mpmath's own conversion misreads their zeros and infinities.
    """
    kind = type(value).__module__, type(value).__name__
    if kind == ("gmpy2", "mpc"):
        return mpmath.mp.make_mpc((from_gmpy(value.real)._mpf_, from_gmpy(value.imag)._mpf_))
    if kind != ("gmpy2", "mpfr"):
        return value
    if not value.is_finite():
        return mpmath.mpf(float(value))
    return mpmath.mp.make_mpf(libmp.from_man_exp(*map(int, value.as_mantissa_exp())))


@attrs.frozen
class MpmathBackend:
    """`digits` decimal digits. mpmath itself uses gmpy2 when that is installed.

    Arithmetic on mpf follows mpmath's global precision, which `activate` sets and restores. That
    way a user's barrier can call `mpmath.sqrt` and get every digit.
    """

    digits: int = attrs.field(default=50)

    faster_way: ClassVar[str] = (
        "the flint backend (--backend flint, from the extra `flint`) gives the same digits faster"
    )

    @digits.validator
    def _check_digits(self, _: object, digits: Any) -> None:
        if not isinstance(digits, numbers.Integral) or digits < 5:
            raise InputError(f"digits must be a whole number of at least 5, not {digits!r}")

    @property
    def epsilon(self) -> Real:
        return cast(Real, mpmath.ldexp(1, 1 - self._bits))

    @property
    def _bits(self) -> int:
        return int(libmp.dps_to_prec(self.digits))

    @property
    def _bytes_per_number(self) -> int:
        return _OBJECT_BYTES + self.digits // 2

    @contextmanager
    def activate(self, variables: int = 0) -> Iterator[None]:
        with PRECISION_LOCK, mpmath.workprec(self._bits):
            yield

    def number(self, value: Any) -> Real:
        if isinstance(value, Decimal):
            value = Fraction(value)
        if isinstance(value, np.longdouble):
            value = Fraction(*value.as_integer_ratio()) if np.isfinite(value) else float(value)
        if isinstance(value, Fraction):
            rounded = libmp.from_rational(value.numerator, value.denominator, self._bits, "n")
            return cast(Real, mpmath.mp.make_mpf(rounded))
        if isinstance(value, np.generic):
            value = value.item()
        return cast(Real, mpmath.mpf(from_gmpy(value), prec=self._bits))

    def array(self, values: object) -> Array:
        return np.asarray(_each(self.number, np.asarray(values, dtype=object)), dtype=object)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, mpmath.mpf(0), dtype=object)

    def to_json(self, value: Scalar) -> str:
        return str(mpmath.nstr(self.number(value), libmp.repr_dps(self._bits)))

    def sqrt(self, values: Scalar) -> Scalar:
        return _each(mpmath.sqrt, values)

    def log(self, values: Scalar) -> Scalar:
        return _each(mpmath.log, values)

    def log1p(self, values: Scalar) -> Scalar:
        return _each(mpmath.log1p, values)

    def exp(self, values: Scalar) -> Scalar:
        return _each(mpmath.exp, values)

    def complex(self, real: Array, imaginary: Array) -> Array:
        return np.asarray(_each(mpmath.mpc, real, imaginary))

    def real(self, values: Array) -> Array:
        return np.asarray(_each(lambda value: value.real, values))

    def imaginary(self, values: Array) -> Array:
        return np.asarray(_each(lambda value: value.imag, values))

    def product(self, left: Array, right: Array) -> Array:
        return mpmath_dense.product(left, right)

    def cholesky(self, matrices: Array) -> Array | None:
        return _each_matrix(mpmath_dense.cholesky, matrices)

    def definite_inverse(self, matrices: Array) -> Array | None:
        return _each_matrix(mpmath_dense.definite_inverse, matrices)

    def eigh(self, matrices: Array) -> tuple[Array, Array]:
        values, vectors = self.zeros(matrices.shape[:-1]), self.zeros(matrices.shape)
        for index in np.ndindex(matrices.shape[:-2]):
            values[index], vectors[index] = self._eigh(matrices[index])
        return values, vectors

    def _eigh(self, matrix: Array) -> tuple[Array, Array]:
        return mpmath_dense.eigh(matrix)

    def operator(self, matrix: Triplets) -> Operator:
        return MpOperator.of(matrix)

    def eliminate(self, matrix: Triplets) -> Elimination:
        return eliminate(matrix, self)

    def sparse_system(self, rows: Array, columns: Array, size: int) -> SparseSystem:
        return GenericSystem(rows, columns, size)

    def bears(self, order: int) -> bool:
        return dense_fits(order, self._bytes_per_number)

    def inverse_factor(self, matrix: Array) -> Factor | None:
        root = mpmath_dense.cholesky(matrix.tolist())
        return None if root is None else mpmath_dense.MpTriangle(root)

    def factor(self, diagonal: Array) -> Factor:
        require_room(len(diagonal), self._bytes_per_number)
        matrix = self.zeros((len(diagonal), len(diagonal)))
        np.fill_diagonal(matrix, diagonal)
        return mpmath_dense.MpFactor(matrix)


def _each_matrix(
    function: Callable[[mpmath_dense.Rows], mpmath_dense.Rows | None], matrices: Array
) -> Array | None:
    results = np.empty(matrices.shape, dtype=object)
    for index in np.ndindex(matrices.shape[:-2]):
        rows = function(matrices[index].tolist())
        if rows is None:
            return None
        results[index] = rows
    return results

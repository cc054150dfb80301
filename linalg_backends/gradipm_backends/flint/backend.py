"""Any number of digits, with matrices in FLINT. Arrays are NumPy arrays of gmpy2's mpfr.

FLINT's own scalars would not do: `arb` carries a radius, and `arf` has no powers, no complex
partner and no pickle.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, cast

import attrs
import gmpy2
import mpmath
import numpy as np
from flint import ctx

from gradipm import Array, Factor, Operator, Real, Scalar, Triplets
from gradipm_backends import generic_eigh
from gradipm_backends.flint import dense, matrices
from gradipm_backends.flint.factors import FlintFactor, FlintTriangle
from gradipm_backends.flint.sparse import FlintOperator
from gradipm_backends.memory import require_room
from gradipm_backends.mpmath_backend import MpmathBackend, from_gmpy


@attrs.frozen
class FlintBackend(MpmathBackend):
    """`digits` decimal digits, as on the mpmath backend but in compiled code.

    Barriers compute with gmpy2's mpfr and mpc. Results, and what callbacks and plain functions get,
    are the same values in mpmath's types. A barrier class must take its constants and functions
    from the backend, not from mpmath, which misreads an mpfr that is zero.
    """

    faster_way: ClassVar[str] = ""

    @property
    def epsilon(self) -> Real:
        return cast(Real, gmpy2.div_2exp(1, self._bits - 1))

    @contextmanager
    def activate(self, variables: int = 0) -> Iterator[None]:
        # FLINT too has one precision for the process, so it is set during our turn with mpmath's.
        with (
            MpmathBackend.activate(self, variables),
            ctx.workprec(self._bits),
            gmpy2.context(precision=self._bits),
        ):
            yield

    def number(self, value: Any) -> Real:
        return cast(Real, _rounded(value, self._bits))

    def array(self, values: object) -> Array:
        rounded = np.frompyfunc(_rounded, 2, 1)(np.asarray(values, dtype=object), self._bits)
        return np.asarray(rounded, dtype=object)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, self.number(0), dtype=object)

    def exported(self, values: Scalar) -> Scalar:
        with np.errstate(invalid="ignore"):
            return np.frompyfunc(from_gmpy, 1, 1)(values)

    def to_json(self, value: Scalar) -> str:
        return MpmathBackend(self.digits).to_json(value)

    def sqrt(self, values: Scalar) -> Scalar:
        return self._each(gmpy2.sqrt, values)

    def log(self, values: Scalar) -> Scalar:
        return self._each(gmpy2.log, values)

    def log1p(self, values: Scalar) -> Scalar:
        return self._each(gmpy2.log1p, values)

    def exp(self, values: Scalar) -> Scalar:
        return self._each(gmpy2.exp, values)

    def _each(self, function: Any, values: Scalar) -> Scalar:
        return np.frompyfunc(function, 1, 1)(self.array(values))

    def complex(self, real: Array, imaginary: Array) -> Array:
        return matrices.joined(real, imaginary)

    def product(self, left: Array, right: Array) -> Array:
        return matrices.product(left, right)

    def cholesky(self, matrices: Array) -> Array | None:
        return dense.cholesky(matrices)

    def definite_inverse(self, matrices: Array) -> Array | None:
        return dense.definite_inverse(matrices)

    def _eigh(self, matrix: Array) -> tuple[Array, Array]:
        # FLINT has no Hermitian eigensolver, and mpmath's takes eight times as long.
        return generic_eigh.eigh(matrix, self)

    def operator(self, matrix: Triplets) -> Operator:
        return FlintOperator(matrix)

    def inverse_factor(self, matrix: Array) -> Factor | None:
        root = dense.cholesky(matrix)
        return None if root is None else FlintTriangle(root)

    def factor(self, diagonal: Array) -> Factor:
        require_room(len(diagonal), self._bytes_per_number)
        return FlintFactor.diagonal(diagonal)


def _rounded(value: Any, bits: int) -> Scalar:
    if isinstance(value, gmpy2.mpfr | float | int):
        return gmpy2.mpfr(value, bits)
    if isinstance(value, np.generic):
        return _rounded(value.item() if value.itemsize <= 8 else str(value), bits)
    if isinstance(value, Fraction | Decimal):
        return gmpy2.mpfr(gmpy2.mpq(*value.as_integer_ratio()), bits)
    number = mpmath.mpf(value, prec=bits)
    if not mpmath.isfinite(number):
        return gmpy2.mpfr(float(number), bits)
    sign, mantissa, exponent, _ = number._mpf_
    return matrices.dyadic(-int(mantissa) if sign else int(mantissa), exponent, bits)

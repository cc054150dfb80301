"""float64 on NumPy and LAPACK."""

from typing import Any

import attrs
import numpy as np

from gradipm import Array, Elimination, Factor, Scalar, Triplets
from gradipm.abilities import SparseSystem
from gradipm_backends.any_float.backend import FloatBackend
from gradipm_backends.float64 import inverse, spectrum
from gradipm_backends.float64.elimination import eliminate
from gradipm_backends.float64.system import FloatSystem
from gradipm_backends.float64.triangular_factor import inverse_factor


@attrs.frozen
class NumpyBackend(FloatBackend):
    """float64, with the preconditioner as a dense factor."""

    dtype = np.float64
    epsilon = float(np.finfo(np.float64).eps)

    def number(self, value: Any) -> float:
        try:
            return float(value)
        except OverflowError:
            raise self._too_large() from None

    def array(self, values: object) -> Array:
        try:
            return np.asarray(values, dtype=np.float64)
        except OverflowError:
            raise self._too_large() from None

    def to_json(self, value: Scalar) -> float:
        return float(value)

    def cholesky(self, matrices: Array) -> Array | None:
        return inverse.cholesky(matrices)

    def definite_inverse(self, matrices: Array) -> Array | None:
        return inverse.definite_inverse(matrices)

    def eigh(self, matrices: Array) -> tuple[Array, Array]:
        return spectrum.eigh(matrices)

    def eliminate(self, matrix: Triplets) -> Elimination:
        return eliminate(matrix)

    def sparse_system(self, rows: Array, columns: Array, size: int) -> SparseSystem:
        return FloatSystem(rows, columns, size)

    def inverse_factor(self, matrix: Array) -> Factor | None:
        return inverse_factor(matrix)

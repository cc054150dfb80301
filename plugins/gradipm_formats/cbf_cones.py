"""The cones of the Conic Benchmark Format, as barriers."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import attrs
import numpy as np

import gradipm_barriers as barriers
from gradipm import Array, Backend, Barrier, InputError, Triangle
from gradipm.abilities import Structured

Weights: TypeAlias = Mapping[str, Sequence[Sequence[Fraction]]]


@attrs.frozen
class Preimage:
    """The s for which `matrix s` lies in a cone, so that duals keep the file's coordinates."""

    cone: barriers.Exponential | barriers.Power
    matrix: tuple[tuple[Fraction | int, ...], ...]
    inverse: tuple[tuple[Fraction | int, ...], ...]

    is_cone = True
    is_batched = True

    @property
    def nu(self) -> int:
        return self.cone.nu

    def interior_point(self, backend: Backend) -> Array:
        point: Array = backend.array(self.inverse) @ self.cone.interior_point(backend)
        return point

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        matrix = backend.array(self.matrix)
        gradient = self.cone.gradient(s @ matrix.T, backend)
        return None if gradient is None else gradient @ matrix

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.cone.dual_contains(z @ backend.array(self.inverse), backend)


_REVERSED = ((0, 0, 1), (0, 1, 0), (1, 0, 0))
_EXPONENTIAL = {
    "EXP": Preimage(barriers.Exponential(), _REVERSED, _REVERSED),
    "EXP*": Preimage(
        barriers.Exponential(),
        ((0, -1, 1), (0, 0, -1), (1, 0, 0)),
        ((0, 0, 1), (-1, -1, 0), (0, -1, 0)),
    ),
}
# For each: the barrier, its leading numbers, and its vectors or matrices of equal size.
_VECTOR_CONES: dict[str, tuple[Callable[[int], Barrier], int, int]] = {
    "L+": (barriers.Nonnegative, 0, 1),
    "L-": (barriers.Nonpositive, 0, 1),
    "Q": (barriers.SecondOrder, 0, 1),
    "QR": (barriers.RotatedSecondOrder, 0, 1),
    "CE": (barriers.Entropy, 2, 1),
    "CRE": (barriers.RelativeEntropy, 1, 2),
}
_MATRIX_CONES: dict[str, tuple[Callable[..., Barrier], int, int]] = {
    "PSD": (barriers.LogDet, 0, 1),
    "QE": (barriers.QuantumEntropy, 2, 1),
    "QRE": (barriers.QuantumRelativeEntropy, 1, 2),
}
QICS_CONES = ("CE", "CRE", "SVECQE", "SVECQRE", "HVECPSD", "HVECQE", "HVECQRE")
_SUPPORTED = (
    "F, L+, L-, L=, Q, QR, EXP, EXP*, POW, POW*, CE, CRE, and SVEC or HVEC with PSD, QE or QRE"
)


def barrier_for(name: str, size: int, weights: Weights) -> Barrier | None:
    """None for the free and the zero cone. Raises an InputError that does not know the line."""
    if name in ("F", "L="):
        return None
    if name in _EXPONENTIAL:
        _require(size == 3, name, size)
        return _EXPONENTIAL[name]
    if name in _VECTOR_CONES:
        create, leading, count = _VECTOR_CONES[name]
        length, rest = divmod(size - leading, count)
        _require(not rest and length >= 1 + (name == "QR"), name, size)
        return create(length)
    if name[:4] in ("SVEC", "HVEC") and name[4:] in _MATRIX_CONES:
        return _matrix_cone(name, size)
    if match := re.fullmatch(r"@([0-9]{1,9}):(POW\*?)", name):
        return _power_cone(name, size, int(match[1]), match[2], weights)
    raise InputError(f"the cone {name} is not supported; the supported ones are {_SUPPORTED}")


def nonnegative_rows(name: str, barrier: Barrier | None) -> Array:
    """The coordinates that one of QICS's cones keeps nonnegative: all but t and off-diagonals."""
    if name not in QICS_CONES or not isinstance(barrier, Structured):
        return np.zeros(0, dtype=np.intp)
    flags = [
        part.multiplicity == 1 if isinstance(part, Triangle) else np.full(part.size, index > 0)
        for index, part in enumerate(barrier.parts)
    ]
    return np.flatnonzero(np.concatenate(flags))


def _matrix_cone(name: str, size: int) -> Barrier:
    create, leading, count = _MATRIX_CONES[name[4:]]
    length, rest = divmod(size - leading, count)
    _require(not rest and length >= 1, name, size)
    hermitian = name[0] == "H"
    order = math.isqrt(length if hermitian else 2 * length)
    _require(length == (order**2 if hermitian else order * (order + 1) // 2), name, size)
    return create(order, hermitian=hermitian, scaled=True)


def _power_cone(name: str, size: int, index: int, kind: str, weights: Weights) -> Barrier:
    declared = weights.get(kind, ())
    if index >= len(declared):
        raise InputError(f"the cone {name} is not among the {len(declared)} in {kind}CONES")
    _require(size >= len(declared[index]), name, size)
    cone = barriers.Power(declared[index], size - len(declared[index]))
    if kind == "POW":
        return cone
    scales = np.array([*cone.weights, *[Fraction(1)] * cone.norm_size], dtype=object)
    matrix, inverse = (tuple(map(tuple, np.diag(entries))) for entries in (1 / scales, scales))
    return Preimage(cone, matrix, inverse)


def _require(holds: bool, name: str, size: int) -> None:
    if not holds:
        raise InputError(f"the cone {name} cannot have size {size}")

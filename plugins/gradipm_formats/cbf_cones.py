"""The cones of the Conic Benchmark Format, as barriers."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import gradipm_barriers as barriers
from gradipm import Barrier, InputError
from gradipm_formats.cbf_sets import (
    REVERSAL,
    DualPower,
    EvenPower,
    MeanHypograph,
    Preimage,
)

Weights: TypeAlias = Mapping[str, Sequence[Sequence[Fraction]]]

EXPONENTIAL = {
    "EXP": Preimage(barriers.Exponential(), REVERSAL, REVERSAL),
    "EXP*": Preimage(
        barriers.Exponential(),
        ((0, -1, 1), (0, 0, -1), (1, 0, 0)),
        ((0, 0, 1), (-1, -1, 0), (0, -1, 0)),
    ),
}
MEAN_CONES = ("GMEANABS", "GMEANABS*", "GMEAN", "GMEAN*")
# For each: the barrier, its leading numbers, and its vectors or matrices of equal size.
_VECTOR_CONES: dict[str, tuple[Callable[[int], Barrier], int, int]] = {
    "L+": (barriers.Nonnegative, 0, 1),
    "L-": (barriers.Nonpositive, 0, 1),
    "Q": (barriers.SecondOrder, 0, 1),
    "QR": (barriers.RotatedSecondOrder, 0, 1),
    "INFNORM": (barriers.InfinityNorm, 0, 1),
    "ONENORM": (lambda size: barriers.Dual(barriers.InfinityNorm(size)), 0, 1),
    "CE": (barriers.Entropy, 2, 1),
    "CRE": (barriers.RelativeEntropy, 1, 2),
}
_MATRIX_CONES: dict[str, tuple[Callable[..., Barrier], int, int]] = {
    "PSD": (barriers.LogDet, 0, 1),
    "QE": (barriers.QuantumEntropy, 2, 1),
    "QRE": (barriers.QuantumRelativeEntropy, 1, 2),
}
_SUPPORTED = (
    "F, L+, L-, L=, Q, QR, INFNORM, ONENORM, CE, CRE; EXP, POW, POWH, GMEANABS, GMEAN and their "
    "duals; and SVEC or HVEC with PSD, QE, QRE, ORE, TRE or, after @k:, QCE, QKD, MGM or TGM"
)


def barrier_for(name: str, size: int, weights: Weights) -> Barrier | None:
    """None for the free and the zero cone. Raises an InputError that does not know the line."""
    if name in ("F", "L="):
        return None
    if name in EXPONENTIAL:
        _require(size == 3, name, size)
        return EXPONENTIAL[name]
    if name in _VECTOR_CONES:
        create, leading, count = _VECTOR_CONES[name]
        length, rest = divmod(size - leading, count)
        _require(not rest and length >= 1 + (name == "QR"), name, size)
        return create(length)
    if name[:4] in ("SVEC", "HVEC") and name[4:] in _MATRIX_CONES:
        return _matrix_cone(name, size)
    if name in MEAN_CONES:
        _require(size >= 2, name, size)
        return _variant(EvenPower.of(size - 1), name, is_radial="ABS" in name)
    if match := re.fullmatch(r"@([0-9]{1,9}):(POWH?\*?)", name):
        return _power_cone(name, size, int(match[1]), match[2], weights)
    raise InputError(f"the cone {name} is not supported; the supported ones are {_SUPPORTED}")


def _matrix_cone(name: str, size: int) -> Barrier:
    create, leading, count = _MATRIX_CONES[name[4:]]
    length, rest = divmod(size - leading, count)
    _require(not rest and length >= 1, name, size)
    hermitian = name[0] == "H"
    order = math.isqrt(length if hermitian else 2 * length)
    _require(length == (order**2 if hermitian else order * (order + 1) // 2), name, size)
    return create(order, hermitian=hermitian, scaled=True)


def _power_cone(name: str, size: int, index: int, kind: str, weights: Weights) -> Barrier:
    table = kind.replace("H", "")
    declared = weights.get(table, ())
    if index >= len(declared):
        raise InputError(f"the cone {name} is not among the {len(declared)} in {table}CONES")
    rest, is_radial = size - len(declared[index]), kind == table
    _require(rest >= 0 if is_radial else rest == 1, name, size)
    return _variant(barriers.Power(declared[index], rest), name, is_radial=is_radial)


def _variant(cone: barriers.Power, name: str, *, is_radial: bool) -> Barrier:
    """The mean bounds a norm if the cone is radial, and otherwise a number of either sign."""
    if not is_radial:
        return MeanHypograph(cone.weights, is_dual=name.endswith("*"))
    return DualPower(cone) if name.endswith("*") else cone


def _require(holds: bool, name: str, size: int) -> None:
    if not holds:
        raise InputError(f"the cone {name} cannot have size {size}")

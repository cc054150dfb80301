"""The name in CBF of each barrier's cone, and the sections that hold cones' parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

import gradipm_barriers as barriers
from gradipm import Array
from gradipm_formats.cbf_cones import EXPONENTIAL
from gradipm_formats.cbf_sets import DualPower, EvenPower, MeanHypograph, Preimage
from gradipm_formats.writers.numbers import Spelling
from gradipm_formats.writers.rows import table

_SELF_DUAL: dict[type, str] = {
    barriers.Nonnegative: "L+",
    barriers.Nonpositive: "L-",
    barriers.SecondOrder: "Q",
    barriers.RotatedSecondOrder: "QR",
}
_ENTROPIES: dict[type, str] = {barriers.Entropy: "CE", barriers.RelativeEntropy: "CRE"}
_MATRIX_CONES: dict[type, str] = {
    barriers.LogDet: "PSD",
    barriers.QuantumEntropy: "QE",
    barriers.QuantumRelativeEntropy: "QRE",
    barriers.QuantumConditionalEntropy: "QCE",
    barriers.QuantumKeyDistribution: "QKD",
    barriers.OperatorPerspective: "ORE",
    barriers.TracePerspective: "TRE",
}


@attrs.frozen(eq=False)
class CbfCone:
    name: str
    size: int
    version: int = 1
    """The first of the format that has it."""
    places: Array | None = None
    """For each of the barrier's coordinates, the format's, if they differ."""


@attrs.define
class ConeNames:
    spelling: Spelling
    declared: dict[str, dict[tuple[str, ...], tuple[int, int]]] = attrs.field(factory=dict)
    """For each section and the lines of each entry: its index, and its number of parameters."""

    def cone(self, barrier: Any) -> CbfCone | None:
        """None if the format has no such cone."""
        is_dual = type(barrier) is barriers.Dual
        own = barrier.cone if is_dual else barrier
        kind, star = type(own), "*" * is_dual
        if kind in _SELF_DUAL:
            return CbfCone(_SELF_DUAL[kind], own.size)
        if kind is barriers.InfinityNorm:
            return CbfCone("ONENORM" if is_dual else "INFNORM", own.size, 4)
        if kind is barriers.Exponential:
            return CbfCone(f"EXP{star}", 3, 2, np.arange(3)[::-1])
        if kind is barriers.GeometricMean:
            return CbfCone(f"GMEAN{star}", own.length + 1, 4, np.roll(np.arange(own.length + 1), 1))
        if kind in (barriers.Power, EvenPower):
            return self._power(own, star)
        return None if is_dual else self._of_reader(own) or self._of_qics(own)

    def sections(self) -> list[list[str]]:
        return [
            [section, f"{len(entries)} {sum(count for _, count in entries.values())}"]
            + [line for lines in entries for line in lines]
            for section, entries in sorted(self.declared.items(), key=lambda item: "*" in item[0])
        ]

    def _of_reader(self, barrier: Any) -> CbfCone | None:
        """The barriers that only a CBF file brings."""
        if type(barrier) is Preimage:
            return CbfCone(next(name for name, own in EXPONENTIAL.items() if own == barrier), 3, 2)
        if type(barrier) is DualPower:
            return self._power(barrier.cone, "*")
        if type(barrier) is MeanHypograph:
            star, size = "*" * barrier.is_dual, len(barrier.weights) + 1
            if len(set(barrier.weights)) == 1:
                return CbfCone(f"GMEAN{star}", size, 4)
            return CbfCone(f"{self._weights(barrier.weights, star)}POWH{star}", size, 4)
        return None

    def _power(self, cone: barriers.Power, star: str) -> CbfCone:
        size = len(cone.weights) + cone.norm_size
        if type(cone) is EvenPower:
            return CbfCone(f"GMEANABS{star}", size, 4)
        return CbfCone(f"{self._weights(cone.weights, star)}POW{star}", size, 3)

    def _weights(self, weights: Sequence[Fraction], star: str) -> str:
        """Readers divide by the sum, so a common factor keeps even a third exact."""
        whole = math.lcm(*(weight.denominator for weight in weights))
        common = Fraction(whole, 10 ** int(math.log10(whole)))
        texts = [self.spelling.text(weight * common, "a power cone") for weight in weights]
        return self._declare(f"POW{star}CONES", [str(len(texts)), *texts], len(texts))

    def _of_qics(self, barrier: Any) -> CbfCone | None:
        if (kind := type(barrier)) not in _ENTROPIES | _MATRIX_CONES:
            return None
        if kind in _ENTROPIES:
            length = barrier.length
            return CbfCone(
                _ENTROPIES[kind], length + 2 if kind is barriers.Entropy else 2 * length + 1, 4
            )
        name, index = _MATRIX_CONES[kind], ""
        if name == "QCE":
            systems = [" ".join(map(str, own)) for own in (barrier.dimensions, barrier.traced)]
            index = self._declare("QCECONES", ["2", *systems], 2)
        elif name == "QKD":
            index = self._declare("QKDCONES", *self._maps(barrier))
        elif name in ("ORE", "TRE") and barrier.power is not None:
            power = self.spelling.text(barrier.power, "a perspective's power")
            name, index = (
                "MGM" if name == "ORE" else "TGM",
                self._declare("MGMCONES", ["1", power], 1),
            )
        size = sum(part.size for part in barrier.parts)
        return CbfCone(f"{index}{'H' if barrier.hermitian else 'S'}VEC{name}", size, 4)

    def _maps(self, cone: barriers.QuantumKeyDistribution) -> tuple[list[str], int]:
        real, imaginary = cone.G
        used, is_complex = np.nonzero((real != 0) | (imaginary != 0)), bool(imaginary.any())
        values = [
            self.spelling.texts(own[used], "a Kraus operator") for own in cone.G[: 1 + is_complex]
        ]
        (_, blocks), order = np.unique(cone.Z, return_inverse=True), len(cone.Z)
        rows = np.argsort(blocks, kind="stable")
        lines = [
            " ".join(map(str, [len(used[0]), *real.shape, int(is_complex)])),
            *table(*used, *values),
        ]
        lines += [
            f"{order} {blocks.max() + 1} {order} {order} 0",
            *table(blocks[rows], rows, rows, [1] * order),
        ]
        return lines, len(used[0]) + order

    def _declare(self, section: str, lines: list[str], parameters: int) -> str:
        """The prefix by which a cone's name refers to this entry."""
        entries = self.declared.setdefault(section, {})
        return f"@{entries.setdefault(tuple(lines), (len(entries), parameters))[0]}:"

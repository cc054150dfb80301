"""The barriers that CBF's cones need beyond the built-in ones. All keep the file's coordinates."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

import gradipm_barriers as barriers
from gradipm import Array, Backend, Barrier


class _BatchedCone:
    is_cone = True
    is_batched = True


@attrs.frozen
class Preimage(_BatchedCone):
    """The s for which `matrix s` lies in a cone."""

    cone: barriers.Exponential
    matrix: tuple[tuple[int, ...], ...]
    inverse: tuple[tuple[int, ...], ...]

    @property
    def nu(self) -> int:
        return self.cone.nu

    def interior_point(self, backend: Backend) -> Array:
        return _times(self.cone.interior_point(backend), tuple(zip(*self.inverse, strict=True)))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        gradient = self.cone.gradient(_times(s, tuple(zip(*self.matrix, strict=True))), backend)
        return None if gradient is None else _times(gradient, self.matrix)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.cone.dual_contains(_times(z, self.inverse), backend)


REVERSAL = ((0, 0, 1), (0, 1, 0), (1, 0, 0))


def _times(rows: Array, matrix: tuple[tuple[int, ...], ...]) -> Array:
    if matrix == REVERSAL:
        return rows[..., ::-1]
    product: Array = rows @ np.array(matrix, dtype=rows.dtype)
    return product


@attrs.frozen
class EvenPower(barriers.Power):
    """A power cone whose weights are known to be equal, and so need no arithmetic."""

    weights: tuple[Fraction, ...] = attrs.field(kw_only=True)

    @classmethod
    def of(cls, count: int) -> "EvenPower":
        return cls(weights=(Fraction(1, count),) * count)


@attrs.frozen
class DualPower(_BatchedCone):
    """(x, z) for which (x over the weights, z) lies in the power cone: its dual."""

    cone: barriers.Power

    @property
    def nu(self) -> int:
        return self.cone.nu

    def interior_point(self, backend: Backend) -> Array:
        point: Array = self.cone.interior_point(backend) * self._scales(backend)
        return point

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _scaled_gradient(self.cone, self._scales(backend), s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.cone.gradient(z, backend) is not None

    @property
    def join_key(self) -> Hashable:
        return self.cone.join_key

    def joined(self, members: Sequence[Any]) -> Barrier:
        cones, ones = [member.cone for member in members], (1,) * self.cone.norm_size
        return _JoinedDualPowers(
            self.cone.joined(cones), _Rows([(*own.weights, *ones) for own in cones])
        )

    def _scales(self, backend: Backend) -> Array:
        ones = backend.zeros(self.cone.norm_size) + 1
        return np.concatenate([backend.array(self.cone.weights), ones])


def _scaled_gradient(cone: Barrier, scales: Array, s: Array, backend: Backend) -> Array | None:
    gradient = cone.gradient(s / scales, backend)
    return None if gradient is None else gradient / scales


@attrs.frozen(eq=False)
class _Rows:
    """Exact numbers for each cone, which are rounded once for each precision."""

    exact: Sequence[Sequence[Fraction | int]]
    _rounded: dict[object, Array] = attrs.field(factory=dict, init=False)

    def on(self, backend: Backend) -> Array:
        if (key := (type(backend.epsilon), backend.epsilon)) not in self._rounded:
            self._rounded[key] = backend.array(np.array(self.exact, dtype=object))
        return self._rounded[key]


@attrs.frozen(eq=False)
class _JoinedDualPowers(_BatchedCone):
    cones: Barrier
    scales: _Rows

    @property
    def nu(self) -> float:
        return self.cones.nu

    def interior_point(self, backend: Backend) -> Array:
        """Its z is zero, so it is inside for any scales."""
        return self.cones.interior_point(backend)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _scaled_gradient(self.cones, self.scales.on(backend), s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.cones.gradient(z, backend) is not None


@attrs.frozen
class MeanHypograph(_BatchedCone):
    """(x, t) with `t <= prod(x_i ^ a_i)`, for weights a that sum to 1.

    The barrier is `-log(prod(x_i ^ a_i) - t) - sum(log x_i)`. The dual cone is the same in
    (x / a, -t), cut by `t <= 0`, which adds `-log(-t)`.
    """

    weights: tuple[Fraction, ...]
    is_dual: bool

    @property
    def nu(self) -> int:
        return len(self.weights) + 1 + self.is_dual

    def interior_point(self, backend: Backend) -> Array:
        return backend.array([*[1] * len(self.weights), -0.5])

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _mean_gradient(backend.array(self.weights), self.is_dual, s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return MeanHypograph(self.weights, not self.is_dual).gradient(z, backend) is not None

    @property
    def join_key(self) -> Hashable:
        return len(self.weights), self.is_dual

    def joined(self, members: Sequence[Any]) -> Barrier:
        return _JoinedMeans(self, _Rows([member.weights for member in members]))


@attrs.frozen(eq=False)
class _JoinedMeans(_BatchedCone):
    first: MeanHypograph
    weights: _Rows

    @property
    def nu(self) -> int:
        return self.first.nu

    def interior_point(self, backend: Backend) -> Array:
        """It does not depend on the weights."""
        return self.first.interior_point(backend)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _mean_gradient(self.weights.on(backend), self.first.is_dual, s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        weights = self.weights.on(backend)
        return _mean_gradient(weights, not self.first.is_dual, z, backend) is not None


def _mean_gradient(weights: Array, is_dual: bool, s: Array, backend: Backend) -> Array | None:
    x, t = s[..., :-1], s[..., -1:]
    if not (x > 0).all() or (is_dual and not (t < 0).all()):
        return None
    # With one factor taken out, the logarithms are small when x is uniformly large or small.
    first = x[..., :1]
    ratios = x / first / weights if is_dual else x / first
    mean = first * backend.exp((weights * backend.log(ratios)).sum(axis=-1, keepdims=True))
    room = mean + t if is_dual else mean - t
    if not (room > 0).all():
        return None
    last = -1 / room - 1 / t if is_dual else 1 / room
    return np.concatenate([-(1 + weights * (mean / room)) / x, last], axis=-1)

"""The power cones."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gradipm import Array, Backend, Barrier, InputError, Triplets
from gradipm.exact import finite_number
from gradipm_barriers._shared.arrays import join, positive, total
from gradipm_barriers._shared.inverse import Pattern, diagonal_pattern, unit
from gradipm_barriers._shared.validation import at_least


def _normalised(weights: Iterable[object]) -> tuple[Fraction, ...]:
    if not isinstance(weights, Iterable):
        raise InputError(f"Power: weights must be a list, such as [a, 1 - a], not {weights!r}")
    exact = [finite_number(weight, "Power: a weight") for weight in weights]
    if not exact or min(exact) <= 0:
        raise InputError("Power: weights must be one or more positive numbers")
    whole = sum(exact)
    return tuple(weight / whole for weight in exact)


class _Weighted:
    """Rounds exact weights once for each precision."""

    weights: Any

    def _rounded(self, backend: Backend) -> Array:
        key = type(backend.epsilon), backend.epsilon
        if key not in self._weights_by_precision:
            self._weights_by_precision[key] = backend.array(self.weights)
        return self._weights_by_precision[key]

    @cached_property
    def _weights_by_precision(self) -> dict[object, Array]:
        return {}


@attrs.frozen(slots=False, cache_hash=True)
class Power(_Weighted):
    """(x, z) with `prod(x_i ^ a_i) >= |z|` and `x >= 0`, where a is `weights` over their sum.

    The barrier is `-log(prod(x_i ^ 2 a_i) - |z|^2) - sum((1 - a_i) log x_i)`.
    """

    weights: tuple[Fraction, ...] = attrs.field(converter=_normalised)
    norm_size: int = attrs.field(default=1, validator=at_least(0))
    """The length of z."""

    is_cone = True
    is_portable = True
    is_batched = True

    @property
    def nu(self) -> int:
        return len(self.weights) + 1

    def interior_point(self, backend: Backend) -> Array:
        return join(backend.sqrt(1 + backend.array(self.weights)), backend.zeros(self.norm_size))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _gradient(self._rounded(backend), s, backend)

    def dual_form(self) -> tuple[Barrier, Triplets]:
        scales = np.array([*self.weights, *[Fraction(1)] * self.norm_size], dtype=object)
        return self, attrs.evolve(Triplets.identity(len(scales)), values=scales)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.gradient(_from_dual(self._rounded(backend), z), backend) is not None

    def inverse_pattern(self) -> Pattern:
        return diagonal_pattern(len(self.weights) + self.norm_size)

    def inverse_factor(self, s: Array, gradient: Array, backend: Backend) -> Array:
        return _inverse_factor(self._rounded(backend), s, gradient, backend)

    @property
    def join_key(self) -> tuple[int, int] | None:
        # What a subclass changes would be lost among the others.
        return (len(self.weights), self.norm_size) if type(self) is Power else None

    def joined(self, members: Sequence[Any]) -> Barrier:
        weights = np.array([member.weights for member in members], dtype=object)
        return _JoinedPowers(weights, self.norm_size)


@attrs.frozen(eq=False, slots=False)
class _JoinedPowers(_Weighted):
    """Power cones of one shape."""

    weights: Array
    """Exact, with a row for each cone."""
    norm_size: int

    name = "Power"
    is_cone = True
    is_portable = True
    is_batched = True

    @property
    def nu(self) -> int:
        return int(self.weights.shape[1]) + 1

    def interior_point(self, backend: Backend) -> Array:
        return Power([1] * self.weights.shape[1], self.norm_size).interior_point(backend)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return _gradient(self._rounded(backend), s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.gradient(_from_dual(self._rounded(backend), z), backend) is not None

    def inverse_pattern(self) -> Pattern:
        return diagonal_pattern(self.weights.shape[1] + self.norm_size)

    def inverse_factor(self, s: Array, gradient: Array, backend: Backend) -> Array:
        return _inverse_factor(self._rounded(backend), s, gradient, backend)


def _split(weights: Array, s: Array) -> tuple[Array, Array]:
    return s[..., : weights.shape[-1]], s[..., weights.shape[-1] :]


def _from_dual(weights: Array, dual: Array) -> Array:
    x, z = _split(weights, dual)
    return join(x / weights, z)


def _gradient(weights: Array, s: Array, backend: Backend) -> Array | None:
    x, z = _split(weights, s)
    if not positive(x):
        return None
    # With one factor taken out, the logarithms are small when x is uniformly large or small.
    first = x[..., :1]
    product = first * first * backend.exp(2 * total(weights * backend.log(x / first)))
    room = product - total(z * z)
    if not positive(room):
        return None
    return join((weights - 1 - weights * (2 * product / room)) / x, z * (2 / room))


def _inverse_factor(a: Array, s: Array, gradient: Array, backend: Backend) -> Array:
    """Scaled by its diagonal, the Hessian is I but in the plane of two known directions."""
    (x, z), sqrt = _split(a, s), backend.sqrt
    diagonal = -gradient[..., : a.shape[-1]] * x
    ratio = (total(diagonal) - (a.shape[-1] - 1)) / 2  # Of the product to the room.
    product = backend.exp(2 * total(a * backend.log(x)))
    roots = join(x / sqrt(diagonal), z * 0 + sqrt(product / ratio / 2))
    (along_x, p), (along_z, q) = unit(a / sqrt(diagonal), backend), unit(z, backend)
    q = q * sqrt(2 * ratio / product)
    # In that plane it is I plus [[first, between], [between, last]].
    first, between, last = 2 * ratio * (p * q) ** 2, -2 * ratio * p * q, q * q
    excess = (first + last + sqrt((first - last) ** 2 + 4 * between**2)) / 2
    least = np.maximum(1 + last - first, backend.epsilon) / (1 + excess)
    axis, _ = unit(join(excess - last, between), backend)
    cos, sin = axis[..., :1], axis[..., 1:]
    flat = join(-sin * along_x, cos * along_z) * sqrt(np.abs(1 / least - 1))
    steep = join(cos * along_x, sin * along_z) * sqrt(excess / (1 + excess))
    return join(roots, roots * flat, roots * steep)

"""The power cones."""

from collections.abc import Iterable
from fractions import Fraction

import attrs

from gradipm import Array, Backend, InputError
from gradipm.exact import finite_number
from gradipm_barriers._arrays import join, positive, total
from gradipm_barriers._validation import at_least


def _normalised(weights: Iterable[object]) -> tuple[Fraction, ...]:
    exact = [finite_number(weight, "Power: a weight") for weight in weights]
    if not exact or min(exact) <= 0:
        raise InputError("Power: weights must be one or more positive numbers")
    return tuple(weight / sum(exact) for weight in exact)


@attrs.frozen
class Power:
    """(x, z) with `prod(x_i ^ a_i) >= |z|` and `x >= 0`, where a is `weights` over their sum.

    The barrier is `-log(prod(x_i ^ 2 a_i) - |z|^2) - sum((1 - a_i) log x_i)`.
    """

    weights: tuple[Fraction, ...] = attrs.field(converter=_normalised)
    norm_size: int = attrs.field(default=1, validator=at_least(0))
    """The length of z."""

    is_cone = True
    is_batched = True

    @property
    def nu(self) -> int:
        return len(self.weights) + 1

    def interior_point(self, backend: Backend) -> Array:
        return join(backend.sqrt(1 + backend.array(self.weights)), backend.zeros(self.norm_size))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        weights = backend.array(self.weights)
        x, z = s[..., : len(weights)], s[..., len(weights) :]
        if not positive(x):
            return None
        # With one factor taken out, the logarithms are small when x is uniformly large or small.
        first = x[..., :1]
        product = first * first * backend.exp(2 * total(weights * backend.log(x / first)))
        room = product - total(z * z)
        if not positive(room):
            return None
        return join((weights - 1 - weights * (2 * product / room)) / x, z * (2 / room))

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        scales = backend.array([*self.weights, *[1] * self.norm_size])
        return self.gradient(z / scales, backend) is not None

"""The second-order cones."""

from collections.abc import Callable

import attrs

from gradipm import Array, Backend, Barrier, Triplets
from gradipm.abilities import NesterovTodd
from gradipm_barriers._shared.arrays import join, positive, total
from gradipm_barriers._shared.inverse import Pattern, diagonal_pattern, second_order_columns
from gradipm_barriers._shared.nesterov_todd import RotatedScaling, SecondOrderScaling
from gradipm_barriers._shared.validation import at_least


@attrs.frozen
class SecondOrder:
    """(t, x) with `t >= |x|`, and the barrier `-log(t^2 - |x|^2)`. `size` counts t too."""

    size: int = attrs.field(validator=at_least(1))

    nu = 2
    is_cone = True
    is_portable = True
    is_batched = True

    def interior_point(self, backend: Backend) -> Array:
        return backend.array([1] + [0] * (self.size - 1))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, x = s[..., :1], s[..., 1:]
        room = t * t - total(x * x)
        return join(-t, x) * (2 / room) if positive(t, room) else None

    def dual_form(self) -> tuple[Barrier, Triplets]:
        return self, Triplets.identity(self.size)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.gradient(z, backend) is not None

    def hessian(self, s: Array, gradient: Array, backend: Backend) -> Callable[[Array], Array]:
        weight = -gradient[..., :1] / s[..., :1]
        return lambda v: gradient * total(gradient * v) + weight * join(-v[..., :1], v[..., 1:])

    def kkt_block(self, s: Array, z: Array, backend: Backend) -> NesterovTodd | None:
        return SecondOrderScaling.of(s, z, backend)

    def inverse_pattern(self) -> Pattern:
        return diagonal_pattern(self.size)

    def inverse_factor(self, s: Array, gradient: Array, backend: Backend) -> Array:
        room = -2 * s[..., :1] / gradient[..., :1]
        columns = second_order_columns(s[..., :1], s[..., 1:], room, backend)
        return join(s * 0 + backend.sqrt(room / 2), *columns)


@attrs.frozen
class RotatedSecondOrder:
    """(u, v, x) with `2 u v >= |x|^2` and `u, v >= 0`, and the barrier `-log(2 u v - |x|^2)`."""

    size: int = attrs.field(validator=at_least(2))

    nu = 2
    is_cone = True
    is_portable = True
    is_batched = True

    def interior_point(self, backend: Backend) -> Array:
        return backend.array([1, 1] + [0] * (self.size - 2))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        u, v, x = s[..., :1], s[..., 1:2], s[..., 2:]
        room = 2 * u * v - total(x * x)
        return join(-v, -u, x) * (2 / room) if positive(u, room) else None

    def dual_form(self) -> tuple[Barrier, Triplets]:
        return self, Triplets.identity(self.size)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.gradient(z, backend) is not None

    def hessian(self, s: Array, gradient: Array, backend: Backend) -> Callable[[Array], Array]:
        weight = -gradient[..., :1] / s[..., 1:2]
        return lambda v: gradient * total(gradient * v) + weight * join(-v[..., 1::-1], v[..., 2:])

    def kkt_block(self, s: Array, z: Array, backend: Backend) -> NesterovTodd | None:
        return RotatedScaling.of(s, z, backend)

    def inverse_pattern(self) -> Pattern:
        return diagonal_pattern(self.size)

    def inverse_factor(self, s: Array, gradient: Array, backend: Backend) -> Array:
        # With u and v scaled to be equal, this is the plain cone, turned, at `t = sqrt(2 u v)`.
        u, v, x = s[..., :1], s[..., 1:2], s[..., 2:]
        room, t = -2 * v / gradient[..., :1], backend.sqrt(2 * u * v)
        root, ends = backend.sqrt(room / 2), join(u, v) / t
        columns = second_order_columns(t, x, room, backend)
        turned = (join(ends * column[..., :1], column[..., 1:]) for column in columns)
        return join(ends * backend.sqrt(room), x * 0 + root, *turned)

"""Many copies of one set as a single barrier."""

import numbers

import attrs
import numpy as np

from gradipm.abilities import is_cone
from gradipm.errors import InputError
from gradipm.protocols import Array, Backend, Barrier


@attrs.frozen
class Copies:
    """The product of `count` copies of a set, whose coordinates follow each other.

    Solving is as fast with a Constraint for each copy, but one large Constraint is faster to state.
    """

    barrier: Barrier
    count: int

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.count, numbers.Integral) or self.count < 1:
            raise InputError(f"Copies: count must be a positive whole number, not {self.count!r}")

    @property
    def nu(self) -> float:
        return self.barrier.nu * self.count

    @property
    def is_cone(self) -> bool:
        return is_cone(self.barrier)

    def interior_point(self, backend: Backend) -> Array:
        return np.tile(self.barrier.interior_point(backend), self.count)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        gradients = []
        for point in s.reshape(self.count, -1):
            if (gradient := self.barrier.gradient(point, backend)) is None:
                return None
            gradients.append(gradient)
        return np.concatenate(gradients)

    def pieces(self) -> tuple[Barrier, int]:
        return self.barrier, self.count

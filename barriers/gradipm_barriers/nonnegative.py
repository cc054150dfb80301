"""The nonnegative orthant of linear programming."""

import attrs

from gradipm import Array, Backend, Barrier
from gradipm_barriers._validation import positive_size


@attrs.frozen
class Nonnegative:
    """`s >= 0`, with the barrier `-sum(log s)`."""

    size: int = attrs.field(validator=positive_size)

    is_cone = True
    is_batched = True

    @property
    def nu(self) -> int:
        return self.size

    def interior_point(self, backend: Backend) -> Array:
        return backend.zeros(self.size) + 1

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return -1 / s if s.min() > 0 else None

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return bool(z.min() > 0)

    def pieces(self) -> tuple[Barrier, int]:
        return Nonnegative(1), self.size

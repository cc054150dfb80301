"""The one barrier that the engine has of its own."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from gradipm.protocols import Array, Backend, Barrier
from gradipm.sparse import Triplets


@attrs.frozen
class HalfLine:
    """`s >= 0` for a single number: the engine's own bounds need no plugin."""

    nu = 1
    is_cone = True
    is_portable = True
    is_batched = True

    def interior_point(self, backend: Backend) -> Array:
        return backend.array([1])

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return -1 / s if s.min() > 0 else None

    def dual_form(self) -> tuple[Barrier, Triplets]:
        return self, Triplets.identity(1)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return bool(z.min() > 0)

    def hessian(self, s: Array, gradient: Array, backend: Backend) -> Callable[[Array], Array]:
        return (gradient * gradient).__mul__

"""The cone of positive semidefinite matrices."""

from functools import cached_property

import attrs

from gradipm import Array, Backend, Triangle
from gradipm_barriers._validation import positive_size


@attrs.frozen(slots=False)
class LogDet:
    """S is positive semidefinite, with the barrier `-log det S`.

    `hermitian` and `scaled` say how S is stored: see `gradipm.Triangle`.
    """

    order: int = attrs.field(validator=positive_size)
    hermitian: bool = attrs.field(default=False, kw_only=True)
    scaled: bool = attrs.field(default=False, kw_only=True)

    is_cone = True
    is_batched = True

    @cached_property
    def parts(self) -> tuple[Triangle]:
        return (Triangle(self.order, self.hermitian, self.scaled),)

    @property
    def nu(self) -> int:
        return self.order

    def interior_point(self, backend: Backend) -> Array:
        return self.parts[0].identity(backend)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        (triangle,) = self.parts
        inverse = backend.definite_inverse(triangle.unpack(s, backend))
        return None if inverse is None else -triangle.pack_dual(inverse, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return backend.cholesky(self.parts[0].unpack_dual(z, backend)) is not None

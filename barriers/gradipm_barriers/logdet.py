"""The cone of positive semidefinite matrices."""

from collections.abc import Callable

from gradipm import Array, Backend, Triangle
from gradipm_barriers._congruence import congruence
from gradipm_barriers._matrix_cone import MatrixCone


class LogDet(MatrixCone):
    """S is positive semidefinite, with the barrier `-log det S`."""

    @property
    def parts(self) -> tuple[Triangle]:
        return (self.triangle,)

    @property
    def nu(self) -> int:
        return self.order

    def interior_point(self, backend: Backend) -> Array:
        return self.triangle.identity(backend)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        inverse = backend.definite_inverse(self.triangle.unpack(s, backend))
        return None if inverse is None else -self.triangle.pack_dual(inverse, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return backend.cholesky(self.triangle.unpack_dual(z, backend)) is not None

    def hessian(self, s: Array, gradient: Array, backend: Backend) -> Callable[[Array], Array]:
        return congruence(
            self.triangle.unpack_dual(gradient, backend), self.triangle, None, backend
        )

    def sparse_hessian(
        self, s: Array, gradient: Array, support: Array, backend: Backend
    ) -> Callable[[Array], Array]:
        return congruence(
            self.triangle.unpack_dual(gradient, backend), self.triangle, support, backend
        )

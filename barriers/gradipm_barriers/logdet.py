"""The cone of positive semidefinite matrices."""

from collections.abc import Callable

import attrs

from gradipm import Array, Backend, Barrier, Triangle, Triplets
from gradipm.abilities import Assembly, NesterovTodd, is_definite
from gradipm_barriers._shared.assembly import assembly
from gradipm_barriers._shared.congruence import congruence
from gradipm_barriers._shared.matrix_cone import MatrixCone
from gradipm_barriers._shared.nesterov_todd import SemidefiniteScaling
from gradipm_barriers.orthant import Nonnegative


class LogDet(MatrixCone):
    """S is positive semidefinite, with the barrier `-log det S`."""

    is_portable = True
    is_congruent = True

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

    def has_gradient_at(self, s: Array, backend: Backend) -> bool:
        return is_definite(self.triangle.unpack(s, backend), backend)

    def dual_form(self) -> tuple[Barrier, Triplets]:
        identity = Triplets.identity(self.triangle.size)
        weights = identity.values if self.scaled else self.triangle.multiplicity
        return self, attrs.evolve(identity, values=weights)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return is_definite(self.triangle.unpack_dual(z, backend), backend)

    def pieces(self) -> tuple[Barrier, int]:
        # Files often hold a number as a block of order 1, which then joins the other inequalities.
        return (Nonnegative(1) if self.order == 1 else self), 1

    def of_order(self, order: int) -> Barrier:
        return LogDet(order, hermitian=self.hermitian, scaled=self.scaled)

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

    def kkt_block(self, s: Array, z: Array, backend: Backend) -> NesterovTodd | None:
        return SemidefiniteScaling.of(self.triangle, s, z, backend)

    def assembly(self, G: Triplets, backend: Backend) -> Assembly:
        return assembly(self.triangle, G, backend)

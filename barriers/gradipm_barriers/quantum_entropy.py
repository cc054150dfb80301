"""The quantum entropy cone."""

from gradipm import Array, Backend, Entries, Triangle
from gradipm_barriers._arrays import join, positive, total
from gradipm_barriers._matrix_cone import MatrixCone
from gradipm_barriers._spectral import compose


class QuantumEntropy(MatrixCone):
    """(t, u, X) with `t >= tr X log(X / u)`, `u >= 0` and X positive semidefinite.

    The barrier is `-log(t - tr X log(X / u)) - log u - log det X`.
    """

    @property
    def parts(self) -> tuple[Entries | Triangle, ...]:
        return Entries(), Entries(), self.triangle

    @property
    def nu(self) -> int:
        return self.order + 2

    def interior_point(self, backend: Backend) -> Array:
        return join(backend.array([1, 1]), self.triangle.identity(backend))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, u = s[..., :1], s[..., 1:2]
        x, vectors = backend.eigh(self.triangle.unpack(s[..., 2:], backend))
        if not positive(u, x):
            return None
        logs = backend.log(x / u)
        room = t - total(x * logs)
        if not positive(room):
            return None
        for_x = self.triangle.pack_dual(compose(vectors, (logs + 1) / room - 1 / x), backend)
        return join(-1 / room, -(total(x) / room + 1) / u, for_x)

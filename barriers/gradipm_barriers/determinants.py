"""The cones below the root and the logarithm of a determinant."""

from gradipm import Array, Backend, Entries, Triangle
from gradipm_barriers._shared.arrays import join, positive, total
from gradipm_barriers._shared.congruence import congruence_matrix
from gradipm_barriers._shared.matrix_cone import MatrixCone
from gradipm_barriers._shared.spectral import compose
from gradipm_barriers.geometric_mean import GeometricMean


class RootDeterminant(MatrixCone):
    """(t, X) with `t <= det(X) ^ (1 / order)` and X positive semidefinite.

    The barrier is `-log(det(X) ^ (1 / order) - t) - log det X`, which is that of
    `GeometricMean` at the eigenvalues.
    """

    is_portable = True

    @property
    def parts(self) -> tuple[Entries, Triangle]:
        return Entries(), self.triangle

    @property
    def nu(self) -> int:
        return self.order + 1

    def interior_point(self, backend: Backend) -> Array:
        return join(backend.array([-1]), self.triangle.identity(backend))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        x, vectors = backend.eigh(self.triangle.unpack(s[..., 1:], backend))
        if (g := GeometricMean(self.order).gradient(join(s[..., :1], x), backend)) is None:
            return None
        for_x = compose(vectors, g[..., 1:], backend)
        return join(g[..., :1], self.triangle.pack_dual(for_x, backend))

    def kkt_block(self, s: Array, z: Array, backend: Backend) -> Array:
        """With `dX = R D R'` and `X = R R'`, the squared local norm is a sum of squares.

        It is `(d room / room)^2 + |D|^2 + |D - I tr D / order|^2 mean / (order room)`.
        """
        x, of_x, traces = _whitened(self.triangle, s[:, 1:], backend)
        mean = backend.exp(total(backend.log(x)) / self.order)
        room = mean - s[:, :1]
        shrink = 1 / backend.sqrt(1 + mean / (self.order * room))
        along = join(mean, s[:, 1:] * (1 - shrink)) / self.order
        root = backend.zeros((*s.shape, s.shape[1]))
        root[:, 0, :1], root[:, 1:, 1:] = room, of_x * shrink[..., None]
        root[:, :, 1:] += along[..., None] * traces
        return root

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return self.dual_gradient(z, backend) is not None

    def dual_gradient(self, z: Array, backend: Backend) -> Array | None:
        w, vectors = backend.eigh(self.triangle.unpack_dual(z[..., 1:], backend))
        if (g := GeometricMean(self.order).dual_gradient(join(z[..., :1], w), backend)) is None:
            return None
        return join(g[..., :1], self.triangle.pack(compose(vectors, g[..., 1:], backend), backend))


class LogDetPerspective(MatrixCone):
    """(t, u, X) with `t <= u log det(X / u)`, `u >= 0` and X positive semidefinite.

    With u = 1 that is `t <= log det X`. The barrier is
    `-log(u log det(X / u) - t) - log u - log det X`.
    """

    is_portable = True

    @property
    def parts(self) -> tuple[Entries, Entries, Triangle]:
        return Entries(), Entries(), self.triangle

    @property
    def nu(self) -> int:
        return self.order + 2

    def interior_point(self, backend: Backend) -> Array:
        return join(backend.array([-1, 1]), self.triangle.identity(backend))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, u = s[..., :1], s[..., 1:2]
        x, vectors = backend.eigh(self.triangle.unpack(s[..., 2:], backend))
        if not positive(u, x):
            return None
        log_det = total(backend.log(x / u))
        if not positive(room := u * log_det - t):
            return None
        for_x = self.triangle.pack_dual(compose(vectors, -(1 + u / room) / x, backend), backend)
        return join(1 / room, (x.shape[-1] - log_det) / room - 1 / u, for_x)

    def kkt_block(self, s: Array, z: Array, backend: Backend) -> Array:
        """With `dX = R D R'` and `X = R R'`, the squared local norm is a sum of squares.

        For `b = du / u`, it is `(d room / room)^2 + |D|^2 + b^2 + |D - b I|^2 u / room`.
        """
        t, u, (x, of_x, traces) = s[:, :1], s[:, 1:2], _whitened(self.triangle, s[:, 2:], backend)
        log_det = total(backend.log(x / u))
        room = u * log_det - t
        share = room / (room + u)
        root = backend.zeros((*s.shape, s.shape[1]))
        root[:, 0, :1], root[:, 0, 2:], root[:, 2:, 2:] = room, u * traces, of_x
        root[:, :, 2:] *= backend.sqrt(share)[..., None]
        root[:, :, 1] = join(u * (log_det - self.order * share), u, s[:, 2:] * (1 - share))
        root[:, :, 1] /= backend.sqrt(1 + self.order * (1 - share))
        return root

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        p, q = z[..., :1], z[..., 1:2]
        w, _ = backend.eigh(self.triangle.unpack_dual(z[..., 2:], backend))
        return positive(-p, w) and positive(q - p * total(1 + backend.log(w / -p)))


def _whitened(triangle: Triangle, s: Array, backend: Backend) -> tuple[Array, Array, Array]:
    """The eigenvalues of X; and `R D R'` and the trace, for each D of an orthonormal basis."""
    x, vectors = backend.eigh(triangle.unpack(s, backend))
    R = vectors * backend.sqrt(x)[:, None]
    return x, congruence_matrix(R, triangle, backend), triangle.identity(backend)

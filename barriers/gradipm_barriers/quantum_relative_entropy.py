"""The quantum relative entropy cone."""

import numpy as np

from gradipm import Array, Backend, Entries, Triangle
from gradipm_barriers._arrays import join, positive, total
from gradipm_barriers._matrix_cone import MatrixCone
from gradipm_barriers._spectral import adjoint, compose, log_divided_differences


class QuantumRelativeEntropy(MatrixCone):
    """(t, X, Y) with `t >= tr X (log X - log Y)`, and X and Y positive semidefinite.

    The barrier is `-log(t - tr X (log X - log Y)) - log det X - log det Y`.
    """

    @property
    def parts(self) -> tuple[Entries | Triangle, ...]:
        return Entries(), self.triangle, self.triangle

    @property
    def nu(self) -> int:
        return 2 * self.order + 1

    def interior_point(self, backend: Backend) -> Array:
        identity = self.triangle.identity(backend)
        return join(backend.array([1]), identity, identity)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        triangle, middle = self.triangle, 1 + self.triangle.size
        X, Y = triangle.unpack(s[..., 1:middle], backend), triangle.unpack(s[..., middle:], backend)
        (x, U), (y, V) = backend.eigh(X), backend.eigh(Y)
        if not positive(x, y):
            return None
        log_x, log_y = backend.log(x), backend.log(y)
        rotated = adjoint(V) @ X @ V
        diagonal = np.arange(self.order)
        cross = backend.real(rotated[..., diagonal, diagonal])
        room = s[..., :1] - total(x * log_x - cross * log_y)
        if not positive(room):
            return None
        for_x = compose(U, (log_x + 1) / room - 1 / x) - compose(V, log_y / room)
        # The derivative of tr X log Y, in the eigenvectors of Y.
        inner = rotated * (log_divided_differences(y, backend) / room[..., None])
        inner[..., diagonal, diagonal] += 1 / y
        for_y = V @ inner @ adjoint(V)
        return join(
            -1 / room, triangle.pack_dual(for_x, backend), -triangle.pack_dual(for_y, backend)
        )

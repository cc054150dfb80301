"""The scalings of the symmetric cones: see `gradipm.abilities.NesterovTodd`.

Each has a root F of W, and the scaled point `lambda = F^-1 s = F' z`. The formulas are those of
Vandenberghe (2010), "The CVXOPT linear and quadratic cone program solvers".
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm import Array, Backend, Triangle
from gradipm.abilities import product
from gradipm_barriers._shared.arrays import join, positive, total
from gradipm_barriers._shared.congruence import congruence_matrix
from gradipm_barriers._shared.spectral import adjoint, sandwich


@attrs.frozen(eq=False)
class SemidefiniteScaling:
    """F maps D to `R D R'`, for an R that makes lambda diagonal."""

    triangle: Triangle
    backend: Backend
    R: Array
    R_inverse: Array
    products: Array

    @classmethod
    def of(
        cls, triangle: Triangle, s: Array, z: Array, backend: Backend
    ) -> SemidefiniteScaling | None:
        if (L := backend.cholesky(triangle.unpack(s, backend))) is None:
            return None
        half = product(adjoint(L), triangle.unpack_dual(z, backend), backend)
        products, V = backend.eigh(product(half, L, backend))
        if not positive(products):
            return None
        diagonal = backend.sqrt(products)
        roots = backend.sqrt(diagonal)
        R = product(L, V, backend) / roots[:, None]
        inverse = product(adjoint(V), half, backend) / (diagonal * roots)[..., None]
        return cls(triangle, backend, R, inverse, products)

    @property
    def root(self) -> Array:
        return congruence_matrix(self.R, self.triangle, self.backend)

    def rates(self, ds: Array, dz: Array) -> Array:
        roots = self.backend.sqrt(self.backend.sqrt(self.products))
        relative = np.array(self._scaled(ds, dz)) / (roots[:, None] * roots[..., None])
        return join(*self.backend.eigh(relative)[0])

    def second_order(self, ds: Array, dz: Array) -> Array:
        backend, inverse = self.backend, self.R_inverse
        half, diagonal = product(*self._scaled(ds, dz), backend), backend.sqrt(self.products)
        inner = (half + adjoint(half)) / (diagonal[:, None] + diagonal[..., None])
        return self.triangle.pack_dual(sandwich(adjoint(inverse), inner, inverse, backend), backend)

    def _scaled(self, ds: Array, dz: Array) -> tuple[Array, Array]:
        backend, R, inverse = self.backend, self.R, self.R_inverse
        return (
            sandwich(inverse, self.triangle.unpack(ds, backend), adjoint(inverse), backend),
            sandwich(adjoint(R), self.triangle.unpack_dual(dz, backend), R, backend),
        )


@attrs.frozen(eq=False)
class SecondOrderScaling:
    """F is `size` times the hyperbolic rotation that takes the cone's axis to w."""

    backend: Backend
    w: Array
    size: Array
    direction: Array
    length: Array
    """lambda is `length * direction`, and the direction has a determinant of 1."""

    @classmethod
    def of(cls, s: Array, z: Array, backend: Backend) -> SecondOrderScaling | None:
        rooms = [v[:, :1] * v[:, :1] - total(v[:, 1:] * v[:, 1:]) for v in (s, z)]
        if not positive(s[:, 0], z[:, 0], *rooms):
            return None
        of_s, of_z = map(backend.sqrt, rooms)
        s, z = s / of_s, z / of_z
        # Rounding may leave `s.z` below its least value, which is 1.
        gamma = backend.sqrt((1 + np.maximum(total(s * z), backend.number(1))) / 2)
        (s0, s1), (z0, z1) = ((v[:, :1], v[:, 1:]) for v in (s, z))
        w = join(s0 + z0, s1 - z1) / (2 * gamma)
        tail = (s1 * (gamma + z0) + z1 * (gamma + s0)) / (s0 + z0 + 2 * gamma)
        return cls(
            backend, w, backend.sqrt(of_s / of_z), join(gamma, tail), backend.sqrt(of_s * of_z)
        )

    @property
    def products(self) -> Array:
        larger = self.direction[:, :1] + self._norm(self.direction[:, 1:])
        products: Array = (join(larger, 1 / larger) * self.length) ** 2 / 2
        return products

    @property
    def root(self) -> Array:
        identity = np.eye(self.w.shape[1], dtype=np.int8)[:, None] + self.w * 0
        return (_rotated(identity, self.w, 1) * self.size).transpose(1, 2, 0)

    def rates(self, ds: Array, dz: Array) -> Array:
        relative = _rotated(self._scaled(ds, dz), self.direction, -1) / self.length
        middle, spread = relative[..., :1], self._norm(relative[..., 1:])
        return join(*(middle - spread), *(middle + spread))

    def second_order(self, ds: Array, dz: Array) -> Array:
        a, b = self._scaled(ds, dz)
        head, tail = total(a * b), a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:]
        # The Jordan product, divided by lambda.
        first, rest = self.direction[:, :1], self.direction[:, 1:]
        head = first * head - total(rest * tail)
        quotient = join(head, (tail - rest * head) / first)
        return _rotated(quotient / (self.size * self.length), self.w, -1)

    def _scaled(self, ds: Array, dz: Array) -> Array:
        return np.array([_rotated(ds, self.w, -1) / self.size, _rotated(dz, self.w, 1) * self.size])

    def _norm(self, vectors: Array) -> Array:
        norms: Array = self.backend.sqrt(total(vectors * vectors))
        return norms


@attrs.frozen(eq=False)
class RotatedScaling:
    """That of the plain cone, with u and v scaled to be equal in s, and turned by 45 degrees."""

    plain: SecondOrderScaling
    of_primal: Array
    of_dual: Array
    """The factors on u and v, with the turn's `1 / sqrt(2)`."""

    @classmethod
    def of(cls, s: Array, z: Array, backend: Backend) -> RotatedScaling | None:
        of_primal = backend.sqrt(s[:, 1::-1] / (2 * s[:, :2]))
        of_dual = of_primal[:, ::-1]
        plain = SecondOrderScaling.of(_turned(s, of_primal), _turned(z, of_dual), backend)
        return None if plain is None else cls(plain, of_primal, of_dual)

    @property
    def products(self) -> Array:
        return self.plain.products

    @property
    def root(self) -> Array:
        return _turned_back(self.plain.root.transpose(2, 0, 1), self.of_dual).transpose(1, 2, 0)

    def rates(self, ds: Array, dz: Array) -> Array:
        return self.plain.rates(_turned(ds, self.of_primal), _turned(dz, self.of_dual))

    def second_order(self, ds: Array, dz: Array) -> Array:
        term = self.plain.second_order(_turned(ds, self.of_primal), _turned(dz, self.of_dual))
        return _turned_back(term, self.of_primal)


def _rotated(vectors: Array, w: Array, sign: int) -> Array:
    """By the hyperbolic rotation that takes the axis to w, or with the sign -1 by its inverse."""
    head, tail, w0, w1 = vectors[..., :1], vectors[..., 1:], w[:, :1], w[:, 1:] * sign
    along = total(w1 * tail)
    return join(w0 * head + along, tail + w1 * (head + along / (1 + w0)))


def _turned(vectors: Array, factors: Array) -> Array:
    u, v = vectors[..., :1] * factors[:, :1], vectors[..., 1:2] * factors[:, 1:]
    return join(u + v, u - v, vectors[..., 2:])


def _turned_back(vectors: Array, factors: Array) -> Array:
    """The transpose of `_turned`."""
    first, second = vectors[..., :1], vectors[..., 1:2]
    return join(join(first + second, first - second) * factors, vectors[..., 2:])

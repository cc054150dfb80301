"""The cone of key rates in quantum key distribution."""

from functools import cached_property
from typing import cast

import attrs
import numpy as np

from gradipm import Array, Backend, Entries, InputError, Triangle
from gradipm.abilities import Rigorous, offers, product
from gradipm_barriers._shared.arrays import join, positive, total
from gradipm_barriers._shared.by_precision import ByPrecision
from gradipm_barriers._shared.spectral import adjoint, compose
from gradipm_barriers.quantum import kraus


@attrs.frozen(slots=False, eq=False)
class QuantumKeyDistribution:
    """(t, X) with `t >= S(Z(G(X))) - S(G(X))`, where `S(X) = -tr X log X` and X is semidefinite.

    `G` lists the operators of `G(X) = sum(K X K')`; exact complex entries are (real, imaginary)
    pairs. `Z` is a pinching: its diagonal projectors, or for each row the number of its block.
    Both images may be singular. The barrier is `-log(t - S(Z(G(X))) + S(G(X))) - log det X`.
    """

    G: tuple[Array, Array] = attrs.field(converter=kraus.exact_operators, repr=False)
    Z: Array = attrs.field(converter=kraus.block_labels, repr=False)
    hermitian: bool = attrs.field(default=False, kw_only=True)
    scaled: bool = attrs.field(default=False, kw_only=True)

    is_cone = True
    is_batched = True
    is_portable = True

    def __attrs_post_init__(self) -> None:
        name, (real, imaginary) = type(self).__name__, self.G
        if len(self.Z) != real.shape[1]:
            raise InputError(f"{name}: G has {real.shape[1]} rows, but Z has {len(self.Z)}")
        if not self.hermitian and imaginary.any():
            raise InputError(f"{name}: G is complex, which needs the Hermitian cone")

    @cached_property
    def triangle(self) -> Triangle:
        return Triangle(self.G[0].shape[2], self.hermitian, self.scaled)

    @property
    def parts(self) -> tuple[Entries | Triangle, ...]:
        return Entries(), self.triangle

    @property
    def nu(self) -> int:
        return self.triangle.order + 1

    def interior_point(self, backend: Backend) -> Array:
        identity = self.triangle.identity(backend)
        X, ones = self.triangle.unpack(identity, backend), backend.zeros(self.triangle.order) + 1
        rate, _ = self._of_images(X, ones, backend)
        return join(1 + 2 * np.abs(rate), identity)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        X = self.triangle.unpack(s[..., 1:], backend)
        x, U = backend.eigh(X)
        if not positive(x):
            return None
        rate, slope = self._of_images(X, x, backend)
        log_x = backend.log(x) if self._is_identity else backend.zeros(1)
        room = s[..., :1] - rate - total(x * log_x)
        if not positive(room):
            return None
        matrix = compose(U, log_x / room - 1 / x, backend) + slope / room[..., None]
        return join(-1 / room, self.triangle.pack_dual(matrix, backend))

    def _of_images(self, X: Array, x: Array, backend: Backend) -> tuple[Array, Array]:
        """The signed sum of `tr B log B` over the images' blocks B, and its derivative.

        A pinching keeps the trace, so the derivative's multiples of the identity cancel.
        """
        batch, order = X.shape[:-2], X.shape[-1]
        rate, slope = backend.zeros(1), backend.zeros(1)
        for signs, operators, adjoints in self._blocks(backend):
            left = product(operators.reshape(-1, order), X, backend)
            images = product(left.reshape(batch + operators.shape), adjoints, backend).sum(axis=-3)
            if offers(backend, "is_rigorous"):
                # Some maps give images whose eigenvalues repeat at every X.
                logs = cast(Rigorous, backend).matrix_log(images) * signs[..., None]
                rate = rate + total(backend.real(logs * images.conj()).reshape(*batch, -1))
                slope = slope + (adjoints @ logs[..., None, :, :] @ operators).sum(axis=(-4, -3))
                continue
            values, vectors = backend.eigh(images)
            # The images are definite, so only rounding takes an eigenvalue down to zero.
            floor = x[..., None, :1] * backend.epsilon * backend.epsilon
            logs = backend.log(np.maximum(np.abs(values), floor)) * signs
            rate = rate + total((values * logs).reshape(*batch, -1))
            rotated = product(adjoint(vectors)[..., None, :, :], operators, backend)
            weighted = (rotated * logs[..., None, :, None]).reshape(*batch, -1, order)
            slope = slope + product(adjoint(rotated.reshape(weighted.shape)), weighted, backend)
        return rate, slope

    @cached_property
    def _is_identity(self) -> bool:
        """Whether G(X) is X, whose decomposition then serves twice."""
        real, imaginary = self.G
        is_square = real.shape == (1, real.shape[2], real.shape[2])
        return is_square and not imaginary.any() and np.array_equal(real[0], np.eye(real.shape[1]))

    @cached_property
    def _blocks(self) -> ByPrecision[list[tuple[Array, Array, Array]]]:
        return ByPrecision(self._split)

    def _split(self, backend: Backend) -> list[tuple[Array, Array, Array]]:
        real, imaginary = self.G
        is_used = ((real != 0) | (imaginary != 0)).any(axis=2)
        operators = backend.array(real)
        if self.hermitian:
            operators = backend.complex(operators, backend.array(imaginary))
        whole = [] if self._is_identity else [(1, np.arange(len(self.Z)))]
        pinched = [(-1, np.flatnonzero(label == self.Z)) for label in np.unique(self.Z)]
        signed = []
        for sign, rows in whole + pinched:
            for block in kraus.blocks(is_used, rows):
                at = np.ix_(is_used[:, block].any(axis=1), block)
                if offers(backend, "is_rigorous"):
                    basis = kraus.exact_range(real[at], imaginary[at], backend)
                    basis = basis if self.hermitian else backend.real(basis)
                    signed.append((sign, product(adjoint(basis), operators[at], backend)))
                else:
                    signed.append((sign, kraus.on_range(operators[at], backend)))
        return kraus.stacked(signed)

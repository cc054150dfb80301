"""Blocks that are assembled one by one, each matrix in the way that suits it."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm import Array, Backend, Triangle, Triplets
from gradipm_barriers._shared.assembly.atoms import Atoms
from gradipm_barriers._shared.assembly.by_rows import ByRows
from gradipm_barriers._shared.assembly.costs import CALL, GATHERED, MOVED
from gradipm_barriers._shared.assembly.halves import Halves, costs, on_few_rows
from gradipm_barriers._shared.spectral import adjoint

_LOW_RANK = 3


@attrs.frozen(eq=False)
class AssemblyByBlock:
    blocks: list[Block | ObjectBlock]
    copies: Array
    """Those that some variable moves."""
    backend: Backend

    @property
    def operations(self) -> float:
        return sum(block.operations for block in self.blocks)

    def add_to(self, hessian: Array, s: Array, gradient: Array) -> None:
        for block, copy in zip(self.blocks, self.copies, strict=True):
            variables = block.variables
            if variables[-1] - variables[0] < len(variables):
                span = slice(variables[0], variables[-1] + 1)
                block.add_to(hessian[span, span], gradient[copy])
            else:
                block.add_to(part := self.backend.zeros((len(variables),) * 2), gradient[copy])
                hessian[np.ix_(variables, variables)] += part


class ObjectBlock:
    """One block of numbers that are objects, so that no zero is multiplied."""

    def __init__(self, triangle: Triangle, G: Triplets, variables: Array, backend: Backend) -> None:
        self.triangle, self.variables, self.backend = triangle, variables, backend
        atoms = Atoms.of(triangle, G, backend)
        self.sums = ByRows(atoms.owners, atoms.rows, atoms.columns, atoms.weights, backend)
        self.operations = float(MOVED * self.sums.terms)

    def add_to(self, hessian: Array, gradient: Array) -> None:
        W = self.triangle.unpack_dual(gradient, self.backend)
        self.sums.add_to(hessian, W, is_complex=self.triangle.hermitian)


class Block:
    """One block. Its `add_to` is right on and below the diagonal."""

    OVERHEAD = 60 * CALL

    def __init__(self, triangle: Triangle, G: Triplets, variables: Array, backend: Backend) -> None:
        self.triangle, self.variables, self.backend = triangle, variables, backend
        width, order = len(variables), triangle.order
        atoms, heights = on_few_rows(Atoms.of(triangle, G, backend), order)
        lengths, each = np.bincount(G.columns), costs(triangle, heights, len(G.rows))
        is_long = lengths * GATHERED * len(G.rows) > each
        # If these are all that have several atoms, the atoms' matrix is the Hessian itself.
        if 4 * each[lengths > 1].sum() < GATHERED * len(G.rows) ** 2:
            is_long = lengths > 1
        # Atoms beside products cost further calls, which a small block does not repay.
        if is_long.any() and each[~is_long].sum() < self.OVERHEAD:
            is_long[:] = True
        tall = np.flatnonzero(is_tall := is_long & (heights > 8 * _LOW_RANK))
        packed, own = backend.zeros((len(tall), triangle.size)), G.select(is_tall[G.columns])
        packed[np.searchsorted(tall, own.columns), own.rows] = own.values
        is_low, owners, self.axes, signs = _low_rank(triangle.unpack(packed, backend), backend)
        is_multiplied = is_long.copy()
        is_multiplied[tall[is_low]] = False
        self.halves = Halves(order, atoms, is_multiplied) if is_multiplied.any() else None
        self.atoms = atoms.select(~is_long[G.columns]).joined(
            tall[owners], order, signs, np.flatnonzero(is_multiplied)
        )
        self.is_atomic = not is_multiplied.all()
        pairs = len(self.atoms.owners) ** 2 * self.is_atomic
        self.operations = float(
            each[is_multiplied].sum()
            + pairs * GATHERED * (0.5 if len(self.atoms.owners) == width else 1.5)
            + 2 * order * len(signs) * (order + len(signs))
            + self.OVERHEAD / 2
        )

    def add_to(self, hessian: Array, gradient: Array) -> None:
        triangle, backend = self.triangle, self.backend
        W = triangle.unpack_dual(gradient, backend)
        if self.is_atomic:
            self.atoms.add_to(hessian, self._extended(W), backend, is_complex=triangle.hermitian)
        if self.halves is not None:
            rows, chosen = self.halves.rows(W), self.halves.variables
            hessian[chosen] += rows
            if self.is_atomic:
                rows[:, chosen] = 0
                hessian[:, chosen] += rows.T

    def _extended(self, W: Array) -> Array:
        if not self.axes.shape[1]:
            return W
        image = W @ self.axes
        return np.block([[W, image], [adjoint(image), adjoint(self.axes) @ image]])


def _low_rank(matrices: Array, backend: Backend) -> tuple[Array, Array, Array, Array]:
    """Which matrices are sums of a few `sign v v'`; then each term's matrix, v, and sign."""
    count, order = matrices.shape[:2]
    if not count:
        return np.zeros(count, bool), np.zeros(0, int), backend.zeros((order, 0)), np.zeros(0)
    probes = backend.array(np.random.default_rng(0).standard_normal((order, _LOW_RANK + 3)))
    images = matrices @ probes
    values, mixtures = backend.eigh(probes[:, 1:].T @ images[..., 1:])
    sizes = np.abs(values)
    counts = sizes > sizes.max(axis=1, keepdims=True) * backend.epsilon * 1000
    axes = images[..., 1:] @ mixtures / backend.sqrt(np.where(counts, sizes, 1))[:, None]
    signs = np.where(values > 0, 1, -1) * counts
    # The first probe had no part in that, so it tells whether the terms are all there is.
    errors = np.abs((axes * signs[:, None]) @ (adjoint(axes) @ probes[:, :1]) - images[..., :1])
    limits = np.abs(images).max(axis=(1, 2)) * backend.epsilon * 1000
    is_low = (errors.max(axis=(1, 2)) <= limits) & (counts.sum(axis=1) <= _LOW_RANK)
    owners, terms = np.nonzero(counts & is_low[:, None])
    return is_low, owners, axes[owners, :, terms].T, signs[owners, terms]

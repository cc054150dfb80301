"""Blocks that are so small that calls cost more than arithmetic, and so are done together."""

import attrs
import numpy as np

from gradipm import Array, Backend, Triangle, Triplets
from gradipm_barriers._shared.assembly.atoms import Atoms
from gradipm_barriers._shared.assembly.costs import CALL, GATHERED, MOVED


@attrs.frozen(eq=False)
class Batch:
    """Every matrix is multiplied out. Each block is padded to the same number of variables."""

    triangle: Triangle
    matrices: Array
    variables: Array
    backend: Backend

    @staticmethod
    def cost(triangle: Triangle, count: int, most: int) -> float:
        products = (2 * triangle.order + 2 * most) * (4 if triangle.hermitian else 1)
        each = triangle.order**2 * (products + 2 * MOVED) + 3 * MOVED * most
        return count * most * each + 8 * CALL

    @property
    def operations(self) -> float:
        return self.cost(self.triangle, *self.variables.shape)

    def add_to(self, hessian: Array, s: Array, gradient: Array) -> None:
        F, (count, most), order = self.matrices, self.variables.shape, self.triangle.order
        W = self.triangle.unpack_dual(gradient, self.backend)
        halves = (F.reshape(count, -1, order) @ W).reshape(F.shape)
        flat = halves.reshape(count, most, order**2)
        blocks = flat @ halves.swapaxes(-1, -2).reshape(flat.shape).swapaxes(-1, -2)
        places = self.variables[:, :, None] * len(hessian) + self.variables[:, None]
        np.add.at(hessian.reshape(-1), places.reshape(-1), self.backend.real(blocks).reshape(-1))


class EntryPairs:
    """Every pair of atoms that share a block is listed."""

    @staticmethod
    def cost(copies: Array) -> float:
        """Given the block of each atom."""
        return float((np.bincount(copies) ** 2.0).sum()) * 3 * GATHERED + 8 * CALL

    def __init__(self, triangle: Triangle, G: Triplets, backend: Backend) -> None:
        self.triangle, self.backend, order = triangle, backend, triangle.order
        G = G.select(np.lexsort((G.columns, G.rows // triangle.size)))
        copies, coordinates = np.divmod(G.rows, triangle.size)
        atoms = Atoms.of(triangle, attrs.evolve(G, rows=coordinates), backend)
        # Each atom meets those of its block up to the last one of its own variable.
        keys, begins = copies * G.shape[1] + G.columns, np.searchsorted(copies, copies)
        counts = np.searchsorted(keys, keys, side="right") - begins
        first = np.repeat(np.arange(len(counts)), counts)
        second = np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts - begins, counts)
        i, j = (((copies * order + own) * order)[first] for own in (atoms.rows, atoms.columns))
        k, m = atoms.rows[second], atoms.columns[second]
        self.entries = j + k, i + m, j + m, i + k
        a, b = atoms.weights[first] * 2, atoms.weights[second]
        self.weights = a * b, a * b.conj()
        self.places = G.columns[first] * G.shape[1] + G.columns[second]
        self.operations = self.cost(copies)

    def add_to(self, hessian: Array, s: Array, gradient: Array) -> None:
        W = self.triangle.unpack_dual(gradient, self.backend)
        (jk, im, jm, ik), (straight, crossed) = self.entries, self.weights
        other = W.conj() if self.triangle.hermitian else W
        terms = W.take(jk) * other.take(im) * straight + W.take(jm) * other.take(ik) * crossed
        np.add.at(hessian.reshape(-1), self.places, self.backend.real(terms))

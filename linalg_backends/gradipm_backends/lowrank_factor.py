"""A factor that differs from a diagonal only within the span of the directions seen.

That is the paper's subspace argument: if the Hessian has rank r, every update lies in one subspace
of dimension r, however many variables there are.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm import Array

# Late on the path, a direction's rounding errors reach about this share of its length.
_NEGLIGIBLE = 2e-6
# At the cap, this share is kept, so that the next decomposition is some way off.
_KEPT_SHARE = 0.75


@attrs.frozen(eq=False)
class LowRankFactor:
    """`L = diag(diagonal) (I + basis' (core - I) basis)`, with orthonormal rows in `basis`."""

    diagonal: Array
    basis: Array
    core: Array
    cap: int
    has_dropped: bool = False

    @classmethod
    def of(cls, diagonal: Array, cap: int) -> LowRankFactor:
        return cls(diagonal, np.zeros((0, len(diagonal))), np.zeros((0, 0)), cap)

    @property
    def limitation(self) -> str | None:
        if not self.has_dropped:
            return None
        return (
            f"the lowrank backend reached its cap of rank {self.cap} and forgot curvature; use "
            "the numpy backend, or LowRankBackend with a larger rank"
        )

    def times(self, rows: Array) -> Array:
        inside = rows @ self.basis.T
        product: Array = (rows + (inside @ self.core.T - inside) @ self.basis) * self.diagonal
        return product

    def transposed_times(self, rows: Array) -> Array:
        rows = rows * self.diagonal
        inside = rows @ self.basis.T
        product: Array = rows + (inside @ self.core - inside) @ self.basis
        return product

    def scaled(self, factor: float) -> LowRankFactor:
        return attrs.evolve(self, diagonal=self.diagonal * factor)

    def updated(self, left: Array, right: Array) -> LowRankFactor:
        basis, coordinates = _extended(self.basis, np.concatenate([left, right]))
        core = np.eye(len(basis))
        core[: len(self.core), : len(self.core)] = self.core
        core += (core @ coordinates[: len(left)].T) @ coordinates[len(left) :]
        grown = attrs.evolve(self, basis=basis, core=core)
        return grown._truncated() if len(basis) > self.cap else grown

    def _truncated(self) -> LowRankFactor:
        """Drop the axes whose stretch is nearest to 1: they add least to the excentricity."""
        axes, stretches, _ = np.linalg.svd(self.core)
        importance = np.abs(np.log(np.maximum(stretches, 1e-300)))
        kept = np.argsort(-importance)[: max(int(_KEPT_SHARE * self.cap), 1)]
        basis, core = axes.T[kept] @ self.basis, np.diag(stretches[kept])
        return attrs.evolve(self, basis=basis, core=core, has_dropped=True)


def _extended(basis: Array, rows: Array) -> tuple[Array, Array]:
    """The basis with what the rows add to its span, and the coordinates of the rows in it."""
    inside = rows @ basis.T
    outside = rows - inside @ basis
    shares = outside / np.maximum(np.linalg.norm(rows, axis=1), 1e-300)[:, None]
    added = _orthonormal(shares, _NEGLIGIBLE)
    # Scaling up small parts has magnified their rounding errors, so they need a second pass.
    added = _orthonormal(added - (added @ basis.T) @ basis, 0.3)
    return np.concatenate([basis, added]), np.hstack([inside, outside @ added.T])


def _orthonormal(rows: Array, least: float) -> Array:
    """Orthonormal rows for the combinations of these that are longer than `least`."""
    values, mixtures = np.linalg.eigh(rows @ rows.T)
    long = values > least**2
    axes: Array = (mixtures[:, long] / np.sqrt(values[long])).T @ rows
    return axes

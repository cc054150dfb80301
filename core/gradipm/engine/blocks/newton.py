"""Solves the Newton system, by iterative refinement around the factored KKT matrix.

With `ds = W (target.z - z - dz)` and dkappa eliminated, and `v = -dz`, the system is

    [      P            M'     c     ] [  dx  ]   [ -(1 - sigma) r_dual                        ]
    [      M           -W      q     ] [  v   ] = [ -(1 - sigma) r_primal - (s - W target.z)   ]
    [ c + 2 P x / tau  -q   -corner  ] [ dtau ]   [ -(1 - sigma) r_gap + (kappa - target.kappa) ]

where `corner = kappa / tau + x.P x / tau^2`. The factored matrix is regularised, and rounded badly
near the boundary, so it only preconditions this. The errors need only be small beside the residuals
that the step is to remove.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gradipm.engine.blocks.iterate import Iterate, PrimalDual
from gradipm.engine.blocks.sets.scaling import RegularisedBlock
from gradipm.engine.vectors import norm
from gradipm.protocols import Array, Scalar

# A step shrinks the residuals by about this factor at best, so more accuracy would be wasted.
_ACCURACY = 0.01
# Beyond so many refinements, another factorisation is the cheaper remedy.
_REFINEMENTS = 8
# A residual below this share of mu is as good as gone, and its error is held to that instead.
_LEAST_RESIDUAL = 1e-3


@attrs.frozen(eq=False)
class Target:
    """The right-hand side of the linearised complementarity conditions."""

    z: Array
    kappa: Scalar

    def __add__(self, other: Target) -> Target:
        return Target(self.z + other.z, self.kappa + other.kappa)

    def __mul__(self, factor: Scalar) -> Target:
        return Target(self.z * factor, self.kappa * factor)


@attrs.frozen
class DirectionError:
    """Relative to the residuals: in the dual equation, in the primal one, and in all."""

    dual: Scalar
    primal: Scalar
    total: Scalar

    @property
    def is_unrefined(self) -> bool:
        return bool(self.total > _ACCURACY)


class NewtonSystem:
    def __init__(
        self,
        iterate: Iterate,
        kkt_inverse: Callable[[Array], Array],
        blocks: Sequence[RegularisedBlock],
    ) -> None:
        form, at = iterate.form, iterate.at
        self.iterate, self.form, self.width = iterate, form, len(at.x)
        self.kkt_inverse, self.blocks = kkt_inverse, blocks
        self.last_column = np.concatenate([form.c, form.q])
        self.last_row = np.concatenate([form.c + iterate.Px * (2 / at.tau), -form.q])
        self.corner = (at.kappa + iterate.Px @ at.x / at.tau) / at.tau
        self.solved_column = kkt_inverse(self.last_column)
        self.schur_complement = self.last_row @ self.solved_column + self.corner
        sizes = [
            norm(residual, form.backend) + iterate.mu * _LEAST_RESIDUAL
            for residual in (iterate.dual_residual, iterate.primal_residual)
        ]
        self.weights = np.repeat(
            1 / np.array([*sizes, at.complementarity]), [self.width, len(at.z), 1]
        )
        """These make the error of each equation relative."""

    def direction(self, sigma: Scalar, target: Target) -> tuple[PrimalDual, DirectionError]:
        """The search direction, and its relative error."""
        iterate, at, width = self.iterate, self.iterate.at, self.width
        s_excess = at.s - iterate.scaled(target.z) if target.z.any() else at.s
        kappa_excess = at.kappa - target.kappa
        right_side = iterate.residuals * -(1 - sigma)
        right_side[width:-1] -= s_excess
        right_side[-1] += kappa_excess
        unknown, Wv, error = self._refined(right_side)
        dx, dz, dtau = unknown[:width], -unknown[width:-1], unknown[-1]
        dkappa = -kappa_excess - at.kappa / at.tau * dtau
        return PrimalDual(dx, dz, Wv - s_excess, dtau, dkappa), error

    def _refined(self, right_side: Array) -> tuple[Array, Array, DirectionError]:
        """The solution, its `W v`, and its error, by generalised conjugate residuals (GCR).

        `W v` is summed along with v. Computed afresh, its rounding errors would spoil ds.
        """
        backend, (unknown, Wv) = self.form.backend, self._preconditioned(right_side)
        residual = (right_side - self._times(unknown, Wv)) * self.weights
        basis: list[list[Array]] = []
        while residual @ residual > _ACCURACY**2 and len(basis) < _REFINEMENTS:
            change, W_change = self._preconditioned(residual / self.weights)
            new = [change, self._times(change, W_change) * self.weights, W_change]
            for old in basis:
                overlap = new[1] @ old[1]
                new = [own - other * overlap for own, other in zip(new, old, strict=True)]
            if not (length := norm(new[1], backend)) > 0:
                break
            basis.append([part / length for part in new])
            change, image, W_change = basis[-1]
            gain = residual @ image
            unknown, Wv = unknown + change * gain, Wv + W_change * gain
            residual = residual - image * gain
        parts = residual[: self.width], residual[self.width : -1], residual
        return unknown, Wv, DirectionError(*(norm(part, backend) for part in parts))

    def _preconditioned(self, right_side: Array) -> tuple[Array, Array]:
        """The solution with the regularised KKT matrix in place of the true one, and its `W v`."""
        form, head = self.form, self.kkt_inverse(right_side[:-1])
        dtau = (self.last_row @ head - right_side[-1]) / self.schur_complement
        unknown = np.concatenate([head - self.solved_column * dtau, [dtau]])
        v, curved = unknown[self.width : -1], []
        for block, own in zip(self.blocks, form.split(v), strict=True):
            own[:], image = block.unshifted(own)
            curved.append(image)
        return unknown, form.joined(curved, self.iterate.linear_scaling * v[form.inequalities])

    def _times(self, unknown: Array, Wv: Array) -> Array:
        """The left side of the system."""
        form, dx, v, dtau = self.form, unknown[: self.width], unknown[self.width : -1], unknown[-1]
        dual = form.M.transposed_times(v)
        if form.P is not None:
            dual = dual + form.P.times(dx)
        gap = self.last_row @ unknown[:-1] - self.corner * dtau
        image = np.concatenate([dual, form.M.times(dx) - Wv, [gap]])
        image[:-1] += self.last_column * dtau
        return image

"""The state of one solve of `H d = right_side`, and its serial iterations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gradipm.engine.curvature.probes import Hessian
from gradipm.engine.krylov import ConjugateGradients
from gradipm.protocols import Array, Learned, Probes, Scalar

# Errors in the products leave some residual along the directions already done, which no conjugate
# direction can remove. A restart can, and is due once that is this share of an iteration's gain.
_LOST_SHARE = 0.05
# Testing for that costs a third of an iteration, so it is done only every so many.
_TEST_EVERY = 4


class NewtonSolve(ConjugateGradients):
    """Preconditioned by W. Each direction is followed by the vector that W maps to it."""

    def __init__(
        self, hessian: Hessian, right_side: Array, preconditioner: Learned, *, sums_products: bool
    ) -> None:
        super().__init__(right_side, hessian.backend)
        self.hessian, self.preconditioner = hessian, preconditioner
        self.in_sets: Scalar = 0 if sums_products else None
        """The sum of the products' `in_sets`, if it is wanted."""
        self.remaining: Scalar = 0
        """`residual.W residual`, the preconditioner's guess at how much the decrement will grow."""
        self.iterations = 0
        self.converged = False

    def tested(self, is_done: Callable[[NewtonSolve], bool]) -> Array:
        """Bring `remaining` and `converged` up to date. Returns `W residual`."""
        preconditioned = self.preconditioner.apply(self.residual)
        self.remaining = self.residual @ preconditioned
        self.converged = not self.remaining > 0 or is_done(self)
        return preconditioned

    def needs_restart(self, gain: Scalar) -> bool:
        lost = self.directions[:, : len(self.x)] @ self.residual
        return bool(lost @ lost > _LOST_SHARE * gain)

    def probes(self) -> Probes:
        """What the iterations since the last restart have seen."""
        size = len(self.x)
        return Probes(self.directions[:, :size], self.products, self.directions[:, size:])


def iterate_serially(solve: NewtonSolve, is_done: Callable[[NewtonSolve], bool], most: int) -> None:
    """One cycle of iterations with one preconditioner, and one product each."""
    size, ratio, gain = len(solve.x), 1, 0
    solve.restart(most := min(most, size), 2 * size)
    while True:
        preconditioned = solve.tested(is_done)
        if solve.converged or solve.count == most:
            return
        if solve.count and solve.count % _TEST_EVERY == 0 and solve.needs_restart(gain):
            return
        direction = solve.conjugated(np.concatenate([preconditioned, solve.residual]))
        solve.iterations += 1
        if (product := solve.hessian.times(direction[:size], solve.remaining * ratio)) is None:
            return
        length = solve.advance(direction, product.hessian_times, product.curvature)
        ratio, gain = product.curvature / solve.remaining, length * length * product.curvature
        if solve.in_sets is not None:
            solve.in_sets = solve.in_sets + product.in_sets * length

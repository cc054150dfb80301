"""Preconditioned conjugate gradients with restarts, at each of which the preconditioner learns."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

import attrs

from gradipm.abilities import Rebuilt, offers
from gradipm.engine.curvature.block_cg import iterate_in_blocks
from gradipm.engine.curvature.formulas import Formulas, Indefinite
from gradipm.engine.curvature.newton_solve import NewtonSolve, iterate_serially
from gradipm.engine.curvature.probes import Hessian, LocalFunction, Probed
from gradipm.protocols import Array, Learned, Scalar

# Long cycles make the most of a poor preconditioner, but conjugating against many directions costs
# more than learning them. So a cycle has one iteration for so many variables, within these limits.
_VARIABLES_PER_ITERATION, _CYCLE_LENGTHS = 6, (32, 200)


@attrs.define(eq=False)
class ProductChoice:
    """Whether one run takes its Hessian products from the barriers' formulas, or from probes.

    Near the boundary, a formula can square the condition number that a probe only meets once. When
    that shows, or a step or a check fails, probes take over for the rest of the run.
    """

    is_probing: bool = False

    def solve(
        self, local: LocalFunction, noise: Scalar, solve: Callable[[Hessian], NewtonSolve]
    ) -> NewtonSolve:
        if local.sets.has_exact_products and not self.is_probing:
            with suppress(Indefinite):
                return solve(Formulas(local))
        self.is_probing = True
        return solve(Probed(local, noise))


def conjugate_gradients(
    hessian: Hessian,
    right_side: Array,
    preconditioner: Learned,
    is_done: Callable[[NewtonSolve], bool],
    limit: int,
    *,
    sums_products: bool,
) -> NewtonSolve:
    """Until it is done, the limit on iterations is reached, or the products fail."""
    size, iterate = len(right_side), iterate_serially
    if isinstance(hessian, Probed) and hessian.width > 1:
        # Its random directions find what a preconditioner's own probes would, one by one.
        iterate = partial(iterate_in_blocks, hessian)
    elif size and offers(preconditioner, "rebuilt"):
        preconditioner = cast(Rebuilt, preconditioner).rebuilt(partial(_times_unit, hessian), size)
    solve = NewtonSolve(hessian, right_side, preconditioner, sums_products=sums_products)
    cycle = min(max(size // _VARIABLES_PER_ITERATION, _CYCLE_LENGTHS[0]), _CYCLE_LENGTHS[1])
    while not solve.converged and solve.iterations < limit:
        iterate(solve, is_done, min(limit - solve.iterations, cycle))
        if not solve.count:
            break
        solve.preconditioner = solve.preconditioner.learn(solve.probes())
    return solve


def _times_unit(hessian: Hessian, direction: Array) -> Array | None:
    product = hessian.times(direction, hessian.backend.number(1))
    return None if product is None else product.hessian_times

"""Solves the Newton system at a centre: factor rarely, and learn in between.

If the barriers can assemble the Hessian, the preconditioner restarts from its Cholesky factor once
the iterations since the last one have cost a little more than a factorisation does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import cast

from gradipm.abilities import Restartable, offers
from gradipm.engine.curvature.assembled import Assembler
from gradipm.engine.curvature.newton_solve import NewtonSolve
from gradipm.engine.curvature.pcg import conjugate_gradients
from gradipm.engine.curvature.probes import Probed
from gradipm.engine.learned.centre import Centre
from gradipm.protocols import Array, Scalar

# All in iterations of conjugate gradients. Up to this cost, every solve gets a new factor.
_CHEAP = 5
# What a solve costs besides its iterations.
_OVERHEAD = 2
# A new factor is due at this multiple of its cost. A solve under way may overrun that by as much.
_DUE = 1.5
# After a factorisation has failed, the next waits for this multiple of its cost, and so much more.
_WAIT_FACTOR, _WAIT = 4, 100
# A solve right after an accurate factorisation takes at most so many.
_GOOD_FACTOR = 3
# Conjugate gradients need one iteration for each variable in exact arithmetic. These allow for
# errors: the most for each variable, and the most beyond those.
_PER_VARIABLE, _SPARE = 5, 50


def solve_directly(
    centre: Centre, noise: Scalar, right_side: Array
) -> tuple[NewtonSolve, Centre] | None:
    """By a new factor alone, with no product to check it. None unless that is cheap."""
    if not _is_factor_cheap(centre) or (fresh := _refactored(centre)) is None:
        return None
    hessian = Probed(centre.path.local_function(centre.point), noise)
    solve = NewtonSolve(hessian, right_side * 0, fresh.preconditioner, sums_products=False)
    solve.x = fresh.preconditioner.apply(right_side)
    solve.decrement, solve.converged = solve.x @ right_side, True
    return solve, fresh


def solve(
    centre: Centre,
    noise: Scalar,
    right_side: Array,
    is_done: Callable[[NewtonSolve], bool],
    *,
    sums_products: bool = False,
) -> tuple[NewtonSolve, Centre]:
    """The solution, and the centre with what was learned."""
    path, assembler = centre.path, _assembler(centre)

    def iterate(
        at: Centre, limit: int = _PER_VARIABLE * len(right_side) + _SPARE
    ) -> tuple[NewtonSolve, Centre]:
        solver = partial(
            conjugate_gradients,
            right_side=right_side,
            preconditioner=at.preconditioner,
            is_done=is_done,
            limit=limit,
            sums_products=sums_products,
        )
        found = path.program.products.solve(path.local_function(at.point), noise, solver)
        work = at.work_since_factor + found.iterations + _OVERHEAD
        return found, Centre(path, at.point, found.preconditioner, work)

    if assembler is None:
        return iterate(centre)
    due = assembler.cost * _DUE
    if not _is_factor_cheap(centre) and centre.work_since_factor < due:
        found, centre = iterate(
            centre, math.ceil(due * _DUE - centre.work_since_factor) + _OVERHEAD
        )
        if found.converged:
            return found, centre
    if (fresh := _refactored(centre)) is None:
        # Rounding has spoilt the Hessian, and is unlikely to spare the next one.
        wait = _WAIT_FACTOR * assembler.cost + _WAIT
        return iterate(Centre(path, centre.point, centre.preconditioner, -wait))
    found, centre = iterate(fresh)
    # What it took to make up for a poor factor is worth keeping for longer.
    wait = _WAIT_FACTOR * max(found.iterations - _GOOD_FACTOR, 0)
    return found, Centre(path, centre.point, centre.preconditioner, -wait)


def _assembler(centre: Centre) -> Assembler | None:
    return centre.path.program.assembler if offers(centre.preconditioner, "restarted") else None


def _is_factor_cheap(centre: Centre) -> bool:
    assembler, is_probing = _assembler(centre), centre.path.program.products.is_probing
    return assembler is not None and assembler.cost <= _CHEAP and not is_probing


def _refactored(centre: Centre) -> Centre | None:
    path, point = centre.path, centre.point
    assert path.program.assembler is not None
    mu, weights = None if path.program.P is None else centre.mu, path.proximal.weights
    factor = path.program.assembler.factor(point.slack, point.barrier_gradient, mu, weights)
    if factor is None:
        return None
    return Centre(path, point, cast(Restartable, centre.preconditioner).restarted(factor))

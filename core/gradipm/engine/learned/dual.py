"""The dual solution at a centre.

If the step d solves Newton's system, then `z = -mu (grad phi + H G d)` satisfies the dual
equations. Adding up the very gradient differences that the solve used keeps that true to rounding,
whatever the probes' error. And z is dual feasible if d is shorter than 1 in the local norm.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs

from gradipm.engine.curvature.probes import Probed, rounding_noise
from gradipm.engine.curvature.solution import Solution
from gradipm.engine.data.sets import Sets
from gradipm.engine.learned import linear
from gradipm.engine.learned.corrector import correct, damped_move
from gradipm.engine.learned.path import Path, Point
from gradipm.engine.learned.stepper import Centre
from gradipm.protocols import Array, Scalar

# The proof needs a local length below 1; the rest is room for the error of the probes.
_SAFE_LENGTH = 0.5
# Beyond this, moving to a better point is cheaper than finishing the solve.
_FAR_DECREMENT = 2
_RECENTRED = 0.03


@attrs.frozen(eq=False)
class Dual:
    point: Point
    z: Array
    source: Point
    """Where z was found. `point` may be a step further."""
    mu: Scalar


def central_dual(path: Path, point: Point) -> Dual:
    """The dual that costs nothing: it is feasible, but solves its equations only roughly."""
    return Dual(point, point.barrier_gradient * -path.mu(point), point, path.mu(point))


def newton_dual(
    path: Path, centre: Centre, is_small: Callable[[Array], bool], attempts: int = 4
) -> Dual | None:
    """A feasible dual, solved for until its residual, apart from the shift, is small."""
    sets, mu = path.program.sets, path.mu(centre.point)
    noise = rounding_noise(path.site(centre.point), centre.preconditioner)
    for attempt in range(attempts):
        point = centre.point
        solution, centre = linear.solve(
            path,
            centre,
            noise,
            -point.gradient,
            lambda state: state.decrement > _FAR_DECREMENT or is_small(state.residual * mu),
            5 * len(point.y) + 50,
            sum_products=True,
        )
        change = solution.hessian.gradient_change(solution.step, solution.in_sets)
        z = (point.barrier_gradient + change) * -mu
        if solution.decrement <= _FAR_DECREMENT and _is_feasible(sets, z, solution):
            # The same step brings x from the square root of the gap to about the gap itself.
            return Dual(path.move(point, solution.step) or point, z, point, mu)
        if attempt + 1 < attempts:
            # So tight a solve finds directions that were hidden, and in which the point is off.
            moved = damped_move(path, point, solution) or point
            corrected = correct(path, centre.at(moved), noise, _RECENTRED, 1e-4)
            if corrected is None:
                break
            centre = corrected.centre
    return None


def _is_feasible(sets: Sets, z: Array, solution: Solution) -> bool:
    """Ask the cones that can tell; for the other sets, measure the step afresh."""
    if not sets.admits(z):
        return False
    if all(group.tests_duals for group in sets.groups) or not solution.decrement > 0:
        return True
    if not isinstance(solution.hessian, Probed):
        return bool(solution.decrement <= (0.8 * _SAFE_LENGTH) ** 2)
    fresh = solution.hessian.times(solution.step, solution.decrement)
    # Probes that are mostly rounding error would not agree with each other.
    return (
        fresh is not None
        and fresh.curvature <= (0.8 * _SAFE_LENGTH) ** 2
        and abs(fresh.curvature - solution.decrement) <= solution.decrement / 4
    )


def floor(sets: Sets, dual: Dual) -> Scalar:
    """Nesterov's lower bound on `z.s` over the sets, after a safe step. Zero for cones."""
    backend, found = sets.backend, 0
    for group in sets.groups:
        if not group.is_cone:
            nu = backend.number(group.barrier.nu)
            width = nu + (_SAFE_LENGTH + backend.sqrt(nu)) * _SAFE_LENGTH / (1 - _SAFE_LENGTH)
            found += dual.z[group.rows] @ dual.source.slack[group.rows]
            found -= dual.mu * width * group.count
    return found

"""The dual solution at a centre.

If d solves the Newton system, then `z = -mu (phi' + phi'' G d)` satisfies the dual equations.
Adding up the very gradient differences that the solve used keeps that true to rounding, whatever
the probes' error. And z is dual feasible if d is shorter than 1 in the local norm.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs

from gradipm.engine.curvature.newton_solve import NewtonSolve
from gradipm.engine.curvature.probes import Probed
from gradipm.engine.data.sets import Sets
from gradipm.engine.learned import linear
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.corrector import correct, damped_step
from gradipm.engine.learned.path import Path, Point
from gradipm.protocols import Array, Scalar

# The local length of d that the floor allows for, and the one that may be measured. The proof needs
# a length below 1; the rest is room for the error of the probes.
_SAFE_LENGTH, _MEASURED_LENGTH = 0.5, 0.4
# Two measurements of its square that differ by more than this share are mostly rounding error.
_AGREEMENT = 1 / 4
# Beyond this, moving to a better point is cheaper than finishing the solve.
_FAR_DECREMENT = 2
# That point has this decrement, by solves of this accuracy. At most so many points are tried.
_RECENTRED, _RECENTRING_ACCURACY, _POINTS = 0.03, 1e-4, 4


@attrs.frozen(eq=False)
class DualEstimate:
    point: Point
    z: Array
    source: Point
    """Where z was found. `point` may be a step further."""
    mu: Scalar


def central_dual(path: Path, point: Point) -> DualEstimate:
    """The dual that costs nothing: it is feasible, but solves its equations only roughly."""
    return DualEstimate(point, point.barrier_gradient * -path.mu(point), point, path.mu(point))


def newton_dual(
    centre: Centre, is_small: Callable[[Array], bool], points: int = _POINTS
) -> DualEstimate | None:
    """A feasible dual, solved for until its residual, apart from the shift, is small."""
    path, mu, noise = centre.path, centre.mu, centre.rounding_noise()

    def is_done(solve: NewtonSolve) -> bool:
        return solve.decrement > _FAR_DECREMENT or is_small(solve.residual * mu)

    for left in reversed(range(points)):
        point = centre.point
        newton, centre = linear.solve(centre, noise, -point.gradient, is_done, sums_products=True)
        change = newton.hessian.gradient_change(newton.x, newton.in_sets)
        z = (point.barrier_gradient + change) * -mu
        if newton.decrement <= _FAR_DECREMENT and _is_feasible(path.program.sets, z, newton):
            # The same step brings x from the square root of the gap to about the gap itself.
            return DualEstimate(path.move(point, newton.x) or point, z, point, mu)
        if not left:
            break
        # So tight a solve finds directions that were hidden, and in which the point is off.
        moved = centre.at(damped_step(centre, newton) or point)
        if (corrected := correct(moved, noise, _RECENTRED, _RECENTRING_ACCURACY)) is None:
            break
        centre = corrected.centre
    return None


def _is_feasible(sets: Sets, z: Array, newton: NewtonSolve) -> bool:
    """Ask the cones that can tell; for the other sets, measure the step afresh."""
    if not sets.admits(z):
        return False
    if all(group.tests_duals for group in sets.groups) or not newton.decrement > 0:
        return True
    if not isinstance(newton.hessian, Probed):
        return bool(newton.decrement <= _MEASURED_LENGTH**2)
    fresh = newton.hessian.times(newton.x, newton.decrement)
    return (
        fresh is not None
        and fresh.curvature <= _MEASURED_LENGTH**2
        and abs(fresh.curvature - newton.decrement) <= newton.decrement * _AGREEMENT
    )


def floor(sets: Sets, dual: DualEstimate) -> Scalar:
    """Nesterov's lower bound on `z.s` over the sets, after a safe step. Zero for cones."""
    backend, found = sets.backend, 0
    for group in sets.groups:
        if not group.is_cone:
            nu = backend.number(group.barrier.nu)
            width = nu + (_SAFE_LENGTH + backend.sqrt(nu)) * _SAFE_LENGTH / (1 - _SAFE_LENGTH)
            found += dual.z[group.rows] @ dual.source.slack[group.rows]
            found -= dual.mu * width * group.count
    return found

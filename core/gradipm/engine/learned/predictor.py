"""Predicts the centre for a smaller theta, and what the step there does to the Hessian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from gradipm.abilities import Forewarned, offers
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.path import Path, Point, Position
from gradipm.protocols import Array, Scalar

# The extrapolation is quadratic.
KNOTS = 3
# Newton's method is slow to leave the boundary, so a step this much longer must be inside too.
_BEYOND = 0.5
# If it is not, the ratio is raised to this power, until it is so near 1 that no step is left.
_RETREAT, _LARGEST_RATIO = 0.7, 0.9999
# The slack shrank alike in all directions if the two means below multiply to less than this.
_UNIFORM = 1.05


def predict(path: Path, knots: Sequence[Position], ratio: Scalar) -> Point | None:
    """For the last knot's theta times `ratio`, or a larger one."""
    last = knots[-1]
    while ratio < _LARGEST_RATIO:
        theta = last.theta * ratio
        beyond = theta * (1 - _BEYOND * (1 - ratio))
        if path.program.sets.contains(path.slack_after(last, _extrapolate(knots, beyond), beyond)):
            point = path.move(last, _extrapolate(knots, theta), theta)
            if point is not None:
                return point
        ratio = ratio**_RETREAT
    return None


def carried(centre: Centre, there: Point) -> Centre:
    """At the predicted point, with the preconditioner told what the step shows for free."""
    here, program, ratio = centre.point, centre.path.program, there.theta / centre.point.theta
    learned, sets = centre.preconditioner.after_step(ratio), program.sets
    if offers(learned, "shrunk") and program.P is None and sets.nu and sets.in_cone.all():
        # The means of the factors by which the slack's eigenvalues change, and of their inverses.
        # Their product is 1 only if all shrink alike, as they do while the start is far out.
        shrinkage = -(here.barrier_gradient @ there.slack) / sets.nu
        growth = -(there.barrier_gradient @ here.slack) / sets.nu
        if shrinkage > 0 and shrinkage * growth < _UNIFORM:
            learned = cast(Forewarned, learned).shrunk(ratio, min(max(shrinkage, ratio), ratio**0))
    return Centre(centre.path, there, learned, centre.work_since_factor)


def _extrapolate(knots: Sequence[Position], theta: Scalar) -> Array:
    """The step from the last knot along the polynomial in theta through all of them."""
    last = knots[-1]
    step: Array = last.y * 0
    for known in knots[:-1]:
        weight = 1
        for other in knots:
            if other is not known:
                weight *= (theta - other.theta) / (known.theta - other.theta)
        step = step + (known.y - last.y) * weight
    return step

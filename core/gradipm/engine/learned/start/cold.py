"""Where a path starts.

The path is short if its start is far inside the sets and dominates the solution, primal and dual.
A smaller start costs many short steps. A larger one costs a few long steps, and digits too if the
optimal set is unbounded, since iterates then stay as large as the start.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.engine.krylov import ConjugateGradients
from gradipm.engine.learned import linear
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.corrector import CENTRED_DECREMENT, damped_step, newton_direction
from gradipm.engine.learned.path import Point, ProximalTerm, path_through
from gradipm.engine.learned.reduction import Program
from gradipm.engine.learned.start.diagonal import hessian_diagonal
from gradipm.engine.vectors import largest
from gradipm.errors import InputError
from gradipm.protocols import Array, PreconditionerFactory, Scalar

# The proximal weights over the Hessian's diagonal: on the cones' central rays, and elsewhere, where
# that diagonal is a rough guess. The second is also divided by the square of the primal margin.
_PROXIMAL, _ROUGH_PROXIMAL = 1e-4, 1e-9
# The share of the constants that the typical size covers, so that a few huge ones do not set it.
_TYPICAL_TENTHS = 9
# Each Newton step away from the boundary about doubles the distance, so these cover 1e30.
_CENTRING_STEPS = 100
# They have this accuracy, and end at this decrement.
_CENTRING_ACCURACY, _CENTRED = 1e-3, CENTRED_DECREMENT / 10
# If they lower the curvature by more than this factor, what was learned before would only mislead.
_OUTDATED = 100
# The share of the decrement that a solve may leave, if no long axis of a set is to go unseen.
_EXHAUSTIVE = 1e-14
# For the least-squares point: the most iterations, and the power of epsilon that ends them.
_LEAST_SQUARES_ITERATIONS, _LEAST_SQUARES_ACCURACY = 200, 4 / 3


@attrs.frozen
class Margins:
    """How many times larger than the data the start is. These cover most public problems."""

    primal: int = 30
    dual: int = 100


def cold_start(
    program: Program,
    preconditioner: PreconditionerFactory,
    margins: Margins,
    *,
    is_feasible: bool,
    condition: float = 1,
    long_axes: Sequence[Array] = (),
) -> Centre:
    """The start near y = 0. If that `is_feasible`, the slack needs no shift.

    `condition` is that of the barriers' Hessian, if it is known. The guess at its diagonal sees
    only the largest curvatures, and the proximal term must be weak beside the smallest.
    `long_axes` are as for `taught`.
    """
    sets, backend, one = program.sets, program.sets.backend, program.sets.backend.number(1)
    y, slack = first_point(program, margins, is_feasible=is_feasible)
    gradient = _first_gradient(program, slack)
    aim = np.where(sets.in_cone, gradient, backend.number(0))
    if is_feasible:
        slack, gradient = program.h, sets.gradient_inside(program.h, "start")
    diagonal = hessian_diagonal(program, slack, gradient)
    cost_size = largest(program.slope(y) / backend.sqrt(diagonal))
    is_central = sets.in_cone.all() and not is_feasible
    share = _PROXIMAL if is_central else _ROUGH_PROXIMAL / backend.number(margins.primal) ** 2
    share = share / condition
    proximal = ProximalTerm(y, diagonal * share)
    # Until mu is known, only the barriers shape the path.
    path, point = path_through(
        attrs.evolve(program, P=None), proximal, Point(one, y, slack, gradient, y), one
    )
    centre = Centre(path, point, preconditioner(diagonal, backend))
    if not is_central:
        centre = _away_from_boundary(taught(centre, long_axes), aim, margins.primal)
        there = hessian_diagonal(program, centre.point.slack, centre.point.barrier_gradient)
        if largest(diagonal / there) > _OUTDATED:
            centre = Centre(path, centre.point, preconditioner(there, backend))
        proximal = ProximalTerm(centre.point.y, there * share)
        centre = taught(centre.at(centre.point, attrs.evolve(path, proximal=proximal)), long_axes)
        centre, cost_size = _dual_norm(centre, program.slope(centre.point.y))
    mu = margins.dual * max(cost_size, _least_cost_size(program, diagonal, margins))
    path, point = path_through(program, proximal, centre.point, mu or one)
    return centre.at(point, path)


def taught(centre: Centre, long_axes: Sequence[Array]) -> Centre:
    """After a solve for each of these dual vectors, which no other residual might show to W."""
    for axis in long_axes:
        centre, _ = _dual_norm(centre, axis)
    return centre


def first_point(program: Program, margins: Margins, *, is_feasible: bool) -> tuple[Array, Array]:
    """A y, and a slack that is well inside the sets."""
    is_at_zero = is_feasible or program.sets.in_cone.all()
    y = program.cost * 0 if is_at_zero else _nearest_to_interior(program)
    return y, large_interior_point(program, margins.primal, y)


def large_interior_point(program: Program, margin: Scalar, y: Array) -> Array:
    """Each set's interior point, that of a cone scaled well beyond the data."""
    sets, scales = program.sets, program.slack_scales
    constants = sets.over_copies(np.maximum, np.abs(program.G.times(y) + program.h))
    typical = typical_size((constants / scales * ~program.is_idle)[sets.first_rows])
    sizes = np.maximum(constants, scales * typical) * margin
    factors = sizes / np.where(sets.in_cone, sets.over_copies(np.maximum, np.abs(sets.interior)), 1)
    return np.where(sets.in_cone, sets.interior * factors, sets.interior)


def typical_size(ratios: Array) -> Scalar:
    """The scaled size that covers most constants; at least 1."""
    sizes = np.sort(np.abs(ratios[ratios != 0]))
    return max(1, sizes[len(sizes) * _TYPICAL_TENTHS // 10]) if len(sizes) else 1


def _first_gradient(program: Program, slack: Array) -> Array:
    sets = program.sets
    if (gradient := sets.gradient(slack)) is None:
        sets.gradient_inside(sets.interior, "the interior point")
        raise InputError(
            f"{sets.violated(slack).label} claims is_cone, but a multiple of its interior point "
            "is outside"
        )
    return gradient


def _least_cost_size(program: Program, diagonal: Array, margins: Margins) -> Scalar:
    """What the dual must dominate besides the cost at the start, in the local norm."""
    backend = program.sets.backend
    # The rounding error of a cost that the equalities have cancelled.
    reach = largest(1 / (program.column_scales * backend.sqrt(diagonal)))
    size = program.cost_scale * reach * backend.sqrt(backend.epsilon)
    if program.curvatures is None:
        return size
    # The slope at a solution as far out as the start is.
    return max(size, largest(program.curvatures / diagonal) / margins.primal)


def _nearest_to_interior(program: Program) -> Array:
    """The least-squares solution of `G y + h = interior point`, for the sets that are no cones.

    Their interior points cannot be scaled, and from many widths away the path would have to crawl.
    """
    sets, G, scales, backend = program.sets, program.G, program.column_scales, program.sets.backend
    weights = np.where(sets.in_cone, backend.number(0), 1 / program.slack_scales**2)
    right_side = scales * G.transposed_times(weights * (sets.interior - program.h))
    solve = ConjugateGradients(right_side, backend, memory=1)
    enough = right_side @ right_side * backend.epsilon**_LEAST_SQUARES_ACCURACY
    while solve.count < _LEAST_SQUARES_ITERATIONS and solve.residual @ solve.residual > enough:
        direction = solve.conjugated(solve.residual)
        image = scales * G.transposed_times(weights * G.times(scales * direction))
        solve.advance(direction, image, direction @ image)
    y: Array = scales * solve.x
    return y


def _away_from_boundary(centre: Centre, aim: Array, margin: int) -> Centre:
    """Move from a point that may be near the boundary to where the barriers' gradient is `aim`.

    An unbounded set may have no such point, so the steps end `margin` times the data away.
    """
    path, first, program = centre.path, centre.point, centre.path.program
    cost_shift = -program.G.transposed_times(aim) - program.cost
    weak = ProximalTerm(first.y, path.proximal.weights * path.backend.epsilon)
    path = attrs.evolve(path, proximal=weak, cost_shift=cost_shift)
    point = path.point(first.theta, first.y, first.slack, first.barrier_gradient)
    centre, _ = _dual_norm(centre.at(point, path), point.gradient)
    reach = margin * (1 + largest(first.slack) + largest(program.h))
    for _ in range(_CENTRING_STEPS):
        newton, learned = newton_direction(centre, centre.rounding_noise(), _CENTRING_ACCURACY)
        moved = damped_step(centre, newton)
        if moved is None or newton.decrement < _CENTRED:
            break
        centre = learned.at(moved)
        if largest(moved.slack - first.slack) > reach:
            break
    return centre


def _dual_norm(centre: Centre, vector: Array) -> tuple[Centre, Scalar]:
    """The vector's dual local norm, and the centre with what its solve has taught."""
    backend, noise = centre.path.backend, centre.rounding_noise()
    solve, centre = linear.solve(
        centre, noise, vector, lambda state: state.remaining <= _EXHAUSTIVE * state.decrement
    )
    return centre, backend.sqrt(backend.number(solve.decrement))

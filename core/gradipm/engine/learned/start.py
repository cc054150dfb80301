"""Where a path starts.

The path is short if its start is far inside the sets and dominates the solution, primal and dual.
A smaller start costs many short steps. A larger one costs a few long steps, and digits too if the
optimal set is unbounded, since iterates then stay as large as the start.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.curvature.probes import rounding_noise
from gradipm.engine.learned import linear
from gradipm.engine.learned.corrector import CENTRED_DECREMENT, damped_move, newton_step
from gradipm.engine.learned.diagonal import hessian_diagonal
from gradipm.engine.learned.path import Path, Point, Tether, path_through
from gradipm.engine.learned.placement import nearest_to_interior
from gradipm.engine.learned.reduction import Program
from gradipm.engine.learned.stepper import Centre
from gradipm.engine.vectors import largest
from gradipm.errors import InputError
from gradipm.protocols import Array, PreconditionerFactory, Scalar

_OUTGROWN = 3.5
_GROWTH = 100
_SETTLING_MOVES = 100


@attrs.frozen
class Margins:
    """How many times larger than the data the start is."""

    primal: int = 30
    dual: int = 100


@attrs.frozen(eq=False)
class Start:
    path: Path
    centre: Centre
    margins: Margins


def cold_start(
    program: Program,
    preconditioner: PreconditionerFactory,
    margins: Margins,
    *,
    is_feasible: bool,
    is_probing: bool,
) -> Start:
    """The start near y = 0. If that `is_feasible`, the slack needs no shift."""
    sets, backend = program.sets, program.sets.backend
    origin, one = program.cost * 0, backend.number(1)
    if not (is_feasible or sets.in_cone.all()):
        origin = nearest_to_interior(program)
    slack = large_interior_point(program, margins.primal, origin)
    if sets.is_sampled:
        program = program.resampled(slack)
        sets = program.sets
    if (gradient := sets.gradient(slack)) is None:
        sets.gradient_inside(sets.interior, "the interior point")
        raise InputError(
            f"{sets.violated(slack).label} claims is_cone, but a multiple of its interior point "
            "is outside"
        )
    aim = np.where(sets.in_cone, gradient, backend.number(0))
    if is_feasible:
        if sets.is_sampled and sets.gradient(program.h) is None:
            raise InputError("start must be near the interior point of a barrier that is sampled")
        slack, gradient = program.h, sets.gradient_inside(program.h, "start")
    diagonal = hessian_diagonal(program, slack, gradient)
    cost_size = largest(program.slope(origin) / backend.sqrt(diagonal))
    needs_settling = is_feasible or not sets.in_cone.all()
    # Away from a cone's central ray the diagonal is a rough guess, so there the tether is fainter.
    faintness = 1e-9 / backend.number(margins.primal) ** 2 if needs_settling else 1e-4
    tether = Tether(origin, diagonal * faintness)
    # Until mu is known, only the barriers shape the path.
    linear = attrs.evolve(program, P=None)
    path, point = path_through(linear, tether, Point(one, origin, slack, gradient, origin), one)
    centre = Centre(point, preconditioner(diagonal, backend), is_probing)
    if needs_settling:
        centre = _settle(path, centre, aim, margins.primal)
        settled = hessian_diagonal(program, centre.point.slack, centre.point.barrier_gradient)
        # What was learned close to the boundary would only mislead here.
        if largest(diagonal / settled) > 100:
            centre = Centre(centre.point, preconditioner(settled, backend), centre.is_probing)
        tether = Tether(centre.point.y, settled * faintness)
        centre, cost_size = _explore(
            attrs.evolve(path, tether=tether), centre, program.slope(centre.point.y)
        )
    # The dual must dominate the rounding error of a cost that the equalities have cancelled.
    reach = largest(1 / (program.column_scales * backend.sqrt(diagonal)))
    cost_size = max(cost_size, program.cost_scale * reach * backend.sqrt(backend.epsilon))
    if program.curvatures is not None:
        # The slope at a solution as far out as the start is, in the local norm.
        cost_size = max(cost_size, largest(program.curvatures / diagonal) / margins.primal)
    path, point = path_through(program, tether, centre.point, margins.dual * cost_size or one)
    return Start(path, centre.at(point), margins)


def larger_margins(start: Start, point: Point) -> Margins | None:
    """New margins, if the point shows that the solution is larger than the start.

    While the start dominates, `z_0.(s - s_0)` and `z.(s_0 - s)` stay within about `nu mu_0`.
    Beyond that the path grows longer in proportion, and it is cheaper to begin again.
    """
    first, nu = start.centre.point, start.path.program.sets.nu
    moved = point.slack - first.slack
    strain = start.path.tether.gradient(point.y) @ (point.y - first.y)
    primal = nu - first.barrier_gradient @ moved + strain
    dual = (nu + point.barrier_gradient @ moved) * point.theta / first.theta
    if primal + dual <= _OUTGROWN * max(nu, 1):
        return None
    # On a curved set either side can grow because the other is too small, so only the first
    # restart trusts which of them did.
    is_first = start.margins == Margins()
    return Margins(
        start.margins.primal * (1 if is_first and primal < dual / 4 else _GROWTH),
        start.margins.dual * (1 if is_first and dual < primal / 4 else _GROWTH),
    )


def large_interior_point(program: Program, margin: Scalar, y: Array) -> Array:
    """Each set's interior point, that of a cone scaled well beyond the data."""
    sets, units = program.sets, program.slack_scales
    constants = sets.over_copies(np.maximum, np.abs(program.G.times(y) + program.h))
    typical = typical_size((constants / units * ~program.is_idle)[sets.first_rows])
    sizes = np.maximum(constants, units * typical) * margin
    scales = sizes / np.where(sets.in_cone, sets.over_copies(np.maximum, np.abs(sets.interior)), 1)
    return np.where(sets.in_cone, sets.interior * scales, sets.interior)


def typical_size(ratios: Array) -> Scalar:
    """The scaled size that covers most constants, but is not set by a few huge ones."""
    sizes = np.sort(np.abs(ratios[ratios != 0]))
    return max(1, sizes[len(sizes) * 9 // 10]) if len(sizes) else 1


def _settle(path: Path, centre: Centre, aim: Array, margin: int) -> Centre:
    """Move from a point that may hug the boundary to where the barriers' gradient is `aim`.

    An unbounded set may have no such point, so the moves end `margin` times the data away.
    """
    first, program = centre.point, path.program
    cost_shift = -program.G.transposed_times(aim) - program.cost
    loose = Tether(first.y, path.tether.stiffness * path.backend.epsilon)
    path = attrs.evolve(path, tether=loose, cost_shift=cost_shift)
    point = path.point(first.theta, first.y, first.slack, first.barrier_gradient)
    centre, _ = _explore(path, centre.at(point), point.gradient)
    reach = margin * (1 + largest(first.slack) + largest(program.h))
    for _ in range(_SETTLING_MOVES):
        noise = rounding_noise(path.site(centre.point), centre.preconditioner)
        solution, taught = newton_step(path, centre, noise, accuracy=1e-3)
        moved = damped_move(path, centre.point, solution)
        if moved is None or solution.decrement < CENTRED_DECREMENT / 10:
            break
        centre = taught.at(moved)
        if largest(moved.slack - first.slack) > reach:
            break
    return centre


def _explore(path: Path, centre: Centre, vector: Array) -> tuple[Centre, Scalar]:
    """The vector's dual local norm, from a solve so tight that no long axis of a set can hide."""
    point, backend = centre.point, path.backend
    noise = rounding_noise(path.site(point), centre.preconditioner)
    solution, centre = linear.solve(
        path,
        centre,
        noise,
        vector,
        lambda state: state.remaining <= 1e-14 * state.decrement,
        3 * len(vector) + 10,
    )
    return centre, backend.sqrt(backend.number(solution.decrement))

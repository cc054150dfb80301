"""A warm start from a run on the same data in another backend's numbers.

That run may have eliminated other variables, so its path is taken over by way of x. Its
preconditioner is of no use here.
"""

from __future__ import annotations

import math

import attrs

from gradipm.engine.curvature.probes import rounding_noise
from gradipm.engine.learned.corrector import correct
from gradipm.engine.learned.diagonal import hessian_diagonal
from gradipm.engine.learned.path import Path, Place, Point, Tether
from gradipm.engine.learned.reduction import Program, Reduction
from gradipm.engine.learned.start import Margins, Start
from gradipm.engine.learned.stepper import Centre
from gradipm.engine.learned.warm import Checkpoint, Trail
from gradipm.engine.vectors import converted
from gradipm.protocols import Array, PreconditionerFactory

_TRIES, _CLOSENESS = 3, 1e-3


def start_across(
    trail: Trail, reduction: Reduction, program: Program, preconditioner: PreconditionerFactory
) -> Start | None:
    """At the deepest checkpoint that these digits can hold."""
    backend = program.sets.backend
    if not (len(trail.free) and len(program.cost)):
        return None
    floor = backend.sqrt(backend.epsilon)
    held = [old for old in trail.checkpoints if converted(old.error, backend) > floor]
    for index, old in reversed([*enumerate(held)][-_TRIES:]):
        path, point = _taken_over(old, trail, reduction, program)
        if point is None:
            continue
        diagonal = hessian_diagonal(program, point.slack, point.barrier_gradient)
        learned = preconditioner(diagonal + path.tether.stiffness, backend)
        noise = rounding_noise(path.site(point), learned)
        centre = Centre(point, learned, debt=math.inf)
        if corrected := correct(path, centre, noise, closeness=_CLOSENESS):
            knots = [_place(earlier, trail, reduction, path) for earlier in held[:index][-1:]]
            centre = attrs.evolve(corrected.centre, knots=(*knots, corrected.refined))
            return Start(path, centre, Margins())
    return None


def _taken_over(
    old: Checkpoint, trail: Trail, reduction: Reduction, program: Program
) -> tuple[Path, Point | None]:
    backend, units = program.sets.backend, reduction.model.column_scales
    theta, mu_0, y, tether, old_shift, slack_shift = converted(
        [old.theta, old.mu_0, old.y, old.tether, old.cost_shift, old.slack_shift], backend
    )
    # The tether is tied anew where the point is, so its pull so far joins the shift.
    cost_shift = backend.zeros(len(units))
    cost_shift[trail.free] = old_shift + tether.gradient(y) * mu_0
    if reduction.null_space is not None:
        cost_shift = reduction.null_space.transposed_times(cost_shift)
    y = _in_new_basis(y, trail, reduction)
    stiffness = (tether.stiffness * units[trail.free] ** 2).min() / program.column_scales**2
    path = Path(program, Tether(y, stiffness), mu_0, cost_shift, slack_shift)
    return path, path.evaluate(theta, y, _place(old, trail, reduction, path).slack)


def _place(old: Checkpoint, trail: Trail, reduction: Reduction, path: Path) -> Place:
    theta, y = converted([old.theta, old.y], path.backend)
    y = _in_new_basis(y, trail, reduction)
    return Place(theta, y, path.program.G.times(y) + path.program.h + path.slack_shift * theta)


def _in_new_basis(y: Array, trail: Trail, reduction: Reduction) -> Array:
    backend = reduction.model.backend
    if trail.null_space is not None:
        y = backend.operator(converted(trail.null_space, backend)).times(y)
    moved: Array = converted(trail.origin, backend) + y - reduction.origin
    return moved[reduction.free]

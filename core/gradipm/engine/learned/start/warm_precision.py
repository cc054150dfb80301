"""A warm start from a run on the same data in another backend's numbers.

That run may have eliminated other variables, so its path is taken over by way of x. Its
preconditioner is of no use here.
"""

from __future__ import annotations

import math

import attrs

from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.corrector import correct
from gradipm.engine.learned.path import Path, Point, Position, ProximalTerm
from gradipm.engine.learned.reduction import Program, Reduction
from gradipm.engine.learned.start.diagonal import hessian_diagonal
from gradipm.engine.learned.start.warm import PathCheckpoint, PathWarmStart
from gradipm.engine.vectors import converted
from gradipm.protocols import Array, PreconditionerFactory

# The deepest checkpoints may be spoilt by the other run's rounding, so a few are tried.
_TRIES = 3
# In the local norm. The next steps are long, and extrapolate from this centre.
_CLOSENESS = 1e-3


def start_in_other_numbers(
    earlier: PathWarmStart,
    reduction: Reduction,
    program: Program,
    preconditioner: PreconditionerFactory,
) -> Centre | None:
    """At the deepest checkpoint that these digits can hold."""
    backend = program.sets.backend
    if not (len(earlier.free) and len(program.cost)):
        return None
    floor = backend.sqrt(backend.epsilon)
    held = [old for old in earlier.checkpoints if converted(old.error, backend) > floor]
    for index, old in reversed([*enumerate(held)][-_TRIES:]):
        path, point = _taken_over(old, earlier, reduction, program)
        if point is None:
            continue
        diagonal = hessian_diagonal(program, point.slack, point.barrier_gradient)
        learned = preconditioner(diagonal + path.proximal.weights, backend)
        centre = Centre(path, point, learned, work_since_factor=math.inf)
        if corrected := correct(centre, centre.rounding_noise(), closeness=_CLOSENESS):
            knots = [_position(own, earlier, reduction, path) for own in held[:index][-1:]]
            return attrs.evolve(corrected.centre, knots=(*knots, corrected.refined))
    return None


def _taken_over(
    old: PathCheckpoint, earlier: PathWarmStart, reduction: Reduction, program: Program
) -> tuple[Path, Point | None]:
    backend, scales = program.sets.backend, reduction.model.column_scales
    theta, mu_0, y, proximal, old_shift, slack_shift = converted(
        [old.theta, old.mu_0, old.y, old.proximal, old.cost_shift, old.slack_shift], backend
    )
    # The proximal term is anchored anew at the point, so its gradient so far joins the shift.
    cost_shift = backend.zeros(len(scales))
    cost_shift[earlier.free] = old_shift + proximal.gradient(y) * mu_0
    if reduction.null_space is not None:
        cost_shift = reduction.null_space.transposed_times(cost_shift)
    y = _in_new_basis(y, earlier, reduction)
    weights = (proximal.weights * scales[earlier.free] ** 2).min() / program.column_scales**2
    path = Path(program, ProximalTerm(y, weights), mu_0, cost_shift, slack_shift)
    return path, path.evaluate(theta, y, _position(old, earlier, reduction, path).slack)


def _position(
    old: PathCheckpoint, earlier: PathWarmStart, reduction: Reduction, path: Path
) -> Position:
    theta, y = converted([old.theta, old.y], path.backend)
    y = _in_new_basis(y, earlier, reduction)
    return Position(theta, y, path.program.G.times(y) + path.program.h + path.slack_shift * theta)


def _in_new_basis(y: Array, earlier: PathWarmStart, reduction: Reduction) -> Array:
    backend = reduction.model.backend
    if earlier.null_space is not None:
        y = backend.operator(converted(earlier.null_space, backend)).times(y)
    moved: Array = converted(earlier.origin, backend) + y - reduction.origin
    return moved[reduction.free]

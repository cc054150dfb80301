"""Where a path starts, and a first guess at the Hessian's diagonal there."""

import attrs
import numpy as np

from gradipm.engine.path import Path, Point, path_through
from gradipm.engine.reduction import Program
from gradipm.engine.sets import Group, Sets
from gradipm.engine.vectors import largest, random_signs
from gradipm.errors import InputError
from gradipm.protocols import Array, Scalar

# A start smaller than the solution costs many short steps. A larger one costs a few long steps,
# and digits if the optimal set is unbounded, since iterates then stay as large as the start.
_PRIMAL_MARGIN = 30
_DUAL_MARGIN = 100
_OUTGROWN = 4
_GROWTH = 100
_DIAGONAL_SAMPLES = 24


@attrs.frozen(eq=False)
class Start:
    path: Path
    point: Point
    diagonal: Array
    """A guess at the diagonal of the Hessian there."""


def cold_start(program: Program, slack: Array | None = None) -> Start:
    """The start at y = 0, with this slack or with the sets' own interior points."""
    sets, backend = program.sets, program.sets.backend
    what = "the interior point" if slack is None else "start"
    if slack is None:
        slack = _large_interior_point(program)
    gradient = sets.gradient(slack)
    if gradient is None:
        raise InputError(f"{what} is not strictly inside for {_violated(sets, slack).label}")
    diagonal = _hessian_diagonal(program, slack, gradient)
    mu = _DUAL_MARGIN * largest(program.cost / backend.sqrt(diagonal)) or backend.number(1)
    return Start(
        *path_through(program, backend.zeros(len(diagonal)), slack, gradient, mu), diagonal
    )


def larger_start(start: Start, point: Point, *, keep_slack: bool) -> Start | None:
    """A new start, if the point shows that the solution is larger than this one.

    In the cones, `s_0.z + z_0.s` stays near `nu mu_0` while the start dominates the solution.
    Beyond that the path grows longer in proportion, and it is cheaper to begin again.
    """
    program, first = start.path.program, start.point
    cones = program.sets.in_cone
    first_slack, first_dual = first.slack[cones], -first.barrier_gradient[cones]
    primal = 0 if keep_slack else first_dual @ point.slack[cones]
    dual = -point.barrier_gradient[cones] @ first_slack * point.theta
    if primal + dual <= _OUTGROWN * (first_dual @ first_slack):
        return None
    primal_growth = _GROWTH if primal > dual / 4 else 1
    dual_growth = _GROWTH if dual > primal / 4 else 1
    slack = np.where(cones, first.slack * primal_growth, first.slack)
    gradient = np.where(cones, first.barrier_gradient / primal_growth, first.barrier_gradient)
    mu = start.path.mu_0 * primal_growth * dual_growth
    path, point = path_through(program, first.y, slack, gradient, mu)
    return Start(path, point, _hessian_diagonal(program, slack, gradient))


def _large_interior_point(program: Program) -> Array:
    """Each set's interior point, that of a cone scaled well beyond the data."""
    sets, units = program.sets, program.slack_units
    constants = sets.over_copies(np.maximum, np.abs(program.h))
    ratios = np.sort((constants / units)[sets.first_rows])
    ratios = ratios[ratios > 0]
    typical = max(1, ratios[len(ratios) * 9 // 10]) if len(ratios) else 1
    sizes = np.maximum(constants, units * typical) * _PRIMAL_MARGIN
    scales = sizes / np.where(sets.in_cone, sets.over_copies(np.maximum, np.abs(sets.interior)), 1)
    return np.where(sets.in_cone, sets.interior * scales, sets.interior)


def _violated(sets: Sets, slack: Array) -> Group:
    return next(
        group
        for group in sets.groups
        if any(group.gradient(s, sets.backend) is None for s in group.arguments(slack))
    )


def _hessian_diagonal(program: Program, slack: Array, gradient: Array) -> Array:
    return _pulled_back(program, _slack_curvature(program.sets, slack, gradient))


def _slack_curvature(sets: Sets, slack: Array, gradient: Array) -> Array:
    """A guess at the diagonal of the barriers' Hessian."""
    # In a cone H s = -gradient, which gives the curvature along s.
    along = -sets.over_copies(np.add, slack * gradient)
    lengths = sets.over_copies(np.add, slack * slack)
    curvature = np.where(sets.in_cone, along, 1) / np.where(sets.in_cone, lengths, 1)
    for group in sets.groups:
        if not group.is_cone:
            curvature[group.rows] = _measured_curvature(sets, group, slack, gradient)
    return curvature * sets.norm_weights


def _measured_curvature(sets: Sets, group: Group, slack: Array, gradient: Array) -> Scalar:
    """The mean curvature of a set of unknown size, from probes that home in on that size."""
    backend = sets.backend
    direction = backend.zeros(sets.size)
    direction[group.rows] = backend.array(
        np.random.default_rng(0).standard_normal(group.rows.stop - group.start)
    )
    direction /= backend.sqrt(direction @ direction)
    length = backend.number(1) / 100
    for _ in range(60):
        there = sets.gradient(slack + direction * length)
        # About the squared local length of the probe.
        seen = None if there is None else (there - gradient) @ direction * length
        if seen is None or seen > 0.1:
            length /= 20
        elif seen < 1e-6:
            length *= 50
        else:
            return seen / length**2
    return backend.number(1)


def _pulled_back(program: Program, curvature: Array) -> Array:
    """The diagonal of `G' diag(curvature) G`, sampled, since G need not show its entries."""
    backend = program.sets.backend
    generator, roots = np.random.default_rng(0), backend.sqrt(curvature)
    total = backend.zeros(len(program.cost))
    for _ in range(_DIAGONAL_SAMPLES):
        total += program.G.transposed_times(roots * random_signs(generator, len(roots))) ** 2
    # A variable that no set involves still needs a positive entry.
    in_units = total * program.column_units**2 / _DIAGONAL_SAMPLES
    typical = largest(in_units) or 1
    is_empty = in_units <= typical * backend.epsilon**2
    diagonal: Array = np.where(is_empty, typical, in_units) / program.column_units**2
    return diagonal

"""A first guess at the Hessian's diagonal, from which a preconditioner starts."""

import numpy as np

from gradipm.engine.data.group import Group
from gradipm.engine.data.operators import estimated_diagonal
from gradipm.engine.data.sets import Sets
from gradipm.engine.learned.reduction import Program
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar

# A probe of a set of unknown size counts if its squared local length is between these, where
# neither rounding nor the third derivative spoils it much.
_SQUARED_LENGTHS = 1e-6, 0.1
# Its length shrinks or grows by less than that range, and enough tries cover 80 powers of ten.
_FIRST_LENGTH, _RETREAT, _GROWTH, _TRIES = 0.01, 20, 50, 60
# A diagonal entry below this power of epsilon is the square of a column's rounding error.
_EMPTY_COLUMN = 1.5


def hessian_diagonal(program: Program, slack: Array, gradient: Array) -> Array:
    program.sets.budget.check_time()
    return _in_variables(program, _slack_curvature(program.sets, slack, gradient))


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
    length = backend.number(_FIRST_LENGTH)
    for _ in range(_TRIES):
        there = sets.gradient(slack + direction * length)
        # About the squared local length of the probe.
        seen = None if there is None else (there - gradient) @ direction * length
        if seen is None or seen > _SQUARED_LENGTHS[1]:
            length /= _RETREAT
        elif seen < _SQUARED_LENGTHS[0]:
            length *= _GROWTH
        else:
            return seen / length**2
    return backend.number(1)


def _in_variables(program: Program, curvature: Array) -> Array:
    backend = program.sets.backend
    # A variable that no set involves still needs a positive entry.
    scaled = estimated_diagonal(program.G, curvature, program.sets) * program.column_scales**2
    typical = largest(curvature * program.slack_scales**2) or 1
    is_empty = scaled <= typical * backend.epsilon**_EMPTY_COLUMN
    diagonal: Array = np.where(is_empty, typical, scaled) / program.column_scales**2
    return diagonal

"""A first guess at the Hessian's diagonal, from which a preconditioner starts."""

import numpy as np

from gradipm.engine.data.group import Group
from gradipm.engine.data.operators import sampled_diagonal
from gradipm.engine.data.sets import Sets
from gradipm.engine.learned.reduction import Program
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar


def hessian_diagonal(program: Program, slack: Array, gradient: Array) -> Array:
    program.sets.budget.check_time()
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
    backend = program.sets.backend
    # A variable that no set involves still needs a positive entry.
    in_units = sampled_diagonal(program.G, curvature, program.sets) * program.column_scales**2
    typical = largest(curvature * program.slack_scales**2) or 1
    is_empty = in_units <= typical * backend.epsilon**1.5
    diagonal: Array = np.where(is_empty, typical, in_units) / program.column_scales**2
    return diagonal

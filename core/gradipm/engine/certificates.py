"""Checks proofs that a problem has no solution, against the problem's own data.

A proof must hold within the tolerance both as the data stand and in their units, so that no choice
of scaling can make a solvable problem pass.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.model import Model
from gradipm.engine.reduction import Reduction
from gradipm.engine.vectors import largest, norm
from gradipm.protocols import Array, Scalar


@attrs.frozen(eq=False)
class Separation:
    """`G' z + A' y = 0` and `b.y - h.z + floor = 1`, where `z.s >= floor` all over the sets."""

    z: Array
    multipliers: Array
    floor: Scalar
    residual: Scalar


@attrs.frozen(eq=False)
class Descent:
    """`c.d = -1` and `A d = 0`, and the sets contain rays along `G d`."""

    direction: Array
    residual: Scalar


def separation(
    reduction: Reduction, z: Array, floor: Scalar, y: Array, tol: Scalar
) -> Separation | None:
    """Complete y on the basis rows, and return the proof if it holds."""
    model = reduction.model
    pulled = model.G.transposed_times(z)
    y = y + reduction.multipliers(-pulled - model.A.transposed_times(y))
    margin = model.b @ y - model.h @ z + floor
    terms = np.abs(model.b) @ np.abs(y) + np.abs(model.h) @ np.abs(z)
    if not margin > rounding(model) * terms:
        return None
    unmet = pulled + model.A.transposed_times(y)
    if not separation_error(model, unmet, model.column_units, z) <= tol * margin:
        return None
    return Separation(z / margin, y / margin, floor / margin, norm(unmet, model.backend) / margin)


def separation_error(model: Model, unmet: Array, units: Array, z: Array) -> Scalar:
    """A feasible x would need `x.unmet` to reach the margin; this is that for an ordinary x.

    Ordinary is a length of 1, or the size that the units suggest. A column of huge entries cannot
    cancel to an absolute tolerance, so the first measure forgives its rounding error.
    """
    forgiven = rounding(model) * (np.abs(z) @ model.slack_units) / units
    excess = np.maximum(np.abs(unmet) - forgiven, model.backend.number(0))
    return max(norm(excess, model.backend), np.abs(unmet) @ units * model.typical_size)


def contradiction(reduction: Reduction, tol: Scalar) -> Separation | None:
    """The proof given by the dependent equality that the others miss the most."""
    model = reduction.model
    miss = model.b - model.A.times(reduction.origin)
    if not largest(miss):
        return None
    y, row = miss * 0, np.abs(miss / model.equality_units).argmax()
    y[row] = miss[row]
    return separation(reduction, model.h * 0, model.backend.number(0), y, tol)


def descent(reduction: Reduction, y: Array, receding: Array, tol: Scalar) -> Descent | None:
    """The proof, if it holds. `receding` is near `G d`, and the sets contain rays along it."""
    model = reduction.model
    direction = reduction.onto_equalities(reduction.direction(y), model.b * 0)
    fall = -model.cost @ direction
    if not fall > rounding(model) * (np.abs(model.cost) @ np.abs(direction)):
        return None
    slack_error, equality_error = model.G.times(direction) - receding, model.A.times(direction)
    squares = (slack_error * model.sets.norm_weights) @ slack_error
    residual = model.backend.sqrt(squares + equality_error @ equality_error) / fall
    in_units = np.concatenate(
        [slack_error / model.slack_units, equality_error / model.equality_units]
    )
    in_units = in_units * (model.cost_unit / fall)
    # Half the tolerance leaves room for whoever repeats the check. A cone with a distant tip, such
    # as a flat parabola's, has near-rays that only a test close to rounding tells from rays.
    holds = max(residual, largest(in_units)) <= tol / 2
    is_sharp = largest(in_units[: len(receding)][model.sets.in_cone]) <= rounding(model)
    return Descent(direction / fall, residual) if holds and is_sharp else None


def rounding(model: Model) -> Scalar:
    """A sum this small, relative to its terms, could be the data's own rounding error."""
    return model.backend.epsilon ** (2 / 3)

"""What the evidence of a proof shows about a problem. Each function says, or raises `Refuted`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from flint import fmpq

from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import NotRigorous, Undecided
from gradipm.proofs.checker.convexity import is_semidefinite
from gradipm.proofs.checker.sets import ConvexSet, Hint
from gradipm.proofs.checker.statement import Statement, times
from gradipm.protocols import Array


class Refuted(Exception):
    """The evidence does not show what it is meant to."""


@attrs.frozen(eq=False)
class PrimalEvidence:
    """A feasible point, or a ray."""

    x: Array
    hints: Mapping[int, Hint]
    """By the first row of their sets."""


@attrs.frozen(eq=False)
class DualEvidence:
    """Multipliers with `G' z + A' y = c + P x`, or `= 0` for a proof of infeasibility."""

    y: Array
    z: Array
    x: Array
    hints: Mapping[int, Hint]


def upper_bound(problem: Statement, point: PrimalEvidence, backend: BallBackend) -> Any:
    """The objective at a feasible point."""
    x = _sized(point.x, len(problem.c), "x")
    _require(not (times(problem.A, x) - problem.b).any(), "x does not satisfy the equalities")
    _require_inside(problem, times(problem.G, x) + problem.h, point.hints, backend)
    return (problem.c + times(problem.P, x) / 2) @ x + problem.offset


def lower_bound(problem: Statement, dual: DualEvidence, backend: BallBackend) -> Any:
    """A convex objective is above its tangent plane at `dual.x`, which the multipliers bound."""
    Px = times(problem.P, _sized(dual.x, len(problem.c), "x"))
    _require(is_semidefinite(problem.P, backend), "P is not exactly semidefinite")
    return (
        _least_value(problem, problem.c + Px, dual, backend)
        - Px @ dual.x / fmpq(2)
        + problem.offset
    )


def check_infeasible(problem: Statement, dual: DualEvidence, backend: BallBackend) -> None:
    """At any feasible point, zero would be positive."""
    _require(_least_value(problem, problem.c * 0, dual, backend) > 0, "the margin is not positive")


def check_ray(problem: Statement, ray: PrimalEvidence, backend: BallBackend) -> None:
    """From any feasible point, the objective falls without end along it."""
    d = _sized(ray.x, len(problem.c), "the ray")
    _require(not times(problem.A, d).any(), "the ray leaves the equalities")
    _require(not times(problem.P, d).any() and problem.c @ d < 0, "the ray does not descend")
    s = times(problem.G, d)
    for own in problem.sets:
        # No number of gradients can show that such a set goes on for ever.
        _require(own.is_cone or not s[own.rows].any(), f"the ray moves in {own.place}, no cone")
    cones = [own for own in problem.sets if own.is_cone]
    _require_inside(attrs.evolve(problem, sets=cones), s, ray.hints, backend)


def _least_value(problem: Statement, cost: Array, dual: DualEvidence, backend: BallBackend) -> Any:
    """At a feasible x with the slack s, `cost.x = b.y - h.z + z.s`."""
    y, z = _sized(dual.y, len(problem.b), "y"), _sized(dual.z, len(problem.h), "z")
    combined = times(problem.G.transposed(), z) + times(problem.A.transposed(), y)
    _require(not (combined - cost).any(), "the multipliers do not satisfy the dual equations")
    _require(_has_signs(problem, z), "the multiplier of an inequality has the wrong sign")
    value = fmpq(0) + problem.b @ y - problem.h @ z
    for own in problem.sets:
        floor = _tested(own, own.floor, z, dual.hints, backend)
        _require(floor is not None, f"the multiplier of {own.place} is not dual feasible")
        value += floor
    return value


def _require_inside(
    problem: Statement, s: Array, hints: Mapping[int, Hint], backend: BallBackend
) -> None:
    _require(_has_signs(problem, s), "an inequality or a bound is violated")
    for own in problem.sets:
        _require(_tested(own, own.contains, s, hints, backend), f"{own.place} is violated")


def _has_signs(problem: Statement, vector: Array) -> bool:
    rows = np.flatnonzero(problem.signs)
    return bool((vector[rows] * problem.signs[rows] >= 0).all())


def _tested(
    own: ConvexSet,
    test: Callable[[Array, Hint, BallBackend], Any],
    vector: Array,
    hints: Mapping[int, Hint],
    backend: BallBackend,
) -> Any:
    hint = hints.get(own.start)
    for part in attrs.astuple(hint) if hint else ():
        if isinstance(part, np.ndarray):
            _sized(part, own.size, f"the hint for {own.place}")
    try:
        return test(vector[own.rows], hint, backend)
    except Undecided:
        raise Refuted(f"the test of {own.place} is undecided") from None
    except NotRigorous as error:
        raise Refuted(f"the barrier of {own.place} is not rigorous: {error}") from None


def _sized(vector: Array, size: int, name: str) -> Array:
    _require(len(vector) == size, f"{name} has {len(vector)} entries, not {size}")
    return vector


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Refuted(otherwise)

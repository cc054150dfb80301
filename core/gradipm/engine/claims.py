"""What a schedule tells: its iterations, which earn nothing, and claims for the verifier."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol, TypeAlias

import attrs

from gradipm.engine.data.sets import Sets
from gradipm.protocols import Array, Backend, Scalar

NEGLIGIBLE = 1e-9
"""Only a float below this may count as zero in a verdict, and then with a warning."""
# `near_optimal` may lack three digits, but never more than half of those asked for.
_NEAR = 1000


def near_tolerance(tol: Scalar, backend: Backend) -> Scalar:
    """The bound on the errors that earns `near_optimal`."""
    return min(_NEAR * tol, backend.sqrt(tol))


@attrs.frozen(eq=False)
class Multipliers:
    """z for the sets and y for the equalities, with evidence that z is dual feasible."""

    z: Array
    y: Array
    point: Array
    """Inside the sets. On each of them, z is close to a multiple of minus the gradient here."""
    mu: Scalar = 0
    """That multiple, for the sets that are no cones: one for all, or one for each copy."""


@attrs.frozen(eq=False)
class Candidate:
    """x and the multipliers are optimal."""

    x: Array
    slack: Array
    dual: Multipliers
    scaled_error: Scalar = 0
    """In the schedule's own problem. If it is large, the driver withdraws the claim."""


@attrs.frozen(eq=False)
class Feasible:
    """The candidate's x is feasible, whatever its multipliers are worth."""

    candidate: Candidate


@attrs.frozen(eq=False)
class DualRay:
    """A certificate of primal infeasibility: `G' z + A' y = 0`, `b.y - h.z + z.s > 0` for all s."""

    dual: Multipliers


@attrs.frozen(eq=False)
class PrimalRay:
    """A certificate of dual infeasibility: `c.d < 0`, `A d = 0`, the sets recede along `G d`."""

    direction: Array
    receding: Array
    """Near `G d`, and inside the cones."""


Claim: TypeAlias = Candidate | Feasible | DualRay | PrimalRay


@attrs.frozen(eq=False)
class Errors:
    """Relative errors in a schedule's own, scaled problem."""

    objective: Scalar
    gap: Scalar
    primal: Scalar
    dual: Scalar

    @property
    def worst(self) -> Scalar:
        errors = self.gap, self.primal, self.dual
        return max(errors) if sum(errors) < math.inf else math.inf


@attrs.frozen(eq=False)
class Witness:
    """A point at which the barriers were evaluated, for their audit."""

    slack: Array
    gradient: Array
    sets: Sets | None = None
    """Those that were evaluated, if they are not the user's own."""


class WarmStart(Protocol):
    """What a schedule keeps of its path, for a later run of its own on similar data."""

    @property
    def epsilon(self) -> Scalar:
        """That of the numbers which it holds."""


@attrs.frozen(eq=False)
class Iteration:
    phase: str
    mu: Scalar
    errors: Errors
    witness: Witness | None = None
    best: Callable[[], Candidate] | None = None
    """Makes the best iterate so far, should the run be cut short."""
    warm_start: WarmStart | None = None
    queries: int | None = None

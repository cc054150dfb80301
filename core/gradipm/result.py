"""What a solve returns."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Any

import attrs

from gradipm.protocols import Array, Backend, Scalar

if TYPE_CHECKING:
    from gradipm.problem import Problem


class Status(StrEnum):
    """What is known about the problem."""

    OPTIMAL = "optimal"
    NEAR_OPTIMAL = "near_optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"

    @property
    def is_verdict(self) -> bool:
        return self not in (Status.NEAR_OPTIMAL, Status.UNKNOWN)


class StopReason(StrEnum):
    """Why the run ended."""

    CONVERGED = "converged"
    STALLED = "stalled"
    TIME_LIMIT = "time_limit"
    CALL_LIMIT = "call_limit"
    INTERRUPTED = "interrupted"
    CALLBACK = "callback"


@attrs.frozen(eq=False)
class Progress:
    """One step along the path. The errors are those that a check here is expected to find."""

    phase: str
    """`path`, or `feasibility` or `ray` while a certificate is being sought."""
    step: int
    mu: Scalar
    objective: Scalar
    gap: Scalar
    primal_residual: Scalar
    dual_residual: Scalar
    gradient_calls: int
    seconds: float


@attrs.frozen(eq=False, kw_only=True)
class Result:
    """The outcome of a solve, in the problem's own variables and the backend's numbers.

    The duals satisfy `c = sum(G' z) + A' equality_duals + bound_duals`, with -c for a
    maximisation. Slacks and duals have one entry for each constraint: a vector, or the matrix or
    tuple of parts that its barrier describes.
    """

    status: Status
    stop_reason: StopReason
    objective: Scalar
    """In the problem's own sense, constant included; None if there is none."""
    gap: Scalar
    primal_residual: Scalar
    dual_residual: Scalar
    gradient_calls: int
    seconds: float
    advice: str | None = None
    """Without a verdict, what went wrong and what to try."""
    x: Array = attrs.field(repr=False)
    slacks: tuple[Any, ...] = attrs.field(repr=False)
    """A point of each set, within the primal residual of `G x + h`."""
    duals: tuple[Any, ...] = attrs.field(repr=False)
    equality_duals: Array = attrs.field(repr=False)
    bound_duals: Array = attrs.field(repr=False)
    history: tuple[Progress, ...] = attrs.field(repr=False)
    problem: Problem = attrs.field(repr=False)
    backend: Backend = attrs.field(repr=False)

    @property
    def variables(self) -> int:
        return len(self.x)

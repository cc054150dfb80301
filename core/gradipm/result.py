"""What a solve returns."""

from __future__ import annotations

import copy
from enum import StrEnum
from typing import Any, Generic

import attrs
from typing_extensions import TypeVar

from gradipm.exact import copying
from gradipm.exact.copying import KeepsDigits
from gradipm.function_barrier import AbsentBarrier
from gradipm.problem import Constraint, Problem
from gradipm.protocols import Array, Backend, Scalar
from gradipm.sparse import Triplets

Number_co = TypeVar("Number_co", covariant=True, default=Any)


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
class Progress(KeepsDigits, Generic[Number_co]):
    """One step along the path. The errors are the schedule's own, in the scaled problem.

    `phase` is `path`, or `feasibility` or `ray` while a certificate is being sought. `step` counts
    from 0, and `mu` is the path's parameter. `objective`, `gap`, `primal_residual`,
    `dual_residual`, `gradient_calls`, `seconds` and `schedule` are named as in a `Result`.
    `attempt` counts from 0. On an attempt's first step, `note` says what is tried, and why.
    With sets that are sampled, a step is a stage, and `queries` counts their membership tests.
    """

    phase: str
    step: int
    mu: Number_co
    objective: Number_co
    gap: Number_co
    primal_residual: Number_co
    dual_residual: Number_co
    gradient_calls: int
    seconds: float
    schedule: str = "adaptive"
    attempt: int = 0
    note: str | None = None
    queries: int | None = None


@attrs.frozen(eq=False, kw_only=True)
class Farkas(KeepsDigits):
    """A proof of infeasibility: a combination of the constraints that reads `0 >= 1`.

        sum(G' z) + A' y + lower_duals - upper_duals = 0
        b.y - sum(h.z) + lower.lower_duals - upper.upper_duals + floor = 1

    Here z are the `duals` and y the `equality_duals`. Bound duals are nonnegative, and all over
    the sets `sum(z.s) >= floor`. For cones, each z is in the dual cone and `floor` is zero.
    `residual` is the norm of the first equation's error.
    """

    duals: tuple[Any, ...]
    equality_duals: Array
    lower_duals: Array
    upper_duals: Array
    floor: Scalar
    residual: Scalar


@attrs.frozen(eq=False, kw_only=True)
class Ray(KeepsDigits):
    """A proof of unboundedness: `result.x + t * direction` is feasible for every `t >= 0`.

    The objective improves by t along the way. `residual` bounds how fast the point leaves the
    equalities and the sets as t grows.
    """

    direction: Array
    residual: Scalar


@attrs.frozen(eq=False, kw_only=True)
class Result(KeepsDigits, Generic[Number_co]):
    """The outcome of a solve, in the problem's own variables and the backend's numbers.

    The duals satisfy `P x + c = sum(G' z) + A' equality_duals + bound_duals`, with the left side
    negated for a maximisation. Slacks and duals have one entry for each constraint: a vector, or
    the matrix or tuple of parts that its barrier describes.

    Copies and pickles keep every digit. A pickle leaves out the barriers, and the state for warm
    starts, that cannot be pickled.

    Attributes:
        status: What is known about the problem.
        stop_reason: Why the run ended.
        objective: In the problem's own sense, constant included. None if there is none.
        dual_objective: The dual's value, in the same sense; it bounds the optimum if the dual
            residual is zero. None if there is none.
        gap, primal_residual, dual_residual: Relative errors, measured on the data. Or None.
        gradient_calls: Every point at which the barriers were evaluated, probes included.
        hessian_products: Exact ones, from barriers that offer them.
        factorisations: Of an assembled Hessian, or of the blocks schedule's sparse system.
        seconds: The time of the solve.
        schedule: The one that gave this result. None if the run ended before one began.
        advice: Without a verdict, what went wrong and what to try.
        certificate: The proof of `infeasible` or `unbounded`.
        x: The best iterate; a feasible point if the problem is unbounded.
        slacks: A point of each set, within the primal residual of `G x + h`.
        duals, equality_duals, bound_duals: Of each constraint, equality and variable.
        history: A `Progress` for each step.
        problem, backend: What was solved, and in which numbers.
    """

    status: Status
    stop_reason: StopReason
    objective: Number_co | None
    dual_objective: Number_co | None = None
    gap: Number_co | None
    primal_residual: Number_co | None
    dual_residual: Number_co | None
    gradient_calls: int
    hessian_products: int = 0
    factorisations: int = 0
    seconds: float
    schedule: str | None = None
    advice: str | None = None
    certificate: Farkas | Ray | None = attrs.field(default=None, repr=False)
    x: Array = attrs.field(repr=False)
    slacks: tuple[Any, ...] = attrs.field(repr=False)
    duals: tuple[Any, ...] = attrs.field(repr=False)
    equality_duals: Array = attrs.field(repr=False)
    bound_duals: Array = attrs.field(repr=False)
    history: tuple[Progress[Number_co], ...] = attrs.field(repr=False)
    problem: Problem = attrs.field(repr=False)
    backend: Backend = attrs.field(repr=False)
    _trail: object = attrs.field(default=None, repr=False)
    _rates: dict[str, Scalar] | None = attrs.field(default=None, repr=False)

    def __reduce__(self) -> copying.Recipe:
        fields = copying.guarded(copying.fields_of(self), self.backend)
        trail = copying.sealed(self._trail, self.backend)
        fields |= {"problem": _picklable(self.problem), "trail": trail}
        return copying.rebuilt, (type(self), fields)

    def __deepcopy__(self, memo: dict[int, Any]) -> Result[Number_co]:
        fields = copying.guarded(copying.fields_of(self), self.backend)
        # What a run has learned never changes, so copies share it.
        del fields["trail"]
        return attrs.evolve(self, **copy.deepcopy(fields, memo))

    @property
    def variables(self) -> int:
        """The size of x."""
        return len(self.x)

    @property
    def values(self) -> dict[str, Number_co]:
        """x by name, if the problem names its variables."""
        return dict(zip(self.problem.variable_names or (), self.x, strict=False))

    @property
    def row_duals(self) -> dict[str, Number_co]:
        """By name, how fast the optimum changes with the right-hand side of each named row.

        For a constraint's row `g.x + h`, that side is -h. Rows that share a name, as
        the two sides of a range do, add up.
        """
        if self._rates is not None:
            return dict(self._rates)
        problem, rates = self.problem, dict[str, Scalar]()
        row_names = (constraint.row_names for constraint in problem.constraints)
        groups = zip(
            (problem.equality_names, *row_names), (self.equality_duals, *self.duals), strict=False
        )
        with self.backend.activate(0):
            for names, duals in groups:
                for name, dual in zip(names or (), duals, strict=False):
                    rates[name] = rates.get(name, 0) + (-dual if problem.maximize else dual)
        return rates


def _picklable(problem: Problem) -> Problem:
    """The problem, with a stand-in for each constraint that holds a lambda or the like."""
    if copying.can_pickle(problem):
        return problem
    constraints = list(problem.constraints)
    for index, old in enumerate(constraints):
        if not copying.can_pickle(old):
            absent = AbsentBarrier(
                f"{problem.describe(index)} could not be pickled with the result; "
                "solve the original problem"
            )
            G = old.G if copying.can_pickle(old.G) else Triplets.empty(*old.G.shape)  # type: ignore[union-attr]
            constraints[index] = Constraint(
                absent, G, old.h, name=old.name, row_names=old.row_names
            )
    return attrs.evolve(problem, constraints=constraints)

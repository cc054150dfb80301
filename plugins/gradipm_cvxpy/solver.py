"""The solver class that CVXPY calls."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

import gradipm
from gradipm import Array, Result, Status, StopReason
from gradipm_cvxpy.hermitian import Folded
from gradipm_cvxpy.membership import SetConstraint
from gradipm_cvxpy.translation import dual_vector, to_problem, with_quadratic, with_sets

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.NEAR_OPTIMAL: settings.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}
_CARRIERS = "gradipm_carriers"
_CITATION = """@misc{vladu2023gradient,
  author = {Adrian Vladu},
  title = {Interior Point Methods with a Gradient Oracle},
  year = {2023},
  eprint = {2304.04550},
  archivePrefix = {arXiv}
}"""


@attrs.frozen(eq=False)
class _Solved:
    result: Result
    x: Array
    duals: Array
    """Zero before the first iterate, as x is. CVXPY 1.9.0 cannot do without them."""
    rows: Array
    shape: object
    options: dict[str, Any]

    def can_start(self, rows: Array, shape: object, options: dict[str, Any]) -> bool:
        """The blocks schedule keeps its ordering even if the matrices' values change."""
        deciding = ("backend", "digits", "tol")
        return (
            self.result.schedule == "blocks"
            and "warm_start" not in options
            and np.array_equal(self.rows, rows)
            and self.shape == shape
            and all(self.options.get(name) == options.get(name) for name in deciding)
        )


class GradIPM(ConicSolver):
    """Takes the options of `gradipm.solve`, here or as keywords of `problem.solve`.

    `problem.solver_stats.extra_stats` is the `gradipm.Result`.
    """

    # With SvecPSD in place of PSD, CVXPY symmetrises the matrices itself.
    SUPPORTED_CONSTRAINTS: Any = [Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D, PowConeND]  # noqa: RUF012
    PSD_TRIANGLE_KIND: Any = TriangleKind.UPPER
    PSD_SQRT2_SCALING: Any = True
    EXP_CONE_ORDER: Any = [0, 1, 2]  # noqa: RUF012

    memberships: Sequence[SetConstraint] = ()
    """The sets that `gradipm_cvxpy.solve` has stated as inequalities."""

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled problem, and our last result, only for an equal solver."""
        return (
            type(other) is type(self)
            and other.options.keys() == self.options.keys()
            and all(_is_same(other.options[name], value) for name, value in self.options.items())
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "GRADIPM"

    def import_solver(self) -> None:
        """This module has imported it already."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: object) -> str:
        return _CITATION

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        # The gap is relative to the objective, so the solver must know its constant.
        data, inverse_data = super().apply(problem)  # type: ignore[no-untyped-call]
        rows, start = {}, 0
        for constraint in inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]:
            rows[constraint.id] = slice(start, start := start + constraint.size)
        data[_CARRIERS] = [(member, rows[member.carrier.id]) for member in self.memberships]
        return data | {settings.OFFSET: float(inverse_data[settings.OFFSET])}, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, _Solved] | None = None,
    ) -> _Solved:
        options = {"verbose": bool(verbose), **self.options, **(solver_opts or {})}
        options.pop("use_quad_obj", None)
        A, b, carriers = data[settings.A], data[settings.B], data.get(_CARRIERS, ())
        offset = data.get(settings.OFFSET, 0)
        finite = offset if np.isfinite(offset) else 0
        problem, kept = to_problem(data[settings.C], A, b, data[self.DIMS], finite, carriers)
        problem = with_sets(problem, A, b, carriers)
        if settings.P in data:
            problem = with_quadratic(problem, data[settings.P])
        earlier = (solver_cache or {}).get(self.name()) if warm_start else None
        folded = Folded.of(problem)
        if earlier is not None and earlier.can_start(kept, folded.shape, options):
            result = gradipm.solve(folded.problem, **options, warm_start=earlier.result)
        else:
            result = gradipm.solve(folded.problem, **options)
        result = folded.unfolded(result)
        has_duals = result.gap is not None or result.status is Status.INFEASIBLE
        solved = _Solved(
            result,
            np.asarray(result.x, dtype=np.float64),
            dual_vector(result, kept, len(b), carriers) if has_duals else np.zeros(len(b)),
            kept,
            folded.shape,
            options,
        )
        if solver_cache is not None:
            solver_cache[self.name()] = solved
        return solved

    def invert(self, solution: _Solved, inverse_data: Any) -> Solution:
        result = solution.result
        statistics = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: len(result.history),
            settings.EXTRA_STATS: result,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(solution.duals, extract_dual_value, constraints)
        if (status := _status(result)) == settings.SOLVER_ERROR:
            # CVXPY would raise this too, but without the advice, and keep no result to read it in.
            raise SolverError(f"Solver '{self.name()}' failed: {result.advice}")
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        # Before the first iterate x is zero, and the objective only its constant.
        value = float(result.objective or 0) + inverse_data[settings.OFFSET]
        value -= 0 if result.objective is None else float(result.problem.offset)
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, statistics)


def _is_same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, str | int | float) and first == second)


def _status(result: Result) -> str:
    if result.status in _STATUSES:
        return _STATUSES[result.status]
    if result.stop_reason is StopReason.STALLED:
        return settings.SOLVER_ERROR
    return settings.USER_LIMIT

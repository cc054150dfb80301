"""`solve` and `minimize`."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypeVar, Unpack, overload

import attrs
import numpy as np

from gradipm.abilities import faster_way
from gradipm.choices import choose_backend, choose_schedule, choose_workers
from gradipm.engine.budget import Budget, Stopped, reason_of
from gradipm.engine.conclusion import conclude, not_started
from gradipm.engine.data.stacking import stack
from gradipm.engine.driver import drive
from gradipm.engine.monitor import Monitor
from gradipm.engine.verify.evidence import Evidence
from gradipm.engine.verify.verifier import Verifier
from gradipm.errors import DataWarning, InputError
from gradipm.limits import naming_memory_errors, timed_by
from gradipm.methods.attempts import Attempts
from gradipm.methods.starts import Starts
from gradipm.options import Keywords, Options, lists_options, options_of
from gradipm.problem import Constraint, Problem, Vector
from gradipm.protocols import Backend, Barrier, LinearAlgebraBackend, Real
from gradipm.report.export import exported
from gradipm.report.progress import ProgressTable
from gradipm.result import Progress, Result

Number = TypeVar("Number")
_Float64: TypeAlias = Literal["numpy", "lowrank"] | None


@overload
def solve(
    problem: Problem, *, backend: _Float64 = None, digits: None = None, **keywords: Unpack[Keywords]
) -> Result[float]: ...
@overload
def solve(
    problem: Problem,
    *,
    backend: LinearAlgebraBackend[Number],
    digits: None = None,
    **keywords: Unpack[Keywords],
) -> Result[Number]: ...
@overload
def solve(
    problem: Problem,
    *,
    backend: str | None = None,
    digits: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result[Real]: ...
@overload
def solve(
    problem: Problem,
    *,
    backend: str | Backend | None,
    digits: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result: ...
@lists_options
def solve(problem: Problem, **keywords: Any) -> Result:
    """Solve the problem. Bad input raises InputError, and a faulty barrier PluginError."""
    if not isinstance(problem, Problem):
        kind = type(problem)
        name = f"{kind.__module__.partition('.')[0]}.{kind.__name__}".removeprefix("builtins.")
        raise InputError(
            f"solve takes a Problem of gradipm, not {name}; gradipm.read reads a file, and "
            "gradipm_cvxpy.solve takes CVXPY's problems"
        )
    with naming_memory_errors("the solve"):
        result = _solve(problem, options_of(keywords))
    return exported(result, result.backend)


@overload
def minimize(
    c: Vector,
    barrier: Barrier,
    *,
    backend: _Float64 = None,
    digits: None = None,
    **keywords: Unpack[Keywords],
) -> Result[float]: ...
@overload
def minimize(
    c: Vector,
    barrier: Barrier,
    *,
    backend: LinearAlgebraBackend[Number],
    digits: None = None,
    **keywords: Unpack[Keywords],
) -> Result[Number]: ...
@overload
def minimize(
    c: Vector,
    barrier: Barrier,
    *,
    backend: str | None = None,
    digits: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result[Real]: ...
@overload
def minimize(
    c: Vector,
    barrier: Barrier,
    *,
    backend: str | Backend | None,
    digits: int | None = None,
    **keywords: Unpack[Keywords],
) -> Result: ...
@lists_options
def minimize(c: Vector, barrier: Barrier, **keywords: Any) -> Result:
    """Minimise `c.x` with x in the barrier's set."""
    with naming_memory_errors("the solve"):
        result = _solve(Problem(c, Constraint(barrier)), options_of(keywords), is_one_set=True)
    return exported(result, result.backend)


def _solve(problem: Problem, options: Options, *, is_one_set: bool = False) -> Result:
    backend, schedule = choose_backend(problem, options), choose_schedule(options)
    workers = choose_workers(options, backend)
    watchers: list[Callable[[Progress], object]] = []
    if options.verbose:
        watchers.append(ProgressTable(sys.stderr, faster_way(backend)))
    if (callback := options.callback) is not None:
        watchers.append(lambda progress: callback(exported(progress, backend)))

    # Overflow and NaN are met on the way to a stall or a clear error, and are handled there.
    with backend.activate(problem.variables), np.errstate(all="ignore"):
        # The clock starts here, since a backend may first have waited for another thread.
        budget = Budget(options.time_limit, options.call_limit)
        try:
            with timed_by(budget.check_time):
                data, layout = stack(problem, backend, budget, options.gradient_only)
        except (Stopped, KeyboardInterrupt) as stop:
            return not_started(problem, backend, budget, reason_of(stop))
        data = attrs.evolve(data, sets=attrs.evolve(data.sets, workers=workers))
        # If x itself is in a set that is no cone, that set's interior point is a good start.
        hint = data.sets.interior if is_one_set and not data.sets.in_cone.all() else None
        evidence = Evidence(Verifier(data, layout, backend.number(options.tol)))
        monitor = Monitor(budget, -1 if problem.maximize else 1, watchers)
        attempts = Attempts(evidence, monitor, options, schedule, Starts.of(data, options, hint))
        with timed_by(budget.check_time):
            ending = drive(attempts, evidence, monitor)
        result, warning = conclude(evidence, ending, monitor)
    if warning:
        warnings.warn(warning, DataWarning, stacklevel=3)
    return result

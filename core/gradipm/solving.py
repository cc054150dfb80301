"""`solve` and `minimize`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, Unpack

import attrs
import numpy as np

from gradipm.abilities import is_cone
from gradipm.choices import choose_backend, choose_follower
from gradipm.engine import answer
from gradipm.engine.budget import Budget, Stopped
from gradipm.engine.driver import Search
from gradipm.engine.model import Model, build_model
from gradipm.engine.monitor import Monitor
from gradipm.engine.reduction import reduce
from gradipm.engine.sets import interior_point
from gradipm.errors import InputError
from gradipm.exact import exact_vector
from gradipm.options import Keywords, Options
from gradipm.problem import Constraint, Problem
from gradipm.progress import ProgressTable
from gradipm.protocols import Array, Barrier
from gradipm.result import Progress, Result, Status, StopReason


def solve(problem: Problem, **keywords: Unpack[Keywords]) -> Result:
    """Solve the problem. The keywords are the fields of `gradipm.Options`."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a Problem, not {type(problem).__name__}; gradipm.read reads a file"
        )
    return _solve(problem, _options(keywords))


def minimize(c: object, barrier: Barrier, **keywords: Unpack[Keywords]) -> Result:
    """Minimise `c.x` with x in the barrier's set. The keywords are those of `solve`."""
    problem, options = Problem(c, Constraint(barrier)), _options(keywords)
    if options.start is None and not is_cone(barrier):
        backend = choose_backend(problem, options)
        with backend.activate(problem.variables):
            start = interior_point(barrier, backend, problem.describe(0))
        options = attrs.evolve(options, start=start)
    return _solve(problem, options)


def _options(keywords: Any) -> Options:
    known = attrs.fields_dict(Options)
    for name in keywords:
        if name not in known:
            raise InputError(f"unknown option {name!r}; the known ones are {', '.join(known)}")
    return Options(**keywords)


def _solve(problem: Problem, options: Options) -> Result:
    backend, follower = choose_backend(problem, options), choose_follower(options)
    budget = Budget(options.time_limit, options.call_limit)
    watchers: list[Callable[[Progress], object]] = []
    if options.verbose:
        watchers.append(ProgressTable(sys.stderr))
    if options.callback is not None:
        watchers.append(options.callback)

    # Overflow and NaN are met on the way to a stall or a clear error, and are handled there.
    with backend.activate(problem.variables), np.errstate(all="ignore"):
        model = build_model(problem, backend, budget)
        start = _start(model, options.start)
        reduction = reduce(model, start)
        monitor = Monitor(budget, model.sense, watchers)
        search = Search(reduction, follower, monitor, backend.number(options.tol))
        reason = StopReason.STALLED
        try:
            search.run(is_feasible=start is not None)
        except Stopped as stop:
            reason = stop.reason
        except KeyboardInterrupt:
            reason = StopReason.INTERRUPTED
        return _result(search, reason)


def _start(model: Model, start: object) -> Array | None:
    if start is None:
        return None
    x = exact_vector(start, "start")
    if len(x) != model.problem.variables:
        raise InputError(f"start has {len(x)} entries, but c has {model.problem.variables}")
    return model.backend.array(x)


def _result(search: Search, reason: StopReason) -> Result:
    model, budget = search.reduction.model, search.monitor.budget
    status, best = search.outcome()
    assert best is not None
    lower, upper = answer.bound_duals(model, best.z, best.multipliers)
    return Result(
        status=status,
        stop_reason=StopReason.CONVERGED if status is Status.OPTIMAL else reason,
        objective=best.errors.objective * model.sense,
        gap=best.errors.gap,
        primal_residual=best.errors.primal_residual,
        dual_residual=best.errors.dual_residual,
        gradient_calls=budget.gradient_calls,
        seconds=budget.seconds,
        x=best.x,
        slacks=answer.by_constraint(model, best.slack, dual=False),
        duals=answer.by_constraint(model, best.z, dual=True),
        equality_duals=answer.equality_duals(model, best.multipliers),
        bound_duals=lower - upper,
        history=tuple(search.monitor.history),
        problem=model.problem,
        backend=model.backend,
    )

"""`solve` and `minimize`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, Unpack

import attrs
import numpy as np

from gradipm.abilities import is_cone
from gradipm.choices import choose_backend, choose_follower
from gradipm.conclusion import conclude, not_started
from gradipm.engine.budget import Budget, Stopped
from gradipm.engine.driver import Search
from gradipm.engine.group import interior_point
from gradipm.engine.model import Model, build_model
from gradipm.engine.monitor import Monitor
from gradipm.engine.reduction import reduce
from gradipm.engine.warm import Trail
from gradipm.errors import InputError
from gradipm.exact import exact_vector
from gradipm.options import Keywords, Options
from gradipm.problem import Constraint, Problem
from gradipm.progress import ProgressTable
from gradipm.protocols import Array, Barrier
from gradipm.result import Progress, Result, StopReason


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
        search, reason = None, StopReason.STALLED
        try:
            model = build_model(problem, backend, budget, options.gradient_only)
            start, earlier = _start(model, options.start), _trail(model, options.warm_start)
            reduction = reduce(model, start, earlier.scaling if earlier else None)
            monitor = Monitor(budget, model.sense, watchers)
            search = Search(reduction, follower, monitor, backend.number(options.tol))
            search.run(is_feasible=start is not None, earlier=earlier)
        except Stopped as stop:
            reason = stop.reason
        except KeyboardInterrupt:
            reason = StopReason.INTERRUPTED
        if search is None:
            return not_started(problem, backend, budget)
        return conclude(search, reason, options.tol)


def _start(model: Model, start: object) -> Array | None:
    if start is None:
        return None
    x = exact_vector(start, "start")
    if len(x) != model.problem.variables:
        raise InputError(f"start has {len(x)} entries, but c has {model.problem.variables}")
    return model.backend.array(x)


def _trail(model: Model, earlier: object) -> Trail | None:
    if earlier is None:
        return None
    if not isinstance(earlier, Result):
        raise InputError(f"warm_start must be a Result, not {type(earlier).__name__}")
    if earlier._trail is not None:
        earlier._trail.check_fits(model)
    return earlier._trail

"""How accurate a checked solution each number of digits allows."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import closing
from fractions import Fraction
from itertools import product
from typing import Any, Protocol, TypeAlias

import numpy as np

from gradipm.choices import named_backend
from gradipm.engine.vectors import digits_of
from gradipm.errors import InputError, executor_failure
from gradipm.exact.copying import can_pickle
from gradipm.problem import Problem
from gradipm.protocols import Backend, LinearAlgebraBackend
from gradipm.report.plotting import log10
from gradipm.solving import solve
from gradipm.studies.families import FAMILIES, unless_interrupted
from gradipm.studies.progress_bar import ProgressBar
from gradipm.studies.study import Study

Row: TypeAlias = dict[str, Any]
# A backend's label, its working digits, and itself.
Setting: TypeAlias = tuple[str, int, Backend]


class Executor(Protocol):
    """What a `concurrent.futures.Executor` and a Dask client share."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def precision(
    problem: Problem | None = None,
    *,
    digits: Sequence[int] = (10, 16, 24, 32, 48, 64, 96),
    backend: str | Backend | Sequence[str | Backend] = "mpmath",
    seed: int = 0,
    verbose: bool = False,
    executor: Executor | None = None,
) -> Study:
    """Ask for all the digits that there are, and see how many the final check confirms.

    Without a problem, it studies a small linear and a small semidefinite program. `backend` is a
    name or an object, or several. An object, or a name whose precision is fixed, runs once; the
    others run at each of `digits`. An `executor`, such as a process pool, takes the runs.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must have a submit method, as a pool has, not be {executor!r}")
    problems = {"given": problem} if problem else {k: make(5, seed) for k, make in FAMILIES.items()}
    is_several = isinstance(backend, Sequence) and not isinstance(backend, str)
    chosen: Any = backend if is_several else [backend]
    settings = [setting for one in chosen for setting in _settings(one, digits)]
    runs = [(name, problems[name], *setting) for name, setting in product(problems, settings)]
    rows, bar = list[Row](), ProgressBar(verbose)
    with closing(_measured(runs, executor)) as measured:
        for name, _, label, working, _ in runs:
            bar.update(len(rows) / len(runs), f"{name}, {label}, {working} digits")
            rows.append(next(measured))
    bar.update(1, "done")
    lines = dict.fromkeys((row["problem"], row["backend"]) for row in rows)
    labels = [_label(one) for one in chosen]
    asked = {"digits": list(digits), "backend": labels if is_several else labels[0], "seed": seed}
    return Study("precision", asked, rows, [_fit(*line, rows) for line in lines])


def _label(backend: str | Backend) -> str:
    return backend if isinstance(backend, str) else type(backend).__name__


def _settings(backend: str | Backend, digits: Sequence[int]) -> list[Setting]:
    label = _label(backend)
    if isinstance(backend, str):
        backend = named_backend(label)
        if _has_free_digits(label, backend):
            return [(label, working, named_backend(label, working)) for working in digits]
    elif isinstance(backend, type) or not isinstance(backend, LinearAlgebraBackend):
        raise InputError(f"backend must be a name or a LinearAlgebraBackend, not {backend!r}")
    with backend.activate(0):
        return [(label, digits_of(backend.epsilon, backend), backend)]


def _has_free_digits(name: str, default: Backend) -> bool:
    with default.activate(0):
        more = digits_of(default.epsilon, default) + 10
    try:
        return bool(named_backend(name, more).epsilon != default.epsilon)
    except InputError:
        return False


def _measured(runs: list[Any], executor: Executor | None) -> Generator[Row, None, None]:
    """In the order of the runs. An error or Ctrl-C cancels those that have not begun."""
    if executor is None:
        yield from (_run(*run) for run in runs)
        return
    # A process pool can hang at its shutdown if a task failed to pickle.
    if isinstance(executor, ProcessPoolExecutor) and not can_pickle(runs):
        raise InputError(
            "the problem or a backend cannot be pickled for a process pool; define functions and "
            "classes at the top of a module, or use Dask"
        )
    futures = []
    try:
        futures += [executor.submit(_run, *run) for run in runs]
        yield from (future.result() for future in futures)
    except BrokenExecutor as error:
        raise executor_failure(error) from error
    finally:
        for future in futures:
            future.cancel()


def _run(name: str, problem: Problem, label: str, working: int, backend: Backend) -> Row:
    tol = Fraction(1, 10 ** max(working - 1, 1))
    run = solve(problem, schedule="adaptive", backend=backend, tol=tol, warm_up=False)
    result = unless_interrupted(run)
    errors: Any = result.gap, result.primal_residual, result.dual_residual
    with backend.activate(0):
        reached = None if result.gap is None else -log10(max(*errors, backend.epsilon), backend)
    return {
        "problem": name,
        "backend": label,
        "digits": working,
        "status": str(result.status),
        "digits_reached": reached,
        "gradient_calls": result.gradient_calls,
        "seconds": result.seconds,
    }


def _fit(name: str, label: str, rows: list[Row]) -> Row:
    """The line `digits = slope * digits_reached + offset`."""
    own = [row for row in rows if (row["problem"], row["backend"]) == (name, label)]
    points = {row["digits_reached"]: row["digits"] for row in own if row["digits_reached"]}
    line = (
        np.polyfit(list(points), list(points.values()), 1).tolist()
        if len(points) > 1
        else [None] * 2
    )
    return {"problem": name, "backend": label, "digits_per_digit": line[0], "offset": line[1]}

"""Turns the options' names into objects, or refuses a combination with the reason."""

import math
from fractions import Fraction

from gradipm.engine.data.workers import Workers
from gradipm.engine.learned.centre import Stepper
from gradipm.engine.learned.schedule import LearnedSchedule
from gradipm.engine.schedule import Schedule
from gradipm.engine.vectors import digits_of
from gradipm.errors import InputError, PluginError
from gradipm.hooks import Needs
from gradipm.options import Options
from gradipm.problem import Problem
from gradipm.protocols import Backend, LinearAlgebraBackend
from gradipm.registry import installed
from gradipm.report.progress import scientific


def decimal_digits(tol: Fraction) -> int:
    return math.ceil(math.log10(tol.denominator) - math.log10(tol.numerator) - 1e-9)


def choose_backend(problem: Problem, options: Options) -> Backend:
    equalities = 0 if problem.b is None else len(problem.b)
    return backend_for(max(problem.variables - equalities, 0), options)


def backend_for(unknowns: int, options: Options) -> Backend:
    needs = Needs(unknowns, options.digits, decimal_digits(options.tol))
    backend: object = options.backend
    if backend is None or isinstance(backend, str):
        backend = _create(backend, needs)
    elif isinstance(backend, type) or not isinstance(backend, LinearAlgebraBackend):
        raise InputError(f"backend must be a name or a LinearAlgebraBackend, not {backend!r}")
    elif options.digits is not None:
        raise InputError("digits goes with a backend's name; a backend object has its own")
    if backend.number(options.tol) < backend.epsilon:
        raise InputError(
            f"tol is below this backend's epsilon of {scientific(backend.epsilon)}; give a tol of "
            f"about 1e-{max(digits_of(backend.epsilon, backend) // 2, 1)}, or use the "
            f"mpmath backend with about {2 * needs.tolerance_digits + 10} digits"
        )
    return backend


def named_backend(name: str | None, digits: int | None = None) -> Backend:
    """A registered backend, or the default one, for small arrays."""
    return _create(name, Needs(0, digits))


def as_backend(backend: Backend | str | None) -> Backend:
    return named_backend(backend) if backend is None or isinstance(backend, str) else backend


def _create(name: str | None, needs: Needs) -> Backend:
    if name is None:
        known = installed().of_kind("backend")
        name = max(known, key=lambda candidate: known[candidate].suitability(needs), default="")
    backend = installed().find("backend", name).create(needs)
    if not isinstance(backend, LinearAlgebraBackend):
        raise PluginError(f"the backend {name!r} made {backend!r}, not a LinearAlgebraBackend")
    return backend


def choose_schedule(options: Options) -> Schedule:
    """The one that is named, or else the adaptive one."""
    schedule, preconditioner = options.schedule or "adaptive", options.preconditioner
    name = schedule if isinstance(schedule, str) else type(schedule).__name__.lower()
    if isinstance(schedule, str):
        schedule = installed().find("schedule", schedule)
    if isinstance(schedule, type) or not isinstance(schedule, Schedule | Stepper):
        raise InputError(f"schedule must be a name or a Paper, not {schedule!r}")
    if isinstance(schedule, Schedule):
        if preconditioner is not None:
            raise InputError(f"the {name} schedule learns no preconditioner; leave one of them out")
        return schedule
    if preconditioner is None or isinstance(preconditioner, str):
        preconditioner = installed().find("preconditioner", preconditioner or "excentricity")
    if not callable(preconditioner):
        raise InputError(
            "preconditioner must be a name or a function of (diagonal, backend), "
            f"not {preconditioner!r}"
        )
    return LearnedSchedule(name, schedule, preconditioner)


def choose_workers(options: Options, backend: Backend) -> Workers | None:
    if (executor := options.executor) is None:
        return None
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if backend.zeros(0).dtype == object:
        raise InputError(
            "an executor needs a backend on NumPy's floats, since its workers would not compute "
            "with this backend's digits"
        )
    return Workers(executor, options.probes_at_once)

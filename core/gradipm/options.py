"""The options of a solve."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable
from concurrent.futures import Executor
from fractions import Fraction
from typing import Any, Literal, NewType, TypeAlias, TypedDict, TypeVar

import attrs

from gradipm.engine.learned.centre import Stepper
from gradipm.errors import InputError
from gradipm.exact import finite_number
from gradipm.protocols import Backend, PreconditionerFactory
from gradipm.result import Progress, Result

Function = TypeVar("Function", bound=Callable[..., object])

# Marks, for a type checker, a plugin's schedule or a name that is known only at run time.
ScheduleName = NewType("ScheduleName", str)
_Schedule: TypeAlias = Literal["blocks", "adaptive", "paper"] | ScheduleName | Stepper | None


class Keywords(TypedDict, total=False):
    """The options as keyword arguments, without the two that decide the result's number type."""

    tol: object
    preconditioner: str | PreconditionerFactory | None
    schedule: _Schedule
    gradient_only: bool
    time_limit: float | None
    call_limit: int | None
    # With a number type for each overload, any lambda would make mypy forget the result's.
    callback: Callable[[Progress], object] | None
    verbose: bool
    start: object
    warm_start: Result | None
    warm_up: bool
    executor: Executor | None
    probes_at_once: int


def lists_options(function: Function) -> Function:
    """Make `help` show the options beside a function that takes them."""
    _, title, options = inspect.cleandoc(Options.__doc__ or "").partition("Options:")
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\n{title}{options}"
    return function


def _tolerance(value: object) -> Fraction:
    tol = finite_number(value, "tol")
    if not 0 < tol < 1:
        is_underflow = isinstance(value, float) and not tol
        hint = '; below 1e-308, give it as a string such as "1e-400"' if is_underflow else ""
        raise InputError(f"tol must lie between 0 and 1, not {value}{hint}")
    return tol


def _at_least(least: int, kind: Any, noun: str) -> Callable[[object, Any, Any], None]:
    def validate(_: object, field: attrs.Attribute[object], value: Any) -> None:
        is_valid = isinstance(value, kind) and value >= least
        if value is not None and not is_valid:
            raise InputError(f"{field.name} must be {noun} of at least {least}, not {value!r}")

    return validate


@attrs.frozen(eq=False, kw_only=True)
class Options:
    """The keyword arguments of `solve` and `minimize`.

    Options:
        tol: The bound on the relative gap and residuals that earns `optimal`; 1e-7 by default.
        backend: A registered name or an object. None picks one for the problem and `digits`.
        digits: Decimal digits, for a backend that lets them be chosen.
        preconditioner: How curvature is learned: a name, or a function of (diagonal, backend).
            Naming one selects the adaptive schedule, whose default is "excentricity".
        schedule: "blocks", "adaptive", "paper" or a `gradipm.theory.Paper`. By default, the
            one that should be fastest. For a type checker, wrap any other string in
            `gradipm.ScheduleName`.
        gradient_only: Ignore whatever the barriers know of their Hessians.
        time_limit: Stop after this many seconds, with the best iterate.
        call_limit: Stop after this many gradient calls, with the best iterate.
        callback: Gets a `Progress` after each step; a true result stops the run.
        verbose: Print the progress table to stderr.
        start: An x strictly inside every set and bound. Iterates then stay feasible.
        warm_start: The result of a problem that differs only in c, h, b or the bounds' values.
            It may come from any backend.
        warm_up: With more than 20 digits, take the early steps in float64; true by default.
        executor: A `concurrent.futures.Executor`, on which probes of a costly gradient run side
            by side.
        probes_at_once: How many the adaptive schedule gives it at a time; 8 by default.
    """

    tol: Fraction = attrs.field(default=Fraction("1e-7"), converter=_tolerance)
    backend: str | Backend | None = None
    digits: int | None = attrs.field(
        default=None, validator=_at_least(1, numbers.Integral, "a whole number")
    )
    preconditioner: str | PreconditionerFactory | None = None
    schedule: _Schedule = None
    gradient_only: bool = False
    time_limit: float | None = attrs.field(
        default=None, validator=_at_least(0, numbers.Real, "a number")
    )
    call_limit: int | None = attrs.field(
        default=None, validator=_at_least(0, numbers.Integral, "a whole number")
    )
    callback: Callable[[Progress], object] | None = None
    verbose: bool = False
    start: object = None
    warm_start: Result | None = None
    warm_up: bool = True
    executor: Executor | None = None
    probes_at_once: int = attrs.field(
        default=8, validator=_at_least(1, numbers.Integral, "a whole number")
    )


def options_of(keywords: Any) -> Options:
    known = attrs.fields_dict(Options)
    for name in keywords:
        if name not in known:
            raise InputError(f"unknown option {name!r}; the known ones are {', '.join(known)}")
    return Options(**keywords)

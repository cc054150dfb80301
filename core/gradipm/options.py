"""The options of a solve."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypedDict

import attrs

from gradipm.errors import InputError
from gradipm.exact import finite_number
from gradipm.protocols import Backend, PreconditionerFactory
from gradipm.result import Progress, Result

if TYPE_CHECKING:
    from gradipm.engine.schedule import Schedule


class Keywords(TypedDict, total=False):
    """The keyword arguments of `solve` and `minimize`, which `Options` describes."""

    tol: object
    backend: str | Backend | None
    digits: int | None
    preconditioner: str | PreconditionerFactory
    schedule: str | Schedule
    gradient_only: bool
    time_limit: float | None
    call_limit: int | None
    callback: Callable[[Progress], object] | None
    verbose: bool
    start: object
    warm_start: Result | None


def _tolerance(value: object) -> Fraction:
    tol = finite_number(value, "tol")
    if not 0 < tol < 1:
        hint = "" if tol else '; below 1e-308, give it as a string such as "1e-400"'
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
    tol: Fraction = attrs.field(default=Fraction("1e-7"), converter=_tolerance)
    """The bound on the relative gap and residuals that earns `optimal`."""
    backend: str | Backend | None = None
    """A registered name or an object. None picks one that suits the problem and `digits`."""
    digits: int | None = attrs.field(
        default=None, validator=_at_least(1, numbers.Integral, "a whole number")
    )
    """Decimal digits, for a backend that lets them be chosen."""
    preconditioner: str | PreconditionerFactory = "excentricity"
    schedule: str | Schedule = "adaptive"
    gradient_only: bool = False
    """Ignore the barriers' exact Hessian products."""
    time_limit: float | None = attrs.field(
        default=None, validator=_at_least(0, numbers.Real, "a number")
    )
    call_limit: int | None = attrs.field(
        default=None, validator=_at_least(0, numbers.Integral, "a whole number")
    )
    callback: Callable[[Progress], object] | None = None
    """Called after each step along the path; a true result stops the run."""
    verbose: bool = False
    """Print the progress table to stderr."""
    start: object = None
    """An x strictly inside every set and bound. Iterates then stay feasible."""
    warm_start: Result | None = None
    """The result of a problem that differs only in c, h, b or the bounds' values."""

"""The hooks through which plugins, built-in ones too, offer what they have.

Each returns a mapping from names to objects. Hooks only collect: the engine never calls one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol

import attrs
import pluggy

from gradipm.engine.learned.centre import Stepper
from gradipm.engine.schedule import Schedule
from gradipm.problem import Problem
from gradipm.protocols import Backend, Barrier, PreconditionerFactory

hookspec = pluggy.HookspecMarker("gradipm")
hookimpl = pluggy.HookimplMarker("gradipm")


@attrs.frozen
class Needs:
    """What a solve asks of a backend.

    Attributes:
        variables: Their number, less one for each equality.
        digits: The digits that the user asked for, if any.
        tolerance_digits: About `-log10(tol)`.
    """

    variables: int
    digits: int | None = None
    tolerance_digits: int = 7


@attrs.frozen
class BackendPlugin:
    """What the hook `gradipm_backends` offers under a name.

    Attributes:
        create: Makes the backend, or raises InputError with the reason if it cannot meet the needs.
        suitability: With no backend named, the highest positive score wins.
    """

    create: Callable[[Needs], Backend]
    suitability: Callable[[Needs], float] = lambda needs: 0


@attrs.frozen
class BarrierPlugin:
    """What the hook `gradipm_barriers` offers under a name.

    Attributes:
        create: Makes the barrier. Usually its class.
        example: Makes a small instance, for `gradipm check`.
    """

    create: Callable[..., Barrier]
    example: Callable[[], Barrier]


class Reader(Protocol):
    def __call__(self, path: Path, /, *, relax: bool) -> Problem:
        """Read the file or raise InputError. With `relax`, drop integer declarations."""


@attrs.frozen
class FormatPlugin:
    """What the hook `gradipm_formats` offers under a name.

    Attributes:
        read: `read(path, *, relax)` returns a Problem, or raises InputError.
        extensions: In lower case, with the dot.
        write: Optional. `write(problem)` returns the file's text, or raises InputError.
    """

    read: Reader
    extensions: tuple[str, ...]
    write: Callable[[Problem], str] | None = None


@hookspec
def gradipm_barriers() -> Mapping[str, BarrierPlugin]:
    raise NotImplementedError


@hookspec
def gradipm_backends() -> Mapping[str, BackendPlugin]:
    raise NotImplementedError


@hookspec
def gradipm_preconditioners() -> Mapping[str, PreconditionerFactory]:
    raise NotImplementedError


@hookspec
def gradipm_schedules() -> Mapping[str, Schedule | Stepper]:
    raise NotImplementedError


@hookspec
def gradipm_formats() -> Mapping[str, FormatPlugin]:
    raise NotImplementedError

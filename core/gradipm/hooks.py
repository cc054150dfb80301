"""The hooks through which plugins, built-in ones too, offer what they have.

Each returns a mapping from names to objects. Hooks only collect: the engine never calls one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import attrs
import pluggy

from gradipm.problem import Problem
from gradipm.protocols import Backend, Barrier, PreconditionerFactory

if TYPE_CHECKING:
    from gradipm.engine.schedule import Schedule

hookspec = pluggy.HookspecMarker("gradipm")
hookimpl = pluggy.HookimplMarker("gradipm")


@attrs.frozen
class Needs:
    """What a solve asks of a backend."""

    variables: int
    """Less one for each equality."""
    digits: int | None = None
    """The digits that the user asked for, if any."""
    tolerance_digits: int = 7
    """About `-log10(tol)`."""


@attrs.frozen
class BackendPlugin:
    create: Callable[[Needs], Backend]
    """Raises InputError, with the reason, if the backend cannot meet the needs."""
    suitability: Callable[[Needs], float] = lambda needs: 0
    """With no backend named, the highest positive score wins."""


@attrs.frozen
class BarrierPlugin:
    create: Callable[..., Barrier]
    """Usually the barrier's class."""
    example: Callable[[], Barrier]
    """Makes a small instance."""


class Reader(Protocol):
    def __call__(self, path: Path, /, *, relax: bool) -> Problem:
        """Read the file or raise InputError. With `relax`, drop integer declarations."""


@attrs.frozen
class FormatPlugin:
    read: Reader
    extensions: tuple[str, ...]
    """In lower case, with the dot."""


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
def gradipm_schedules() -> Mapping[str, Schedule]:
    raise NotImplementedError


@hookspec
def gradipm_formats() -> Mapping[str, FormatPlugin]:
    raise NotImplementedError

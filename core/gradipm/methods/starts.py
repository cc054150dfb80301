"""What the options say about where to start, checked against the data."""

from __future__ import annotations

import attrs

from gradipm.engine.claims import WarmStart
from gradipm.engine.conclusion import KeptForWarmStart
from gradipm.engine.data.data import Data
from gradipm.engine.presolve.model import Model
from gradipm.engine.schedule import Task
from gradipm.engine.vectors import (
    ROUNDINGS,
    converted,
    have_same_numbers,
    is_finite,
    is_wide,
    largest,
)
from gradipm.errors import InputError
from gradipm.exact import exact_vector
from gradipm.options import Options
from gradipm.protocols import Array, Backend, Scalar
from gradipm.result import Result, Status


@attrs.frozen(eq=False)
class Starts:
    """The fields are those of a `Task`."""

    start: Array | None
    hint: Array | None
    guess: Array | None
    warm: KeptForWarmStart | None

    @classmethod
    def of(cls, data: Data, options: Options, hint: Array | None) -> Starts:
        earlier = options.warm_start
        if not isinstance(earlier, Result | None):
            raise InputError(f"warm_start must be a Result, not {type(earlier).__name__}")
        return cls(_start(options.start, data), hint, _guess(earlier, data), _warm(earlier, data))

    def cold(self) -> Starts:
        return attrs.evolve(self, guess=None, warm=None)

    def task(self, model: Model, tol: Scalar) -> Task:
        return Task(model, tol, self.start, self.warm_start(model), self.hint, self.guess)

    def warm_start(self, model: Model) -> WarmStart | None:
        """The dual's shape can change with the numbers in c, h and b, which decide what repeats."""
        return self.warm.warm_start if self.warm and self.warm.model_shape == model.shape else None


def _start(start: object, data: Data) -> Array | None:
    if start is None:
        return None
    x = exact_vector(start, "start")
    if len(x) != len(data.cost):
        raise InputError(f"start has {len(x)} entries, but c has {len(data.cost)}")
    return data.backend.array(x)


def _warm(earlier: Result | None, data: Data) -> KeptForWarmStart | None:
    if earlier is None or not isinstance(kept := earlier._trail, KeptForWarmStart):
        return None
    if _is_from_before_joining(kept.shape, data.shape):
        return None
    if kept.shape != data.shape:
        raise InputError(
            "warm_start comes from a problem of another shape; only the numbers in c, h, b and "
            "the bounds may change"
        )
    is_native = have_same_numbers(earlier.backend.epsilon, data.backend.epsilon)
    return kept if is_native or _carries_over(kept, earlier.backend, data) else None


def _is_from_before_joining(old: tuple[int, ...], new: tuple[int, ...]) -> bool:
    """A release without `Joinable` pickled the same rows in more groups, and in another order."""
    return len(old) > len(new) and (*old[:2], old[-1]) == (*new[:2], new[-1])


def _carries_over(kept: KeptForWarmStart, old: Backend, data: Data) -> bool:
    """Other numbers need the same data, unless early steps in float64 can absorb the change."""
    backend, constants = data.backend, data.constants
    try:
        change = largest(converted(kept.constants, backend) - constants)
    except InputError:
        return False
    share = max(converted(old.epsilon, backend), backend.epsilon) * ROUNDINGS
    if is_wide(backend) and not is_wide(old):
        share = 1
    return bool(change <= share * largest(constants))


def _guess(earlier: Result | None, data: Data) -> Array | None:
    """The x of a result that kept no path, as one from a file."""
    if earlier is None or earlier._trail is not None:
        return None
    if earlier.variables != len(data.cost):
        raise InputError(
            f"warm_start has {earlier.variables} variables, but c has {len(data.cost)} entries"
        )
    is_near = earlier.status in (Status.OPTIMAL, Status.NEAR_OPTIMAL) and is_finite(earlier.x)
    return data.backend.array(earlier.x) if is_near else None

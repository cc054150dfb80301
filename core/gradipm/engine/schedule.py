"""What the driver asks of a way to solve a Model."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Protocol, runtime_checkable

import attrs

from gradipm.engine.claims import Claim, Iteration, WarmStart
from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array, Scalar

# After a stall, an iterate whose error is below this is worth the cost of a claim.
WORTH_CLAIMING = 1e-2
# A single ordinary step gains more than this factor.
_LEAST_PROGRESS = 0.7


def has_stalled(mus: deque[Scalar]) -> bool:
    """Whether mu has hardly fallen over as many steps as the deque can hold."""
    return len(mus) == mus.maxlen and bool(mus[-1] > mus[0] * _LEAST_PROGRESS)


@attrs.frozen(eq=False)
class Task:
    model: Model
    tol: Scalar
    start: Array | None = None
    """An x strictly inside every set."""
    warm_start: WarmStart | None = None
    hint: Array | None = None
    """Such an x as `start`, for a schedule that likes one."""
    guess: Array | None = None
    """An x near the solution, which need not be feasible."""


@attrs.frozen(eq=False)
class Listener:
    """A schedule's way to the driver. Either call may end the run, by raising `Stopped`."""

    report: Callable[[Iteration], None]
    submit: Callable[[Claim], Scalar]
    """Returns only if the claim settled nothing, with the error that the verifier found.

    That is comparable to `tol`, and infinite if the claim failed a test that has no measure.
    """


@runtime_checkable
class Schedule(Protocol):
    @property
    def name(self) -> str: ...

    def run(self, task: Task, listener: Listener, /) -> str:
        """Report iterations and submit claims until nothing is left to try. Returns advice."""

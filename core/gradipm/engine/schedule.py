"""What the driver asks of a way to follow the path."""

from collections.abc import Callable, Iterator
from typing import Protocol, runtime_checkable

import attrs

from gradipm.engine.path import Path, Point
from gradipm.protocols import Learned, Scalar


@attrs.frozen(eq=False)
class Centre:
    """A point close to the path, and what has been learned on the way to it."""

    point: Point
    preconditioner: Learned
    path: Path | None = None
    """Given by a schedule that has left the path it was handed for one without shifts."""


@runtime_checkable
class Schedule(Protocol):
    def follow(
        self, path: Path, start: Centre, goal: Callable[[Point], Scalar], /
    ) -> Iterator[Centre]:
        """Yield centres of falling theta, until no more progress is possible.

        `goal(point)` is the theta at which the run is expected to end; going far below it only
        adds rounding error.
        """

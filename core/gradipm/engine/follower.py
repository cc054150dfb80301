"""Runs a schedule on a program, and starts again from further out when the start was too small."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import attrs

from gradipm.engine.path import Path, Point
from gradipm.engine.schedule import Centre, Schedule
from gradipm.engine.start import Start, larger_start
from gradipm.protocols import PreconditionerFactory, Scalar

_RESTARTS = 5


@attrs.frozen(eq=False)
class Stage:
    path: Path
    centre: Centre
    restarts: int


@attrs.frozen(eq=False)
class Follower:
    schedule: Schedule
    preconditioner: PreconditionerFactory

    def stages(
        self, start: Start, goal: Callable[[Path, Point], Scalar], *, keep_slack: bool = False
    ) -> Iterator[Stage]:
        """The start, and then each centre. With `keep_slack`, restarts enlarge only the dual."""
        for restarts in range(_RESTARTS + 1):
            path = start.path
            first = Centre(start.point, self.preconditioner(start.diagonal, path.backend))
            if not restarts:
                yield Stage(path, first, restarts)
            for centre in self.schedule.follow(path, first, partial(goal, path)):
                yield Stage(path, centre, restarts)
                if restarts < _RESTARTS and (
                    larger := larger_start(start, centre.point, keep_slack=keep_slack)
                ):
                    start = larger
                    break
            else:
                return

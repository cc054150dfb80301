"""Runs a schedule on a program, and starts again from further out when the start was too small."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import attrs

from gradipm.engine.path import Path, Point
from gradipm.engine.reduction import Program
from gradipm.engine.schedule import Centre, Schedule
from gradipm.engine.start import Margins, cold_start, larger_margins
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
        self, program: Program, goal: Callable[[Path, Point], Scalar], *, is_feasible: bool = False
    ) -> Iterator[Stage]:
        """The start, and then each centre. `is_feasible` says that y = 0 is strictly inside."""
        margins: Margins | None = Margins()
        restarts = 0
        while margins is not None:
            start = cold_start(program, self.preconditioner, margins, is_feasible)
            path, margins = start.path, None
            yield Stage(path, start.centre, restarts)
            for centre in self.schedule.follow(path, start.centre, partial(goal, path)):
                yield Stage(path, centre, restarts)
                if restarts < _RESTARTS and (margins := larger_margins(start, centre.point)):
                    break
            restarts += 1

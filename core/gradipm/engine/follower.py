"""Runs a schedule on a program, and starts again from further out when the start was too small."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import attrs

from gradipm.engine.path import Path, Point
from gradipm.engine.reduction import Program
from gradipm.engine.schedule import Centre, Schedule
from gradipm.engine.start import Margins, Start, cold_start, larger_margins
from gradipm.engine.vectors import digits_of
from gradipm.protocols import PreconditionerFactory, Scalar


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
        self,
        program: Program,
        goal: Callable[[Path, Point], Scalar],
        margins: Margins,
        *,
        is_feasible: bool = False,
        warm: Start | None = None,
    ) -> Iterator[Stage]:
        """The start, and then each centre. `is_feasible` says that y = 0 is strictly inside."""
        # An optimum that is not attained calls for ever larger starts, as far as the digits go.
        most = digits_of(program.sets.backend.epsilon, program.sets.backend) // 3
        for restarts in range(most + 1):
            start = warm or cold_start(program, self.preconditioner, margins, is_feasible)
            path = start.path
            yield Stage(path, start.centre, restarts)
            larger = None
            for centre in self.schedule.follow(path, start.centre, partial(goal, path)):
                yield Stage(centre.path or path, centre, restarts)
                if program.sets.is_sampled:
                    program.sets.resample(centre.point.slack)
                elif restarts < most and centre.path in (None, path):
                    larger = larger_margins(start, centre.point)
                if larger:
                    break
            if warm:
                # A warm start that fails says nothing about the size of the solution.
                warm = None
            elif larger:
                margins = larger
            else:
                return

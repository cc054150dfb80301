"""Keeps the history of a solve, and shows each iteration to whoever is watching."""

from collections.abc import Callable, Sequence

import attrs

from gradipm.engine.budget import Budget, Stopped
from gradipm.engine.claims import Iteration
from gradipm.protocols import Scalar
from gradipm.result import Progress, StopReason


@attrs.define
class Monitor:
    budget: Budget
    sense: int
    watchers: Sequence[Callable[[Progress], object]]
    """A true result from one stops the run."""
    history: list[Progress] = attrs.field(factory=list)
    attempt: int = -1
    schedule: str = ""
    note: str | None = None
    objective: Scalar = None
    """The last one on this attempt's path, of the problem as a minimisation."""

    def begin(self, schedule: str, presolve: str, why: str | None) -> None:
        """Of an attempt: how it differs, and how the one before it ended."""
        self.attempt, self.schedule, self.objective = self.attempt + 1, schedule, None
        what = ", ".join(filter(None, [f"the {schedule} schedule", presolve]))
        self.note = what if why is None else f"attempt {self.attempt} {why}; next {what}"

    def report(self, iteration: Iteration) -> None:
        phase, errors = iteration.phase, iteration.errors
        if phase == "path":
            self.objective = errors.objective
        progress = Progress(
            phase,
            len(self.history),
            iteration.mu,
            errors.objective * (self.sense if phase == "path" else 1),
            errors.gap,
            errors.primal,
            errors.dual,
            self.budget.gradient_calls,
            self.budget.seconds,
            self.schedule,
            self.attempt,
            self.note,
            iteration.queries,
        )
        self.note = None
        self.history.append(progress)
        for watcher in self.watchers:
            if watcher(progress):
                raise Stopped(StopReason.CALLBACK)

"""Runs attempts one after the other under one budget, until the verifier has a verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import attrs

from gradipm.engine.budget import Stopped, reason_of
from gradipm.engine.claims import Candidate, Claim, Feasible, Iteration
from gradipm.engine.conclusion import Ending
from gradipm.engine.monitor import Monitor
from gradipm.engine.presolve.steps import Presolved
from gradipm.engine.schedule import WORTH_CLAIMING, Listener, Schedule, Task
from gradipm.engine.verify.evidence import Evidence
from gradipm.limits import OutOfMemory
from gradipm.protocols import Scalar
from gradipm.report.progress import scientific
from gradipm.result import StopReason


@attrs.frozen(eq=False)
class Attempt:
    presolved: Presolved
    schedule: Schedule
    task: Task
    may_refute: bool = True
    """False if a certificate could rest on numbers that a later attempt takes for noise."""


def drive(attempts: Iterable[Attempt], evidence: Evidence, monitor: Monitor) -> Ending:
    """The ending is that of the attempt whose answer stands."""
    ending, why = Ending(StopReason.STALLED), None
    try:
        for attempt in attempts:
            monitor.begin(attempt.schedule.name, attempt.presolved.description, why)
            run, before = _Run(attempt, evidence, monitor), evidence.best
            was_settled = evidence.is_settled
            try:
                run.follow()
            except OutOfMemory:
                # An earlier attempt's point is worth more than the error.
                if before is None:
                    raise
                run.outcome = "did not fit in memory"
            finally:
                has_won = evidence.best is not before or (evidence.is_settled and not was_settled)
                if has_won or before is None or evidence.farkas:
                    ending = run.ending
            evidence.audit()
            if evidence.fault:
                break
            why = run.outcome
    except (Stopped, KeyboardInterrupt) as stop:
        return attrs.evolve(ending, reason=reason_of(stop))
    return attrs.evolve(ending, reason=StopReason.CONVERGED) if evidence.is_settled else ending


class _Done(Exception):
    """Unwinds a schedule that has nothing more to show. It says why another attempt may follow."""


class _Run:
    """One attempt: postsolves whatever its schedule tells, for the verifier and the monitor."""

    def __init__(self, attempt: Attempt, evidence: Evidence, monitor: Monitor) -> None:
        self.attempt, self.evidence, self.monitor = attempt, evidence, monitor
        self.ending = Ending(StopReason.STALLED, None, attempt.schedule.name, attempt.task.model)
        self.outcome = "stalled"
        self.failure: str | None = None
        self.last: Callable[[], Candidate] | None = None

    def follow(self) -> None:
        task, budget = self.attempt.task, self.monitor.budget
        try:
            with task.model.backend.activate(len(task.model.cost)):
                advice = self.attempt.schedule.run(task, Listener(self.report, self.submit))
            self.ending = attrs.evolve(self.ending, advice=advice)
            self.outcome += f" while {self.failure}" if self.failure else ""
        except _Done as done:
            self.outcome = str(done)
        except (Stopped, KeyboardInterrupt):
            # The last iterate is worth a few more calls, but not beyond a limit on them.
            budget.time_limit = None
            with suppress(Stopped):
                self._submit_last()
            raise
        self._submit_last()

    def report(self, iteration: Iteration) -> None:
        iteration = self.attempt.presolved.restore_iteration(iteration)
        self.last = iteration.best or self.last
        if iteration.warm_start is not None:
            self.ending = attrs.evolve(self.ending, warm_start=iteration.warm_start)
        if iteration.witness is not None:
            self.evidence.witness(iteration.witness)
        self.monitor.report(iteration)

    def submit(self, found: Claim) -> Scalar:
        evidence, presolved = self.evidence, self.attempt.presolved
        if (claim := presolved.restore(found)) is None:
            # Only a relaxation has optima that say nothing about the user's problem.
            if isinstance(found, Candidate):
                evidence.is_relaxation_feasible = found.scaled_error <= evidence.verifier.near_tol
                raise _Done("found no contradiction")
            return 0
        finding = evidence.verifier.check(claim, presolved.neglected)
        own = claim.candidate if isinstance(claim, Feasible) else claim
        near_tol = evidence.verifier.near_tol
        if isinstance(own, Candidate) and finding.error <= near_tol < own.scaled_error:
            # The verifier cannot tell a row on a small scale from one that is nearly met.
            failure = f"the scaled problem has an error of {scientific(own.scaled_error)}"
            finding = attrs.evolve(finding, error=math.inf, failure=failure)
        if finding.certificate and not self.attempt.may_refute:
            raise _Done("found a certificate that may rest on rounding noise")
        evidence.record(claim, finding)
        if evidence.is_settled and finding.error <= evidence.verifier.tol:
            raise _Done("found a point so large that rounding could hide a contradiction")
        if finding.certificate:
            raise _Done("found a ray, which needs a feasible point")
        self.failure = finding.failure or self.failure
        return finding.error

    def _submit_last(self) -> None:
        """So that the result has an iterate to show, if no good one was claimed."""
        if self.last is not None and self.evidence.error > max(
            WORTH_CLAIMING, self.attempt.task.tol
        ):
            with suppress(_Done):
                self.submit(self.last())

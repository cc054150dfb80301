"""The loop: follow the path, and claim the centres that look good enough."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import cast

import attrs

from gradipm.abilities import Limited, offers
from gradipm.engine import advice
from gradipm.engine.claims import Candidate, Errors, Feasible, Iteration, Witness, near_tolerance
from gradipm.engine.curvature.assembled import assembler
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.certificates import CertificateSearch, contradiction
from gradipm.engine.learned.dual import central_dual, newton_dual
from gradipm.engine.learned.history import History
from gradipm.engine.learned.path import Path, Point
from gradipm.engine.learned.readout import PathReadout
from gradipm.engine.learned.reduction import reduce
from gradipm.engine.learned.restarts import PathFollower
from gradipm.engine.learned.start.cold import Margins
from gradipm.engine.learned.start.warm import PathWarmStart
from gradipm.engine.learned.start.warm_precision import start_in_other_numbers
from gradipm.engine.schedule import WORTH_CLAIMING, Listener, Task
from gradipm.engine.vectors import converted, have_same_numbers
from gradipm.protocols import Scalar

# The path aims at the first share of the target, and a centre within the second is claimed. The
# dual's linear solve may use up the third share of what is left.
_AIM, _CLAIM_BELOW, _DUAL_SHARE = 0.7, 0.8, 0.9
# After so many claims that settled nothing, rounding is the cause, and further steps add to it.
_FAILED_CLAIMS = 3
# A solution that outgrows its start this often may well not exist.
_SUSPICIOUS_RESTARTS = 3
# A stall is put down to rounding if the gradient's noise is above this power of epsilon.
_NOISY = 0.75


class PathRun:
    queries: int | None = None
    """Of the sets that are sampled, if those count them."""

    def __init__(
        self, task: Task, listener: Listener, follower: PathFollower, assembles: bool
    ) -> None:
        model, self.tol, self.listener, self.follower = task.model, task.tol, listener, follower
        self.earlier = task.warm_start if isinstance(task.warm_start, PathWarmStart) else None
        self.start = task.hint if task.start is None else task.start
        scales = converted(self.earlier.scales, model.backend) if self.earlier else None
        self.reduction = reduce(model, task.guess if self.start is None else self.start, scales)
        model.sets.budget.check_time()
        self.program, self.readout = self.reduction.program(), PathReadout(self.reduction)
        if assembles:
            found = assembler(model, self.reduction.free, self.reduction.entries)
            self.program = attrs.evolve(self.program, assembler=found)
        self.history, self.warm_start = History(), PathWarmStart.of(self.reduction, self.program)
        self.target = task.tol
        """For the scaled errors. It falls when the verifier finds larger ones."""
        self.least_claimed: Scalar = math.inf
        self.failed_claims, self.is_feasible, self.has_searched = 0, False, False

    def run(self) -> str:
        """Returns only if no claim settled the problem."""
        model, origin = self.reduction.model, self.reduction.origin
        if model.equality_error(model.A.times(origin) - model.b, origin) > self.tol / 2:
            self.listener.submit(contradiction(self.reduction))
        near_tol = near_tolerance(self.tol, model.backend)
        for restarts, centre in self.centres():
            if restarts > len(self.history.abandoned):
                self.history.restart()
                if self.history.shows_duality_gap(self.tol, near_tol):
                    break
            errors = self.readout.errors(centre.path, centre.point)
            self._report(centre, errors)
            # The stopping test. A claim that the verifier accepts ends the run.
            if errors.worst <= _CLAIM_BELOW * self.target:
                self._claim(centre, errors)
                if self.failed_claims == _FAILED_CLAIMS:
                    break
            if restarts >= _SUSPICIOUS_RESTARTS:
                self._seek_certificates()
        return self.after_stall()

    def centres(self) -> Iterator[tuple[int, Centre]]:
        """With the number of restarts so far."""
        earlier, program, warm = self.earlier, self.program, None
        if earlier and have_same_numbers(earlier.epsilon, program.sets.backend.epsilon):
            warm = earlier.start(self.reduction, program)
        elif earlier:
            warm = start_in_other_numbers(
                earlier, self.reduction, program, self.follower.preconditioner
            )
        is_feasible = self.start is not None
        return self.follower.centres(
            program, self.goal, Margins(), is_feasible=is_feasible, warm=warm
        )

    def goal(self, path: Path, point: Point) -> Scalar:
        """The theta at which the errors should meet the target."""
        worst = self.readout.errors(path, point).worst
        return point.theta * _AIM * self.target / worst if worst else point.theta

    def after_stall(self) -> str:
        """Go back to centres where rounding was milder, then seek certificates. Gives advice."""
        self.program.products.is_probing = True
        for errors, centre in reversed(self.history.best):
            if (
                _CLAIM_BELOW * self.target
                < errors.worst
                <= min(self.least_claimed / 2, WORTH_CLAIMING)
            ):
                self._claim(centre, errors)
        self._seek_certificates()
        return self._advice()

    def _report(self, centre: Centre, errors: Errors) -> None:
        self.history.add(centre, errors, self.tol)
        self.warm_start, point = self.warm_start.with_centre(centre, errors.worst), centre.point
        if not self.is_feasible and errors.primal <= self.tol / 2:
            found = self.readout.candidate(central_dual(centre.path, point), primal_only=True)
            self.is_feasible = self.listener.submit(Feasible(found)) <= self.tol
        best = partial(self._central_candidate, self.history.best[-1][1])
        witness = Witness(point.slack, point.barrier_gradient)
        self.listener.report(
            Iteration("path", centre.mu, errors, witness, best, self.warm_start, self.queries)
        )

    def _central_candidate(self, centre: Centre) -> Candidate:
        return self.readout.candidate(central_dual(centre.path, centre.point))

    def _claim(self, centre: Centre, errors: Errors) -> None:
        """Solve for the dual at this centre, and submit both."""
        self.failed_claims += 1
        room = max(self.target - errors.worst, errors.worst / 2) * _DUAL_SHARE
        is_small = self.readout.dual_test(centre.point, errors.objective, room)
        if (dual := newton_dual(centre, is_small)) is not None:
            candidate = self.readout.candidate(dual)
            verified, scaled = self.listener.submit(candidate), candidate.scaled_error
            self.least_claimed = min(self.least_claimed, max(verified, scaled))
            if scaled <= self.target and self.tol < verified < math.inf:
                self.target = scaled * self.tol / verified / 2
                return
        self.program.products.is_probing = True

    def _seek_certificates(self) -> None:
        """Once, and only those that the path so far has not ruled out."""
        if self.has_searched or (self.is_feasible and self.history.is_bounded):
            return
        self.has_searched, is_probing = True, self.program.products.is_probing
        search = CertificateSearch(self.readout, self.follower, self.listener, self.tol, is_probing)
        self.is_feasible = search.feasibility() or self.is_feasible
        if self.is_feasible and not self.history.is_bounded:
            search.ray()

    def _advice(self) -> str:
        (_, centre), backend = self.history.latest, self.program.sets.backend
        if offers(centre.preconditioner, "limitation"):
            return f"the run stalled; {cast(Limited, centre.preconditioner).limitation}"
        reached = min([self.least_claimed, *(errors.worst for errors, _ in self.history.best)])
        is_noisy = centre.rounding_noise() > backend.epsilon**_NOISY
        return advice.on_digits(backend, self.tol, self.least_claimed, reached, is_noisy=is_noisy)

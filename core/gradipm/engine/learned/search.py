"""The learned schedule: follow the path, and claim the centres that look good enough."""

from __future__ import annotations

import math
from functools import partial

import attrs

from gradipm.abilities import Limited
from gradipm.engine import advice
from gradipm.engine.claims import Candidate, Errors, Feasible, Iteration, Witness, near_tolerance
from gradipm.engine.curvature.assembled import assembler
from gradipm.engine.curvature.probes import rounding_noise
from gradipm.engine.data.sets import SamplingFailed
from gradipm.engine.learned.across import start_across
from gradipm.engine.learned.diagnosis import Diagnosis, contradiction
from gradipm.engine.learned.dual import central_dual, newton_dual
from gradipm.engine.learned.follower import Follower, Stage
from gradipm.engine.learned.notes import Notes
from gradipm.engine.learned.path import Path, Point
from gradipm.engine.learned.readout import Readout
from gradipm.engine.learned.reduction import reduce
from gradipm.engine.learned.start import Margins, Start
from gradipm.engine.learned.stepper import Stepper, advance
from gradipm.engine.learned.warm import Trail
from gradipm.engine.schedule import WORTH_CLAIMING, Listener, Task
from gradipm.engine.vectors import converted, have_same_numbers
from gradipm.errors import InputError
from gradipm.protocols import PreconditionerFactory, Scalar

# The path aims at this share of the tolerance; the rest is left to the dual's linear solve.
_AIM = 0.7
_CHECK_BELOW = 0.8
_FAILED_CHECKS = 3
# A solution that outgrows its start this often may well not exist.
_SUSPICIOUS_RESTARTS = 3


@attrs.frozen(eq=False)
class LearnedSchedule:
    name: str
    stepper: Stepper
    preconditioner: PreconditionerFactory
    assembles: bool = True
    """Whether it restarts from assembled Hessians, if the barriers offer them."""

    def run(self, task: Task, listener: Listener) -> str:
        if task.model.sets.has_epigraph:
            raise InputError(
                f"the {self.name} schedule needs self-concordant barriers, and an epigraph's is "
                "not; name no schedule and no preconditioner, and the blocks schedule will run"
            )
        follower = Follower(self.stepper, self.preconditioner)
        try:
            return _Search(task, listener, follower, self.assembles).run()
        except SamplingFailed:
            return (
                "a sampled barrier gave up, as its chains did not mix; give it more, or loosen tol"
            )


class _Search:
    """What stays fixed during one run. What changes is in the `Notes` that its parts pass on."""

    def __init__(self, task: Task, listener: Listener, follower: Follower, assembles: bool) -> None:
        self.tol, self.listener, self.follower = task.tol, listener, follower
        self.target = task.tol
        """For the scaled errors. It falls when the verifier finds larger ones."""
        self.earlier = task.trail if isinstance(task.trail, Trail) else None
        self.start = task.hint if task.start is None else task.start
        backend = task.model.backend
        scaling = converted(self.earlier.scaling, backend) if self.earlier else None
        origin = task.guess if self.start is None else self.start
        self.reduction = reduce(task.model, origin, scaling)
        task.model.sets.budget.check_time()
        self.program, self.readout = self.reduction.program(), Readout(self.reduction)
        if assembles:
            found = assembler(task.model, self.reduction.free, self.reduction.entries)
            self.program = attrs.evolve(self.program, assembler=found)

    def run(self) -> str:
        model, origin = self.reduction.model, self.reduction.origin
        if model.equality_error(model.A.times(origin) - model.b, origin) > self.tol / 2:
            self.listener.submit(contradiction(self.reduction))
        notes = self._follow(Notes(Trail.of(self.reduction, self.program)))
        if self.program.sets.is_sampled:
            # Earlier samples are gone, and a certificate needs more than statistics.
            return (
                "the run stalled; a set that is sampled allows no proof that there is no solution"
            )
        return self._advice(self._diagnose(self._salvage(notes), is_probing=True))

    def _follow(self, notes: Notes) -> Notes:
        program, tol = self.program, self.tol
        warm = self._warm_start()
        stages = self.follower.stages(
            program, self._goal, Margins(), is_feasible=self.start is not None, warm=warm
        )
        centre = None
        while stage := advance(stages, centre):
            centre = stage.centre
            if stage.restarts > len(notes.outgrown):
                notes = notes.with_restart()
                if notes.shows_duality_gap(tol, near_tolerance(tol, program.sets.backend)):
                    break
            forecast = self.readout.errors(stage.path, centre.point)
            notes = self._observe(notes, stage, forecast)
            if forecast.worst <= _CHECK_BELOW * self.target:
                notes, is_accurate = self._claim(notes, stage, forecast)
                centre = centre if is_accurate else centre.probing()
                if notes.failed_checks == _FAILED_CHECKS:
                    break
            if stage.restarts >= _SUSPICIOUS_RESTARTS:
                notes = self._diagnose(notes, is_probing=centre.is_probing)
        return notes

    def _warm_start(self) -> Start | None:
        earlier, program = self.earlier, self.program
        if earlier is None or program.sets.is_sampled:
            return None
        if have_same_numbers(earlier.epsilon, program.sets.backend.epsilon):
            return earlier.start(self.reduction, program)
        return start_across(earlier, self.reduction, program, self.follower.preconditioner)

    def _goal(self, path: Path, point: Point) -> Scalar:
        worst = self.readout.errors(path, point).worst
        return point.theta * _AIM * self.target / worst if worst else point.theta

    def _observe(self, notes: Notes, stage: Stage, forecast: Errors) -> Notes:
        notes, point = notes.with_stage(stage, forecast, self.tol), stage.centre.point
        if not notes.is_feasible and forecast.primal <= self.tol / 2:
            found = self.readout.candidate(central_dual(stage.path, point), primal_only=True)
            is_feasible = self.listener.submit(Feasible(found)) <= self.tol
            notes = attrs.evolve(notes, is_feasible=is_feasible)
        best = partial(self._rough, notes.promising[-1][1])
        witness, mu = Witness(point.slack, point.barrier_gradient), stage.path.mu(point)
        self.listener.report(Iteration("path", mu, forecast, witness, best, notes.trail))
        return notes

    def _rough(self, stage: Stage) -> Candidate:
        return self.readout.candidate(central_dual(stage.path, stage.centre.point))

    def _claim(self, notes: Notes, stage: Stage, forecast: Errors) -> tuple[Notes, bool]:
        """Solve for the dual at this stage. If that comes back, also whether it was accurate."""
        notes = attrs.evolve(notes, failed_checks=notes.failed_checks + 1)
        room = max(self.target - forecast.worst, forecast.worst / 2) * 0.9
        is_small = self.readout.dual_test(stage.centre.point, forecast.objective, room)
        if (dual := newton_dual(stage.path, stage.centre, is_small)) is None:
            return notes, False
        candidate = self.readout.candidate(dual)
        error, own = self.listener.submit(candidate), candidate.scaled_error
        if is_accurate := bool(own <= self.target and self.tol < error < math.inf):
            self.target = own * self.tol / error / 2
        return attrs.evolve(notes, checked=min(notes.checked, max(error, own))), is_accurate

    def _salvage(self, notes: Notes) -> Notes:
        """After a stall, go back to stages where rounding was milder, while one can still win."""
        for forecast, stage in reversed(notes.promising):
            if (
                _CHECK_BELOW * self.target
                < forecast.worst
                <= min(notes.checked / 2, WORTH_CLAIMING)
            ):
                probing = attrs.evolve(stage, centre=stage.centre.probing())
                notes, _ = self._claim(notes, probing, forecast)
        return notes

    def _diagnose(self, notes: Notes, *, is_probing: bool) -> Notes:
        """Seek, once, the certificates that the path so far has not ruled out."""
        if notes.is_diagnosed or (notes.is_feasible and notes.is_bounded):
            return notes
        diagnosis = Diagnosis(self.readout, self.follower, self.listener, self.tol, is_probing)
        is_feasible = diagnosis.feasibility() or notes.is_feasible
        if is_feasible and not notes.is_bounded:
            diagnosis.ray()
        return attrs.evolve(notes, is_feasible=is_feasible, is_diagnosed=True)

    def _advice(self, notes: Notes) -> str:
        assert notes.latest is not None
        path, centre = notes.latest[1].path, notes.latest[1].centre
        if isinstance(centre.preconditioner, Limited) and centre.preconditioner.limitation:
            return f"the run stalled; {centre.preconditioner.limitation}"
        noise = rounding_noise(path.site(centre.point), centre.preconditioner)
        reached = min([notes.checked, *(errors.worst for errors, _ in notes.promising)])
        is_noisy = noise > path.backend.epsilon**0.75
        return advice.on_digits(path.backend, self.tol, notes.checked, reached, is_noisy=is_noisy)

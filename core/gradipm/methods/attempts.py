"""The flat list of attempts: each is a list of presolve steps, and a schedule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import attrs

from gradipm.choices import backend_for, named_backend
from gradipm.engine.blocks.schedule import BlocksSchedule
from gradipm.engine.data.data import Data
from gradipm.engine.digits.warm_up import WarmedUp
from gradipm.engine.driver import Attempt
from gradipm.engine.learned.adaptive import Adaptive
from gradipm.engine.learned.schedule import LearnedSchedule
from gradipm.engine.monitor import Monitor
from gradipm.engine.presolve.chordal.split import ChordalSplit
from gradipm.engine.presolve.dual.side import DualSide
from gradipm.engine.presolve.equilibration import Congruence, Equilibrations
from gradipm.engine.presolve.feasibility import BoundedObjective, Relaxation
from gradipm.engine.presolve.noise import noise_removals
from gradipm.engine.presolve.steps import Presolved, PresolveStep
from gradipm.engine.schedule import Schedule, Task
from gradipm.engine.vectors import have_same_numbers, is_wide, largest
from gradipm.engine.verify.evidence import Evidence
from gradipm.methods.selection import Choice, ranked
from gradipm.methods.splitting import paying_split
from gradipm.methods.starts import Starts
from gradipm.options import Options
from gradipm.result import Status

_STEPS = (Congruence.of,)
"""Each maps data to a presolve step on them, or to None if it has nothing to do."""


@attrs.frozen(eq=False)
class Attempts:
    """What comes next depends on what the attempts so far have shown."""

    evidence: Evidence
    monitor: Monitor
    options: Options
    schedule: Schedule
    starts: Starts

    def __iter__(self) -> Iterator[Attempt]:
        evidence = self.evidence
        for attempt in self._all():
            yield attempt
            if evidence.is_settled or evidence.ray:
                break
        if evidence.ray and not evidence.is_settled:
            for attempt in self._without_warm_start()._all():
                yield attempt
                if evidence.is_settled:
                    break
        if point := evidence.doubtful:
            relaxation = Relaxation(evidence.verifier.data, largest(point.candidate.x))
            scales = Equilibrations(relaxation.data)
            presolved = Presolved([relaxation, scales.at(scales.least)])
            presolved = presolved.then(BoundedObjective(presolved.model))
            yield next(self._without_warm_start()._with_each_schedule(presolved))

    def _without_warm_start(self) -> Attempts:
        return attrs.evolve(self, starts=self.starts.cold())

    def _all(self) -> Iterator[Attempt]:
        """Each list of steps has fewer than the one before, and the last changes no number."""
        data, layout, tol = attrs.astuple(self.evidence.verifier, recurse=False)
        removals = noise_removals(data, layout, tol)
        for index, removal in enumerate([*removals, *[None] * any(removals)]):
            first, cleared = ([removal], removal.data) if removal else ([], data)
            marked = partial(attrs.evolve, may_refute=index >= len(removals) - 1)
            if split := self._split(cleared):
                steps = _structural_steps(split.data)
                yield from map(marked, self._at_each_scale([*first, split, *steps]))
            steps = _structural_steps(cleared)
            yield from map(marked, self._at_each_scale([*first, *steps]))
        if steps:
            yield from self._at_each_scale([])

    def _split(self, data: Data) -> ChordalSplit | None:
        """Into cliques, if that pays. It is made for the blocks schedule."""
        options = self.options
        is_free = options.schedule is None and options.preconditioner is None
        is_for_blocks = is_free or isinstance(self.schedule, BlocksSchedule)
        return paying_split(data) if is_for_blocks and self.starts.start is None else None

    def _at_each_scale(self, steps: Sequence[PresolveStep]) -> Iterator[Attempt]:
        """Far rows count as idle until the objective leads x out towards them."""
        scales = Equilibrations(steps[-1].data if steps else self.evidence.verifier.data)
        reach = scales.least if self.evidence.ray else scales.first
        while reach is not None:
            presolved, tried = Presolved([*steps, scales.at(reach)]), reach
            if self.evidence.ray:
                presolved = presolved.then(BoundedObjective(presolved.model))
            for attempt in self._with_each_schedule(presolved):
                yield attempt
                if reach := scales.larger(tried, presolved.model, self.monitor.objective):
                    break
        if tried == scales.first > scales.least and not self.evidence.ray:
            yield from self._with_each_schedule(Presolved([*steps, scales.at(scales.least)]))

    def _with_each_schedule(self, presolved: Presolved) -> Iterator[Attempt]:
        options, earlier = self.options, self.options.warm_start
        tightening = min(step.tightening for step in presolved.steps)
        task = self.starts.task(presolved.model, self.evidence.verifier.tol * tightening)
        is_named = options.schedule is not None or options.preconditioner is not None
        if any(isinstance(step, ChordalSplit) for step in presolved.steps):
            choices = [Choice(BlocksSchedule())]
        else:
            choices = [Choice(self.schedule)] if is_named else ranked(self.schedule, task)
        if earlier is not None and earlier.status.is_verdict:
            choices.sort(key=lambda choice: choice.schedule.name != earlier.schedule)
        for choice in choices:
            # An answer is worth a long wait, and the last digits of a near one only a short wait.
            if choice.is_costly and self.evidence.status is Status.NEAR_OPTIMAL:
                continue
            steps, own = presolved, task
            if choice.side is not None:
                steps = presolved.then(_on_suited_backend(choice.side, options))
                own = Task(steps.model, task.tol, warm_start=self.starts.warm_start(steps.model))
            yield Attempt(steps, _warmed_up(choice.schedule, own, options), own)


def _structural_steps(data: Data) -> list[PresolveStep]:
    """Those between noise removal and scaling. Each is offered what the one before it has left."""
    steps: list[PresolveStep] = []
    for applied in _STEPS:
        if step := applied(steps[-1].data if steps else data):
            steps.append(step)
    return steps


def _on_suited_backend(side: DualSide, options: Options) -> DualSide:
    """The default backend was chosen for the size of the primal."""
    if options.backend is not None:
        return side
    suited = backend_for(side.unknowns, options)
    return side.on(suited) if have_same_numbers(suited.epsilon, side.data.backend.epsilon) else side


def _warmed_up(schedule: Schedule, task: Task, options: Options) -> Schedule:
    if not (options.warm_up and is_wide(task.model.backend)):
        return schedule
    # The paper's steps and a named preconditioner are to be studied, and may need these numbers.
    is_studied = isinstance(schedule, LearnedSchedule) and type(schedule.stepper) is not Adaptive
    if is_studied or options.preconditioner is not None:
        return schedule
    # Rounding would not keep a start feasible, and only plain barriers gain from a warm start.
    if task.start is not None or not all(group.is_plain for group in task.model.sets.groups):
        return schedule
    return WarmedUp(schedule, named_backend(None))

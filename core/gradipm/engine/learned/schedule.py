"""The schedule that a stepper and a preconditioner make together."""

from __future__ import annotations

import attrs

from gradipm.abilities import offers
from gradipm.engine.learned.adaptive import Adaptive
from gradipm.engine.learned.centre import Stepper
from gradipm.engine.learned.restarts import PathFollower
from gradipm.engine.learned.run import PathRun
from gradipm.engine.learned.sampled.long_steps import LongStepRun
from gradipm.engine.learned.sampled.short_steps import ShortStepRun
from gradipm.engine.schedule import Listener, Task
from gradipm.errors import InputError
from gradipm.protocols import PreconditionerFactory


@attrs.frozen(eq=False)
class LearnedSchedule:
    name: str
    stepper: Stepper
    preconditioner: PreconditionerFactory
    assembles: bool = True
    """Whether it restarts from assembled Hessians, if the barriers offer them."""

    def run(self, task: Task, listener: Listener) -> str:
        if objection := self.objection(task):
            raise InputError(f"the {self.name} schedule {objection}")
        kind: type[PathRun] = PathRun
        if sampled := [group.barrier for group in task.model.sets.groups if group.is_sampled]:
            is_entropic = all(offers(barrier, "uniform_sample") for barrier in sampled)
            kind = LongStepRun if is_entropic else ShortStepRun
        follower = PathFollower(self.stepper, self.preconditioner)
        return kind(task, listener, follower, self.assembles).run()

    def objection(self, task: Task) -> str | None:
        if task.model.sets.has_epigraph:
            return (
                "needs self-concordant barriers, and an epigraph's is not; name no schedule and no "
                "preconditioner, and the blocks schedule will run"
            )
        if task.model.sets.is_sampled and not isinstance(self.stepper, Adaptive):
            return "needs exact gradients, not sampled ones"
        return None

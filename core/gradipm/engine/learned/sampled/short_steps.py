"""Short steps, on which a frozen sample gives a smooth gradient.

Every centre gets a new sample, and a step goes no further than that covers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import cast

import attrs

from gradipm.abilities import Sampled
from gradipm.engine.data.sets import Sets
from gradipm.engine.learned.adaptive import PredictorCorrector
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.reduction import Program
from gradipm.engine.learned.run import PathRun
from gradipm.engine.learned.start.cold import Margins, cold_start, first_point
from gradipm.errors import InputError
from gradipm.protocols import Array, Scalar

# In the local norm. Reweighting over this distance keeps about half of a sample.
_LONGEST_STEP = 0.75
# A frozen sample is smooth, but comes from an inner solve, perhaps in fewer digits.
_NOISE = 1e-8


class SamplingFailed(Exception):
    """A sampled barrier could give no estimate."""


class SampledRun(PathRun):
    def run(self) -> str:
        try:
            return super().run()
        except SamplingFailed:
            return (
                "a sampled barrier gave up, as its chains did not mix; give it more, or loosen tol"
            )

    def after_stall(self) -> str:
        return "the run stalled; a set that is sampled allows no proof that there is no solution"


class ShortStepRun(SampledRun):
    def centres(self) -> Iterator[tuple[int, Centre]]:
        program, margins, is_feasible = self.program, Margins(), self.start is not None
        program = _resampled(program, first_point(program, margins, is_feasible=is_feasible)[1])
        if is_feasible and program.sets.gradient(program.h) is None:
            raise InputError("start must be near the interior point of a barrier that is sampled")
        centre = cold_start(program, self.follower.preconditioner, margins, is_feasible=is_feasible)
        steps, goal = (
            PredictorCorrector(centre, may_lengthen=False),
            partial(self.goal, centre.path),
        )
        yield 0, centre
        while True:
            steps.noise.measure(centre)
            if (moved := steps.step(centre, goal, _least_ratio(centre))) is None:
                return
            yield 0, moved
            program = _resampled(moved.path.program, moved.point.slack)
            centre = moved.at(moved.point, attrs.evolve(moved.path, program=program))


def _least_ratio(centre: Centre) -> Scalar:
    """That of the longest step whose centre a sample drawn here still covers."""
    program = centre.path.program
    slope = program.cost / centre.mu
    squared = min(2 * slope @ centre.preconditioner.apply(slope), program.sets.nu)
    speed = program.sets.backend.sqrt(squared)
    return speed / (speed + _LONGEST_STEP)


def _resampled(program: Program, slack: Array) -> Program:
    """With each copy of a sampled set in a group of its own, around its part of the slack."""
    sets, groups = program.sets, []
    for group in sets.groups:
        if not group.is_sampled:
            groups.append(group)
            continue
        for index, point in enumerate(group.points(slack)):
            sets.budget.check_time()
            if (fresh := cast(Sampled, group.barrier).resampled(point, sets.backend)) is None:
                raise SamplingFailed
            start = group.start + index * len(point)
            groups.append(attrs.evolve(group, barrier=fresh, count=1, start=start))
    renewed: Sets = attrs.evolve(sets, groups=tuple(groups), known_noise=_NOISE)
    return attrs.evolve(program, sets=renewed, support=None)

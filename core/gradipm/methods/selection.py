"""Which schedules run when none is named: the cheapest, and then the others that are affordable."""

from __future__ import annotations

import math

import attrs

from gradipm.engine.blocks.schedule import BlocksSchedule
from gradipm.engine.learned.schedule import LearnedSchedule
from gradipm.engine.presolve.dual.side import DualSide
from gradipm.engine.schedule import Schedule, Task
from gradipm.methods.costs import adaptive_cost, blocks_cost, iterations_cost

# Up to this size and cost, the paper's method runs first: either is instant.
_FEW_VARIABLES, _INSTANT_SECONDS = 10, 0.1
# A later choice runs at all if it costs at most the first, and counts as cheap within the others.
_AFFORDABLE_SECONDS, _CHEAP_SECONDS, _CHEAP_RATIO = 200, 3, 10
# Where the two sides are about even, the one that the user wrote is solved.
_DUAL_HANDICAP = 1.3
# The adaptive schedule takes so many times longer without assembled Hessians.
_UNASSISTED = 20


@attrs.frozen(eq=False)
class Choice:
    schedule: Schedule
    side: DualSide | None = None
    """The presolve step that takes the dual, if the schedule is to run on that."""
    is_costly: bool = False
    """Beside the first choice."""


def ranked(learned: Schedule, task: Task) -> list[Choice]:
    model, primal = task.model, Choice(learned)
    if isinstance(learned, LearnedSchedule) and learned.objection(task):
        return [Choice(BlocksSchedule())]
    costs = {primal: adaptive_cost(model, len(model.cost) - len(model.b))}
    is_tiny = (
        len(model.cost) <= _FEW_VARIABLES
        and model.cost.dtype != object
        and costs[primal] < _INSTANT_SECONDS
    )
    by_blocks = math.inf
    if BlocksSchedule.objection(task) is None:
        by_blocks = costs[Choice(BlocksSchedule())] = blocks_cost(model)
    # The blocks schedule treats both sides alike, so only the learned one gains from the dual.
    may_gain = not is_tiny and task.start is None and iterations_cost(model, 1) < by_blocks
    if may_gain and (side := DualSide.of(model)):
        costs[primal] = adaptive_cost(model, len(model.cost) - len(side.equalities))
        cost = adaptive_cost(side.data, side.unknowns) * _DUAL_HANDICAP
        costs[Choice(learned, side)] = cost
    first, *others = sorted(
        costs, key=lambda item: 0 if is_tiny and item is primal else costs[item]
    )
    is_curved = not model.sets.is_inequality.all()
    if isinstance(learned, LearnedSchedule) and is_curved and model.sets.has_exact_products:
        # On an ill-posed problem, what is learned can outlast a factor of the whole Hessian.
        others.append(unassisted := Choice(attrs.evolve(learned, assembles=False)))
        costs[unassisted] = costs[primal] * _UNASSISTED
    cheap = max(_CHEAP_SECONDS, _CHEAP_RATIO * costs[first])
    affordable = (
        item for item in (first, *others) if costs[item] <= max(_AFFORDABLE_SECONDS, cheap)
    )
    return [attrs.evolve(item, is_costly=costs[item] > cheap) for item in affordable]

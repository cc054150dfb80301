"""Which schedules run when none is named: the cheapest, and then the others that are affordable.

The estimates are in rough seconds, and need only be right to a small factor.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from gradipm.abilities import is_batched
from gradipm.engine.blocks.search import Blocks
from gradipm.engine.blocks.sheets import is_factored
from gradipm.engine.data.group import Group
from gradipm.engine.learned.search import LearnedSchedule
from gradipm.engine.presolve.dual.side import DualSide
from gradipm.engine.presolve.model import Model
from gradipm.engine.schedule import Schedule, Task

_FEW_VARIABLES = 10
_AFFORDABLE_SECONDS, _CHEAP_SECONDS, _CHEAP_RATIO = 200, 3, 10
# Where the two sides are about even, the one that the user wrote is solved.
_DUAL_HANDICAP = 1.3
_UNASSISTED = 20
_CALL, _ENTRY, _FLOP = 1e-5, 1e-8, 2e-10
# Numbers that are Python objects take so many times longer.
_OBJECTS = 3000


@attrs.frozen(eq=False)
class Choice:
    schedule: Schedule
    side: DualSide | None = None
    """The presolve step that takes the dual, if the schedule is to run on that."""
    is_costly: bool = False
    """Beside the first choice."""


def ranked(learned: Schedule, task: Task) -> list[Choice]:
    model, primal = task.model, Choice(learned)
    if model.sets.has_epigraph:
        return [Choice(Blocks())]
    slowness = _OBJECTS if model.cost.dtype == object else 1
    costs = {primal: _learned_cost(model, len(model.cost) - len(model.b), slowness)}
    is_tiny = len(model.cost) <= _FEW_VARIABLES and slowness == 1 and costs[primal] < 0.1
    by_blocks = math.inf
    if Blocks.objection(task) is None:
        by_blocks = costs[Choice(Blocks())] = _blocks_cost(model, slowness)
    # The blocks schedule treats both sides alike, so only the learned one gains from the dual.
    may_gain = not is_tiny and task.start is None and _rounds_cost(model, 1, slowness) < by_blocks
    if may_gain and (side := DualSide.of(model)):
        costs[primal] = _learned_cost(model, len(model.cost) - len(side.equalities), slowness)
        cost = _learned_cost(side.data, side.unknowns, slowness) * _DUAL_HANDICAP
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


def _sweep(group: Group, slowness: float) -> float:
    """One gradient of each copy, taken to cost what a matrix's inverse does."""
    size = len(group.interior)
    calls = 1 if is_batched(group.barrier) else group.count
    return calls * _CALL + group.count * (size * _ENTRY + size * math.sqrt(size) * _FLOP) * slowness


def _learned_cost(model: Model, free: int, slowness: float) -> float:
    width, equalities = len(model.cost), len(model.b)
    elimination = min(equalities, width) * equalities * width * _FLOP * slowness
    return elimination + _rounds_cost(model, max(free, 1), slowness)


def _rounds_cost(model: Model, free: int, slowness: float) -> float:
    sets = model.sets
    copies = len(sets.first_rows)
    rounds = (200 + 3 * min(free, sets.size)) * (1 + math.log10(1 + copies))
    numbers = len(model.G.entries.rows) + len(model.A.entries.rows) + len(model.P.entries.rows)
    algebra = (10 * numbers + 10 * sets.size + 4 * free**2) * _FLOP * slowness
    return rounds * (5 * _CALL + algebra + sum(_sweep(g, slowness) for g in sets.groups))


def _blocks_cost(model: Model, slowness: float) -> float:
    sets, step, nu = model.sets, 40 * _CALL, 1.0
    step += 100 * _CALL * (not sets.is_inequality.all())
    for group in sets.groups:
        size = 1 if is_factored(group, sets) else len(group.interior)
        step += _sweep(group, slowness) * (1 if group.is_inequality else 30 + 5 * size)
        step += group.count * size**3 * 5 * _FLOP * slowness
        nu = max(nu, group.barrier.nu)
    # An entry meets at least the others of its row, or those of its column.
    for matrix in (model.G.entries, model.A.entries, model.P.entries):
        lengths = [np.bincount(places)[places] for places in (matrix.rows, matrix.columns)]
        step += (np.minimum(*lengths).sum() + 200 * len(matrix.rows)) * _FLOP * slowness
    return step * (12 + 3 * math.sqrt(nu))

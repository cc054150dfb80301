"""What each schedule should take, in seconds. These need only be right to a small factor.

The constants were fitted to timings of the public collections.
"""

import math

import numpy as np

from gradipm.abilities import is_batched
from gradipm.engine.blocks.sets.factored import is_factored
from gradipm.engine.data.group import Group
from gradipm.engine.presolve.model import Model

# One call of NumPy with the Python around it, one entry of a barrier's point, and one operation.
_CALL, _ENTRY, _FLOP = 1e-5, 1e-8, 2e-10
# Numbers that are Python objects take so many times longer.
_OBJECTS = 3000

# The adaptive schedule: its iterations of conjugate gradients, fixed and for each free variable.
_ITERATIONS, _ITERATIONS_PER_VARIABLE = 200, 3
# One of them: its calls, and its operations for each sparse entry and for each entry of W.
_ITERATION_CALLS, _PER_SPARSE_ENTRY, _PER_DENSE_ENTRY = 5, 10, 4

# The blocks schedule: its steps, fixed and for the square root of the largest cone's nu.
_STEPS, _STEPS_PER_ROOT = 12, 3
# One of them: its calls, and the further ones with curved cones.
_STEP_CALLS, _CURVED_CALLS = 40, 100
# Its gradients of a curved cone, fixed and for each coordinate.
_GRADIENTS, _GRADIENTS_PER_COORDINATE = 30, 5
# Its operations for the cube of a cone's dimension, and for each entry of the data.
_PER_CUBE, _PER_KKT_ENTRY = 5, 200


def adaptive_cost(model: Model, free: int) -> float:
    width, equalities = len(model.cost), len(model.b)
    elimination = min(equalities, width) * equalities * width * _FLOP * _slowness(model)
    return elimination + iterations_cost(model, max(free, 1))


def iterations_cost(model: Model, free: int) -> float:
    """That of the adaptive schedule without its elimination."""
    sets, slowness = model.sets, _slowness(model)
    iterations = _ITERATIONS + _ITERATIONS_PER_VARIABLE * min(free, sets.size)
    entries = sets.size + sum(len(own.entries.rows) for own in (model.G, model.A, model.P))
    algebra = (_PER_SPARSE_ENTRY * entries + _PER_DENSE_ENTRY * free**2) * _FLOP * slowness
    each = (
        _ITERATION_CALLS * _CALL + algebra + sum(_gradient_cost(g, slowness) for g in sets.groups)
    )
    return iterations * (1 + math.log10(1 + len(sets.first_rows))) * each


def blocks_cost(model: Model) -> float:
    sets, slowness, nu = model.sets, _slowness(model), 1.0
    step = (_STEP_CALLS + _CURVED_CALLS * (not sets.is_inequality.all())) * _CALL
    for group in sets.groups:
        size = 1 if is_factored(group, sets) else len(group.interior)
        gradients = 1 if group.is_inequality else _GRADIENTS + _GRADIENTS_PER_COORDINATE * size
        step += _gradient_cost(group, slowness) * gradients
        step += group.count * size**3 * _PER_CUBE * _FLOP * slowness
        nu = max(nu, group.barrier.nu)
    # An entry meets at least the others of its row, or those of its column.
    for matrix in (model.G.entries, model.A.entries, model.P.entries):
        lengths = [np.bincount(places)[places] for places in (matrix.rows, matrix.columns)]
        step += (np.minimum(*lengths).sum() + _PER_KKT_ENTRY * len(matrix.rows)) * _FLOP * slowness
    return step * (_STEPS + _STEPS_PER_ROOT * math.sqrt(nu))


def _slowness(model: Model) -> float:
    return _OBJECTS if model.cost.dtype == object else 1


def _gradient_cost(group: Group, slowness: float) -> float:
    """One gradient of each copy, taken to cost what a matrix's inverse does."""
    size = len(group.interior)
    calls = 1 if is_batched(group.barrier) else group.count
    return calls * _CALL + group.count * (size * _ENTRY + size * math.sqrt(size) * _FLOP) * slowness

"""Rounds a problem's data into a backend's numbers, with all constraints and bounds in one G."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.engine.budget import Budget
from gradipm.engine.data.data import Data
from gradipm.engine.data.half_line import HalfLine
from gradipm.engine.data.layout import ConstraintRows, Layout
from gradipm.engine.data.matrix import Matrix
from gradipm.engine.data.operators import UserOperator
from gradipm.engine.data.sets import gather
from gradipm.errors import InputError
from gradipm.limits import require_memory
from gradipm.problem import Constraint, OneCopy, Problem, whole_of
from gradipm.protocols import Array, Backend, Operator
from gradipm.sparse import Triplets

# A solve holds more vectors of the slack's size than this, even before its first step.
_VECTORS = 32


def stack(
    problem: Problem, backend: Backend, budget: Budget, gradient_only: bool
) -> tuple[Data, Layout]:
    width, sense = problem.variables, -1 if problem.maximize else 1
    bounds, bound_constants, fixed, fixed_values = _bounds(problem)
    blocks = _blocks(problem.constraints)
    _require_memory(problem, blocks, backend)
    members = [(item.constraint.barrier, 1, problem.describe(item.numbers[0])) for item in blocks]
    if len(bound_constants):
        members.append((HalfLine(), len(bound_constants), "the bounds"))
    sets, rows = gather(members, backend, budget, gradient_only)
    bound_rows = rows.pop() if len(bound_constants) else slice(sets.size, sets.size)
    blocks = [
        ConstraintRows(item.constraint, item.numbers, at)
        for item, at in zip(blocks, rows, strict=True)
    ]

    pieces, inserts = [(bound_rows.start, bounds, bound_constants)], []
    for block in blocks:
        budget.check_time()
        constraint, span, place = block.constraint, block.rows, problem.describe(block.numbers[0])
        matrix = Triplets.identity(width) if constraint.G is None else constraint.G
        _check_height(constraint, place, matrix.shape[0], span.stop - span.start)
        if not isinstance(matrix, Triplets):
            inserts.append((span, _user_operator(matrix, place, backend)))
            matrix = Triplets.empty(matrix.shape[0], width)
        shift = np.zeros(matrix.shape[0]) if constraint.h is None else constraint.h
        pieces.append((span.start, matrix, shift))
    _, matrices, shifts = zip(*sorted(pieces, key=lambda piece: piece[0]), strict=True)

    fixing = Triplets(np.arange(len(fixed)), fixed, np.ones(len(fixed)), (len(fixed), width))
    equalities = [matrix for matrix in (problem.A, fixing) if matrix is not None]
    sides = [side for side in (problem.b, fixed_values) if side is not None]
    P = (problem.P or Triplets.empty(width, width)).on(backend)
    G = Triplets.stack([_rounded(matrix, "G", backend) for matrix in matrices], width)
    A = Triplets.stack([_rounded(matrix, "A", backend) for matrix in equalities], width)
    data = Data(
        cost=backend.array(problem.c) * sense,
        offset=backend.number(problem.offset) * sense,
        P=Matrix(attrs.evolve(P, values=P.values * sense), backend),
        G=Matrix(G, backend, inserts),
        h=np.concatenate([backend.array(shift) for shift in shifts]),
        A=Matrix(A, backend),
        b=np.concatenate([backend.array(side) for side in sides]),
        sets=sets,
    )
    sources = [*matrices, *equalities, *shifts, *sides, problem.c]
    return data, Layout(problem, blocks, bound_rows, bounds, fixed, sources)


def _require_memory(problem: Problem, blocks: Sequence[ConstraintRows], backend: Backend) -> None:
    heights = [
        problem.variables if own.constraint.G is None else own.constraint.G.shape[0]
        for own in blocks
    ]
    if heights:
        largest = problem.describe(blocks[int(np.argmax(heights))].numbers[0])
        size = sum(heights) * _VECTORS * backend.zeros(0).itemsize
        require_memory(
            size,
            f"a solve with {sum(heights):,} coordinates in its sets",
            f"{largest} has the most",
        )


def _rounded(matrix: Triplets, name: str, backend: Backend) -> Triplets:
    """An entry may underflow beside larger ones, but a whole row or column must not."""
    rounded = matrix.on(backend)
    if not (is_zero := rounded.values == 0).any():
        return rounded
    lost, kept = matrix.select(is_zero), rounded.select(~is_zero)
    is_alone = ~np.isin(lost.rows, kept.rows) | ~np.isin(lost.columns, kept.columns)
    if len(at := np.flatnonzero(is_alone & (lost.values != 0))):
        raise InputError(
            f"{name}[{lost.rows[at[0]]}, {lost.columns[at[0]]}] is too small for this backend's "
            "numbers; rescale it, or use the mpmath backend"
        )
    return rounded


def _blocks(constraints: Sequence[Constraint]) -> list[ConstraintRows]:
    families: dict[Constraint, list[tuple[int, int]]] = {}
    blocks = []
    for number, constraint in enumerate(constraints):
        if isinstance(constraint, OneCopy) and (whole := whole_of(constraint)) is not constraint:
            families.setdefault(whole, []).append((constraint.index, number))
        else:
            blocks.append(ConstraintRows(constraint, [number]))
    for whole, family in families.items():
        indices, numbers = zip(*sorted(family), strict=True)
        if indices == tuple(range(getattr(whole.barrier, "count", 0))):
            blocks.append(ConstraintRows(whole, numbers))
        else:
            blocks += [ConstraintRows(constraints[k], [k]) for k in numbers]
    return sorted(blocks, key=lambda block: block.numbers[0])


def _bounds(problem: Problem) -> tuple[Triplets, Array, Array, Array]:
    """The bounds as rows `matrix x + constants >= 0`, and the fixed variables and their values."""
    width = problem.variables
    lower = np.full(width, -math.inf) if problem.lower is None else problem.lower
    upper = np.full(width, math.inf) if problem.upper is None else problem.upper
    is_fixed = lower == upper
    below = np.flatnonzero((lower != -math.inf) & ~is_fixed)
    above = np.flatnonzero((upper != math.inf) & ~is_fixed)
    signs = np.repeat([1.0, -1.0], [len(below), len(above)])
    matrix = Triplets(
        np.arange(len(signs)), np.concatenate([below, above]), signs, (len(signs), width)
    )
    constants = np.concatenate([-lower[below], upper[above]])
    return matrix, constants, np.flatnonzero(is_fixed), lower[is_fixed]


def _check_height(constraint: Constraint, place: str, height: int, size: int) -> None:
    if height != size:
        given = f"x has {height} entries" if constraint.G is None else f"G has {height} rows"
        raise InputError(f"{place}: {given}, but its set has dimension {size}")


def _user_operator(operator: object, place: str, backend: Backend) -> Operator:
    if backend.zeros(0).dtype != np.float64:
        raise InputError(
            f"{place}: a LinearOperator computes in float64, which would lose this backend's "
            "digits; give G as a matrix"
        )
    return UserOperator(operator, place)

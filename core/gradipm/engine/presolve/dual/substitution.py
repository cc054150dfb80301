"""Solves sparse equations for some of their unknowns, as far as that keeps them sparse.

The equations are `E' v = 0`, so E has a row for each unknown and a column for each equation. The
last entry of v is -1, which makes the last row the right-hand side.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.data.sets import Sets
from gradipm.engine.presolve.dual.products import product, with_columns
from gradipm.engine.vectors import ROUNDINGS, signs_of
from gradipm.protocols import Array, Backend, Operator
from gradipm.sparse import Triplets

# Each takes an independent set of pivots. What a few leave stays as equalities.
_ROUNDS = 6
# A pivot needs a row or a column this short, so that the fill is a multiple of the entries.
_SHORT = 8
# Threshold pivoting: over the largest entry of its row and column.
_LEAST_PIVOT = 0.01


@attrs.frozen(eq=False)
class DualEquations:
    E: Triplets
    row_scales: Array
    column_scales: Array
    priorities: Array
    """The unknowns to solve for first have the highest. Zero for one that is in no cone."""


@attrs.frozen(eq=False)
class _Round:
    E: Operator
    T: Operator
    is_left: Array
    shares: Operator
    """Maps what the pivots' rows lack to the multipliers of the equations that are gone."""


@attrs.frozen(eq=False)
class Substitution:
    """The solutions are the `v = T w` with `E' w = 0`, where w too ends in -1."""

    T: Triplets
    E: Triplets
    rounds: tuple[_Round, ...]

    def multipliers(self, target: Array, last: Array) -> Array:
        """The x with `E x = target` for the first E, from that for the last and `T' target`."""
        targets = [target]
        for step in self.rounds[:-1]:
            targets.append(step.T.transposed_times(targets[-1]))
        for step, wanted in reversed(list(zip(self.rounds, targets, strict=False))):
            x = np.full(len(step.is_left), target[0] * 0)
            x[step.is_left] = last
            last = x + step.shares.times(wanted - step.E.times(x))
        return last


def substituted(equations: DualEquations, sets: Sets) -> Substitution:
    backend, rounds = sets.backend, []
    total = Triplets.identity(equations.E.shape[0]).on(backend)
    for _ in range(_ROUNDS):
        sets.budget.check_time()
        pivots = _pivots(equations, np.bincount(total.columns, minlength=total.shape[1]), backend)
        if not len(pivots.rows):
            break
        E, (equations, T, is_left) = equations.E, _eliminated(equations, pivots, backend)
        operators = map(backend.operator, (E, T, _shares(E, pivots, is_left, backend)))
        rounds.append(_Round(next(operators), next(operators), is_left, next(operators)))
        total = product(total, T, ROUNDINGS * backend.epsilon)
    return Substitution(total, equations.E, tuple(rounds))


def _pivots(equations: DualEquations, uses: Array, backend: Backend) -> Triplets:
    """Entries that form a diagonal block. `uses` counts where else each unknown appears."""
    E = equations.E.select(equations.E.rows < equations.E.shape[0] - 1)
    rows, columns, (height, width) = E.rows, E.columns, E.shape
    in_row, in_column = np.bincount(rows, minlength=height), np.bincount(columns, minlength=width)
    is_short = np.minimum((in_row + uses)[rows], in_column[columns]) <= _SHORT
    if not is_short.any():
        return E.select(is_short)
    sizes = np.abs(E.values) * equations.column_scales[columns] / equations.row_scales[rows]
    row_largest, column_largest = backend.zeros(height), backend.zeros(width)
    np.maximum.at(row_largest, rows, sizes)
    np.maximum.at(column_largest, columns, sizes)
    # A cone's coordinate is a slack, which may be as large as it likes.
    is_slack = equations.priorities[rows] > 0
    found = np.flatnonzero(
        is_short
        & (sizes >= row_largest[rows] * _LEAST_PIVOT)
        & (is_slack | (sizes >= column_largest[columns] * _LEAST_PIVOT))
    )
    # In a fixed order of ties, a chain of conflicts would leave only its first pivot.
    ties = np.random.default_rng(0).random(len(found))
    fill = ((in_row + uses)[rows[found]] - 1) * in_column[columns[found]]
    found = found[np.lexsort((fill + ties, -equations.priorities[rows[found]]))]
    for lines in (rows, columns):
        found = found[np.sort(np.unique(lines[found], return_index=True)[1])]

    of_row, of_column = np.full(height, -1), np.full(width, -1)
    of_row[rows[found]] = of_column[columns[found]] = np.arange(len(found))
    first, second = of_row[rows], of_column[columns]
    is_conflict = (first != second) & (np.minimum(first, second) >= 0)
    return E.select(np.delete(found, np.maximum(first, second)[is_conflict]))


def _eliminated(
    equations: DualEquations, pivots: Triplets, backend: Backend
) -> tuple[DualEquations, Triplets, Array]:
    """The equations in the other unknowns, the map from those, and which equations are left."""
    E, (height, width) = equations.E, equations.E.shape
    is_kept, pivot_of = np.ones(height, dtype=bool), np.full(width, -1)
    is_kept[pivots.rows], pivot_of[pivots.columns] = False, np.arange(len(pivots.rows))
    kept, places = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
    terms = E.select(is_kept[E.rows] & (pivot_of[E.columns] >= 0))
    own = pivot_of[terms.columns]
    T = Triplets(
        np.append(kept, pivots.rows[own]),
        places[np.append(kept, terms.rows)],
        np.append(backend.zeros(len(kept)) + 1, -terms.values / pivots.values[own]),
        (height, len(kept)),
    )
    scales = equations.row_scales[kept], equations.column_scales
    rest = E.select(pivot_of[E.columns] < 0)
    rest = product(T.transposed(), rest, ROUNDINGS * backend.epsilon, scales)
    is_left = np.bincount(rest.columns, minlength=width) > 0
    left = with_columns(rest, is_left), scales[0], scales[1][is_left], equations.priorities[kept]
    return DualEquations(*left), T, is_left


def _shares(E: Triplets, pivots: Triplets, is_left: Array, backend: Backend) -> Triplets:
    """DualEquations that repeat a pivot's share its multiplier: that keeps a matrix symmetric."""
    is_pivot = np.zeros(E.shape[0], dtype=bool)
    is_pivot[pivots.rows] = True
    gone = E.select(is_pivot[E.rows] & ~is_left[E.columns])
    gone = gone.select(np.bincount(gone.columns)[gone.columns] == 1)
    sums = backend.zeros(E.shape[0])
    np.add.at(sums, gone.rows, np.abs(gone.values))
    values = signs_of(gone.values > 0) / sums[gone.rows]
    return Triplets(gone.columns, gone.rows, values, E.shape[::-1])

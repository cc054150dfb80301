"""Removes the equalities: `x = origin + N y`, where y are the variables outside a basis of A."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.curvature.assembled import Assembler
from gradipm.engine.curvature.pcg import ProductChoice
from gradipm.engine.data.operators import Composed, Projected, estimated_diagonal
from gradipm.engine.data.sets import Sets
from gradipm.engine.data.support import Support
from gradipm.engine.presolve.model import Model
from gradipm.engine.vectors import ROUNDINGS, largest
from gradipm.protocols import Array, Elimination, Operator, Scalar
from gradipm.sparse import Triplets


@attrs.frozen(eq=False)
class Program:
    """Minimise `y.P y / 2 + cost.y` with `G y + h` in the sets: all that a path needs to know."""

    cost: Array
    G: Operator
    h: Array
    sets: Sets
    column_scales: Array
    slack_scales: Array
    is_idle: Array
    cost_scale: Scalar
    """The size of the cost before the equalities were taken out, which can cancel all of it."""
    support: Support | None = None
    P: Operator | None = None
    curvatures: Array | None = None
    """An estimate of the diagonal of P."""
    assembler: Assembler | None = None
    products: ProductChoice = attrs.field(factory=ProductChoice)

    def slope(self, y: Array) -> Array:
        """The objective's gradient."""
        return self.cost if self.P is None else self.cost + self.P.times(y)


@attrs.frozen(eq=False)
class EliminationScales:
    """The scale factors with which A is eliminated, and which so decide the basis."""

    rows: Array
    columns: Array


@attrs.frozen(eq=False)
class Reduction:
    model: Model
    scales: EliminationScales
    elimination: Elimination | None
    """Of the equilibrated A; None if there are no equalities."""
    null_space: Operator | None
    free: Array
    origin: Array
    entries: Triplets | None = None
    """Of the null space."""

    def direction(self, y: Array) -> Array:
        return y if self.null_space is None else self.null_space.times(y)

    def lift(self, y: Array) -> Array:
        return self.onto_equalities(self.origin + self.direction(y), self.model.b)

    def onto_equalities(self, x: Array, b: Array) -> Array:
        """Change the basic variables so that the independent rows of `A x = b` hold."""
        if self.elimination is None:
            return x
        residual = (b - self.model.A.times(x)) / self.scales.rows
        moved: Array = x + self.elimination.solve(residual) * self.scales.columns
        return moved

    def multipliers(self, target: Array) -> Array:
        """The y for which `A' y` equals the target on the basic variables."""
        model = self.model
        y = model.backend.zeros(len(model.b))
        if self.elimination is not None:
            for _ in range(2):  # The second pass removes the rounding error of the first.
                residual = (target - model.A.transposed_times(y)) * self.scales.columns
                y = y + self.elimination.solve_transposed(residual) / self.scales.rows
        return y

    def program(self) -> Program:
        model, null_space = self.model, self.null_space
        support = model.support
        if support is not None and null_space is not None:
            support = attrs.evolve(support, G=Composed(support.G, null_space))
        cost = model.slope(self.origin)
        P: Operator | None = None if model.P.is_zero else model.P
        if null_space is not None:
            cost, P = (
                null_space.transposed_times(cost),
                None if P is None else Projected(P, null_space),
            )
            # What the equalities leave of a cost that they cancel would only push y about.
            noise = model.cost_scale * model.backend.epsilon * ROUNDINGS
            cost = cost * bool(largest(cost * model.column_scales[self.free]) > noise)
        return Program(
            cost,
            model.G if null_space is None else Composed(model.G, null_space),
            model.h + model.G.times(self.origin),
            model.sets,
            model.column_scales[self.free],
            model.slack_scales,
            model.is_idle,
            max(model.cost_scale, largest(model.slope(self.origin) * model.column_scales)),
            support,
            P,
            None if P is None else self._curvatures(),
        )

    def _curvatures(self) -> Array:
        diagonal, null_space = self.model.curvatures, self.null_space
        if null_space is None:
            return diagonal
        return estimated_diagonal(null_space, np.abs(diagonal), self.model.sets)


def reduce(
    model: Model, start: Array | None = None, scales: EliminationScales | None = None
) -> Reduction:
    scales = scales or EliminationScales(model.equality_scales, model.column_scales)
    backend, columns = model.backend, scales.columns
    origin = backend.zeros(len(columns)) if start is None else start
    if not len(model.b):
        return Reduction(model, scales, None, None, np.arange(len(columns)), origin)

    matrix = model.A.entries
    scaled = matrix.values * columns[matrix.columns] / scales.rows[matrix.rows]
    elimination = backend.eliminate(attrs.evolve(matrix, values=scaled))
    null_space, free = elimination.null_space, elimination.free
    unscaled = null_space.values * columns[null_space.rows] / columns[free][null_space.columns]
    entries = attrs.evolve(null_space, values=unscaled)
    operator = backend.operator(entries)
    reduction = Reduction(model, scales, elimination, operator, free, origin, entries)
    return attrs.evolve(reduction, origin=reduction.onto_equalities(origin, model.b))

"""Where the user's constraints, bounds and numbers lie in the stacked data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from gradipm.abilities import parts_of
from gradipm.exact.numbers import is_floating
from gradipm.layout import present
from gradipm.problem import Constraint, Problem
from gradipm.protocols import Array, Backend
from gradipm.sparse import Triplets


@attrs.frozen(eq=False)
class ConstraintRows:
    """Rows of G that hold one of the problem's constraints, or all the copies of a larger one."""

    constraint: Constraint
    numbers: Sequence[int]
    """Among the problem's constraints, in the order of the rows."""
    rows: slice = attrs.field(factory=lambda: slice(0))


@attrs.frozen(eq=False)
class Layout:
    problem: Problem
    blocks: Sequence[ConstraintRows]
    bound_rows: slice
    bounds: Triplets
    """The rows of G that hold the bounds."""
    fixed: Array
    """The variables that the last equalities fix."""
    sources: Sequence[Array | Triplets]
    """The exact numbers that became `Data.numbers`."""

    def by_constraint(self, vector: Array, backend: Backend, *, dual: bool) -> tuple[Any, ...]:
        """A slack or dual vector, as one entry for each constraint."""
        entries: list[Any] = [None] * len(self.problem.constraints)
        for block in self.blocks:
            points = vector[block.rows].reshape(len(block.numbers), -1).copy()
            parts = parts_of(self.problem.constraints[block.numbers[0]].barrier)
            for number, point in zip(block.numbers, points, strict=True):
                entries[number] = present(parts, point, backend, dual=dual) if parts else point
        return tuple(entries)

    def equality_duals(self, y: Array) -> Array:
        return y[: len(y) - len(self.fixed)]

    def bound_duals(self, z: Array, y: Array, backend: Backend) -> tuple[Array, Array]:
        """For each variable, the nonnegative duals of its lower and of its upper bound."""
        lower, upper = (backend.zeros(self.problem.variables) for _ in range(2))
        is_lower, duals = self.bounds.values > 0, z[self.bound_rows]
        lower[self.bounds.columns[is_lower]] = duals[is_lower]
        upper[self.bounds.columns[~is_lower]] = duals[~is_lower]
        fixing, zero = y[len(y) - len(self.fixed) :], backend.number(0)
        lower[self.fixed], upper[self.fixed] = np.maximum(fixing, zero), np.maximum(-fixing, zero)
        return lower, upper

    def are_floating(self, places: Array) -> Array:
        """Which of these ascending places hold the result of floating-point arithmetic."""
        flags, start = [], 0
        for source in self.sources:
            size = len(source.rows if isinstance(source, Triplets) else source)
            own = places[slice(*np.searchsorted(places, [start, start + size]))] - start
            values = source.select(own).values if isinstance(source, Triplets) else source[own]
            flags.append(is_floating(values))
            start += size
        return np.concatenate(flags)

    def name_row(self, row: int) -> str:
        """Of G, or beyond its end, of A."""
        problem, bound_rows = self.problem, self.bound_rows
        if bound_rows.start <= row < bound_rows.stop:
            return f"a bound of {self.name_variable(self.bounds.columns[row - bound_rows.start])}"
        for block in self.blocks:
            if block.rows.start <= row < block.rows.stop:
                height = (block.rows.stop - block.rows.start) // len(block.numbers)
                copy, own = divmod(row - block.rows.start, height)
                return f"row {own} of {problem.describe(block.numbers[copy])}"
        index = row - max(rows.stop for rows in [bound_rows, *(b.rows for b in self.blocks)])
        if (beyond := index - (0 if problem.b is None else len(problem.b))) >= 0:
            return f"a bound of {self.name_variable(self.fixed[beyond])}"
        names = problem.equality_names
        return f"equality {names[index]!r}" if names else f"equality {index}"

    def name_variable(self, column: int) -> str:
        names = self.problem.variable_names
        return f"variable {names[column]!r}" if names else f"x[{column}]"

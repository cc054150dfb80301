"""A linear program in named rows and columns, and its translation to a Problem."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import TypeAlias

import attrs
import numpy as np

from gradipm import Constraint, Problem, Triplets
from gradipm_barriers import Nonnegative, Nonpositive

# A float only when it is infinite.
Bound: TypeAlias = Fraction | float


@attrs.define
class LinearProgram:
    cost: dict[str, Fraction] = attrs.field(factory=dict)
    """Has every column, in order."""
    offset: Fraction = Fraction(0)
    maximize: bool = False
    rows: dict[str, tuple[Bound, Bound]] = attrs.field(factory=dict)
    """The lower and the upper limit of each row."""
    entries: dict[str, list[tuple[str, Fraction]]] = attrs.field(factory=lambda: defaultdict(list))
    lower: dict[str, Bound] = attrs.field(factory=dict)
    upper: dict[str, Bound] = attrs.field(factory=dict)

    def problem(self) -> Problem:
        equal = {row: low for row, (low, high) in self.rows.items() if low == high}
        ranged = {row: limits for row, limits in self.rows.items() if row not in equal}
        at_least = {row: low for row, (low, _) in ranged.items() if low > -math.inf}
        at_most = {row: high for row, (_, high) in ranged.items() if high < math.inf}
        # With the orthant that matches each row's sense, its dual has the customary sign.
        sides = (("at least", Nonnegative, at_least), ("at most", Nonpositive, at_most))
        constraints = [
            Constraint(
                orthant(len(limits)),
                self._matrix(limits),
                [-limit for limit in limits.values()],
                name=name,
                row_names=limits,
            )
            for name, orthant, limits in sides
            if limits
        ]
        return Problem(
            list(self.cost.values()),
            constraints,
            A=self._matrix(equal),
            b=list(equal.values()),
            lower=[self.lower.get(column, 0) for column in self.cost],
            upper=[self.upper.get(column, math.inf) for column in self.cost],
            offset=self.offset,
            maximize=self.maximize,
            variable_names=self.cost,
            equality_names=equal,
        )

    def _matrix(self, rows: dict[str, Bound]) -> Triplets:
        position = {column: index for index, column in enumerate(self.cost)}
        entries = [entry for row in rows for entry in self.entries[row]]
        return Triplets(
            np.repeat(np.arange(len(rows)), [len(self.entries[row]) for row in rows]),
            [position[column] for column, _ in entries],
            np.array([value for _, value in entries], dtype=object),
            (len(rows), len(position)),
        )

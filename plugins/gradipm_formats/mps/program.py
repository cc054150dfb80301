"""A program in named rows and columns, and its translation to a Problem."""

import math
from fractions import Fraction

import attrs
import numpy as np

from gradipm import Array, Constraint, Problem, Triplets
from gradipm.exact import Decimals
from gradipm_barriers import Nonnegative, Nonpositive
from gradipm_formats.entries import MatrixEntries


@attrs.frozen(eq=False, kw_only=True)
class MpsProgram:
    row_names: Array
    column_names: list[str]
    entries: MatrixEntries
    """Sorted, without repeats. Those of a row with no finite limit are left out of the problem."""
    low: Decimals
    high: Decimals
    objective: int
    """Its row, or -1."""
    offset: Fraction
    maximize: bool
    lower: Decimals
    upper: Decimals
    quadratic: MatrixEntries | None
    """Both triangles."""

    def problem(self) -> Problem:
        is_equal, width = self.low.equals(self.high), len(self.column_names)
        # With the orthant that matches each row's sense, its dual has the customary sign.
        sides = (("at least", Nonnegative, self.low), ("at most", Nonpositive, self.high))
        constraints = [
            Constraint(
                orthant(int(is_chosen.sum())),
                self._matrix(is_chosen),
                limits[is_chosen].times(-1),
                name=name,
                row_names=self.row_names[is_chosen],
            )
            for name, orthant, limits in sides
            if (is_chosen := ~is_equal & (np.abs(limits.rounded) < math.inf)).any()
        ]
        cost = self.entries[self.entries.rows == self.objective]
        P = self.quadratic
        return Problem(
            cost.values.spread(cost.columns, width),
            constraints,
            P=None if P is None else Triplets(P.rows, P.columns, P.values, (width, width)),
            A=self._matrix(is_equal),
            b=self.low[is_equal],
            lower=self.lower,
            upper=self.upper,
            offset=self.offset,
            maximize=self.maximize,
            variable_names=self.column_names,
            equality_names=self.row_names[is_equal],
        )

    def _matrix(self, is_chosen: Array) -> Triplets:
        entries, places = self.entries, is_chosen.cumsum() - 1
        is_own = is_chosen[entries.rows]
        shape = int(is_chosen.sum()), len(self.column_names)
        return Triplets(
            places[entries.rows[is_own]], entries.columns[is_own], entries.values[is_own], shape
        )

"""What a schedule solves: the presolved data, with a scale factor for each row and column."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.claims import Candidate, Errors
from gradipm.engine.data.data import Data
from gradipm.engine.data.support import Support, find_support
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Model(Data):
    """The scaled problem is the one in `x / column_scales`, with each row over its scale.

    Newton's method does not depend on scaling, so the factors are not multiplied in. They place
    the start, seed the preconditioner, choose pivots, and weigh the errors by which a run stops.
    """

    column_scales: Array
    slack_scales: Array
    """How far a row moves when a variable moves by its scale. The rows of one set share it."""
    equality_scales: Array
    is_idle: Array
    """The rows whose constants were left out of the scaling, as too far away to matter."""

    @cached_property
    def support(self) -> Support | None:
        can_skip = self.sets.has_exact_products and not self.G.inserts
        return find_support(self.sets, self.G.entries) if can_skip else None

    @cached_property
    def cost_scale(self) -> Scalar:
        """How far the objective moves when a variable moves by its scale."""
        scales = self.column_scales
        return largest(self.cost * scales) or largest(self.curvatures * scales * scales)

    def slack_error(self, residual: Array, slack: Array) -> Scalar:
        return largest(residual / (self._slack_sizes + np.abs(slack)))

    def equality_error(self, residual: Array, x: Array) -> Scalar:
        reach = 1 + largest(x / self.column_scales)
        return largest(residual / (self.equality_scales * reach + np.abs(self.b)))

    def dual_weights(self, slope: Array) -> Array:
        """The dual error is the largest entry of the dual residual times these."""
        size = max(self.cost_scale, largest(slope * self.column_scales))
        weights: Array = self.column_scales / size if size else self.cost * 0
        return weights

    def gap_error(self, objective: Scalar, *terms: Scalar) -> Scalar:
        """The gap is complementarity plus a term for each residual, and these could cancel."""
        gap = sum(terms)
        return max(abs(gap), *map(abs, terms)) / self.gap_scale(objective, objective - gap)

    def errors(self, candidate: Candidate, floor: Scalar = 0) -> Errors:
        """`floor` is a lower bound on `z.s` over the sets."""
        x, slack, z, y = candidate.x, candidate.slack, candidate.dual.z, candidate.dual.y
        slope = self.slope(x)
        in_sets, in_equalities = self.G.times(x) + self.h - slack, self.A.times(x) - self.b
        in_columns = slope - self.G.transposed_times(z) - self.A.transposed_times(y)
        objective = (self.cost + slope) @ x / 2 + self.offset
        terms = z @ slack - floor, z @ in_sets + y @ in_equalities, x @ in_columns
        return Errors(
            objective,
            self.gap_error(objective, *terms),
            max(self.slack_error(in_sets, slack), self.equality_error(in_equalities, x)),
            largest(in_columns * self.dual_weights(slope)),
        )

    @cached_property
    def _slack_sizes(self) -> Array:
        sizes: Array = self.slack_scales + self.sets.over_copies(np.maximum, np.abs(self.h))
        return sizes

"""The errors of a candidate solution, computed from the problem's own data.

For a semidefinite program these are the DIMACS measures. The slack and the dual lie in their
cones, so two of the six are zero, and `gap` is the larger of the two that concern the gap.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from gradipm.engine.dual import Dual
from gradipm.engine.model import Model
from gradipm.engine.path import Path, Point
from gradipm.engine.reduction import Reduction
from gradipm.engine.vectors import largest, norm
from gradipm.protocols import Array, Scalar


@attrs.frozen(eq=False)
class Errors:
    objective: Scalar
    gap: Scalar
    primal_residual: Scalar
    dual_residual: Scalar
    primal_in_units: Scalar = 0
    """A norm can hide a residual that is large for its own row; this cannot."""
    dual_in_units: Scalar = 0
    leak: Scalar = 0
    """How far the residuals may move the objective. In the gap, they could cancel."""

    @property
    def infeasibility(self) -> Scalar:
        return max(self.primal_residual, self.primal_in_units)

    @property
    def dual_infeasibility(self) -> Scalar:
        return max(self.dual_residual, self.dual_in_units)

    @property
    def worst(self) -> Scalar:
        errors = (self.gap, self.infeasibility, self.dual_infeasibility, self.leak)
        return max(errors) if sum(errors) < math.inf else math.inf


@attrs.frozen(eq=False)
class Candidate:
    x: Array
    slack: Array
    z: Array
    multipliers: Array
    errors: Errors


class Gauge:
    """Measures points of the reduced program against the model."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        self.model: Model = reduction.model
        model = self.model
        self.primal_scale = 1 + max(largest(model.h), largest(model.b))
        self.dual_scale = 1 + largest(model.cost)
        self.slack_scales = model.slack_units + model.sets.over_copies(np.maximum, np.abs(model.h))
        self.free_units = model.column_units[reduction.free]

    def measure(self, dual: Dual) -> Candidate:
        model, point, z = self.model, dual.point, dual.z
        x = self.reduction.lift(point.y)
        unmet = model.cost - model.G.transposed_times(z)
        multipliers = self.reduction.multipliers(unmet)
        unmet = unmet - model.A.transposed_times(multipliers)
        slack_error = model.G.times(x) + model.h - point.slack
        equality_error = model.A.times(x) - model.b

        objective = model.cost @ x + model.offset
        bound = model.b @ multipliers - model.h @ z + dual.floor + model.offset
        size = self._size(objective, bound)
        gap = max(abs(objective - bound), z @ point.slack - dual.floor) / size
        errors = Errors(
            objective,
            gap,
            self._primal_norm(slack_error, equality_error),
            norm(unmet, model.backend) / self.dual_scale,
            max(
                self._in_slack_units(slack_error, point),
                largest(equality_error / self._equality_scales(x)),
            ),
            self._in_cost_units(unmet * model.column_units),
            max(abs(z @ slack_error + multipliers @ equality_error), abs(x @ unmet)) / size,
        )
        return Candidate(x, point.slack, z, multipliers, errors)

    def forecast(self, path: Path, dual: Dual) -> Errors:
        """The errors that `measure` would find if the point were exactly central."""
        model, point = self.model, dual.point
        x = self.reduction.origin + self.reduction.direction(point.y)
        slack_error, unmet = path.slack_shift * -point.theta, path.dual_residual(point)
        objective = model.cost @ x + model.offset
        terms = (
            dual.z @ point.slack - dual.floor,
            dual.z @ slack_error,
            x[self.reduction.free] @ unmet,
        )
        size = self._size(objective, objective - sum(terms))
        return Errors(
            objective,
            max(abs(sum(terms)), terms[0]) / size,
            self._primal_norm(slack_error, model.b[:0]),
            norm(unmet, model.backend) / self.dual_scale,
            self._in_slack_units(slack_error, point),
            self._in_cost_units(unmet * self.free_units),
            max(map(abs, terms)) / size,
        )

    def equality_error(self, x: Array) -> Scalar:
        miss = self.model.A.times(x) - self.model.b
        in_units = largest(miss / self._equality_scales(x))
        return max(norm(miss, self.model.backend) / self.primal_scale, in_units)

    def dual_test(self, point: Point, objective: Scalar, room: Scalar) -> Callable[[Array], bool]:
        """A test of whether a further dual residual adds at most `room` to every error."""
        x = self.reduction.origin[self.reduction.free] + point.y
        squared_limit = (room * self.dual_scale) ** 2
        return lambda unmet: (
            unmet @ unmet <= squared_limit
            and abs(x @ unmet) <= room * (1 + 2 * abs(objective))
            and self._in_cost_units(unmet * self.free_units) <= room
        )

    def _size(self, objective: Scalar, bound: Scalar) -> Scalar:
        """What a gap is relative to. A bound that is only an estimate must not enlarge it."""
        return 1 + abs(objective) + (0 if self.model.sets.is_sampled else abs(bound))

    def _primal_norm(self, slack_error: Array, equality_error: Array) -> Scalar:
        squares = (slack_error * self.model.sets.norm_weights) @ slack_error
        return (
            self.model.backend.sqrt(squares + equality_error @ equality_error) / self.primal_scale
        )

    def _equality_scales(self, x: Array) -> Array:
        model = self.model
        reach = 1 + largest(x / model.column_units)
        scales: Array = model.equality_units * reach + np.abs(model.b)
        return scales

    def _in_cost_units(self, unmet: Array) -> Scalar:
        return largest(unmet) / self.model.cost_unit if self.model.cost_unit else 0

    def _in_slack_units(self, error: Array, point: Point) -> Scalar:
        return largest(error / (self.slack_scales + np.abs(point.slack)))

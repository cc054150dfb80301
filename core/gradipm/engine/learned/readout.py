"""What a point of the reduced program says about the model."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from gradipm.engine.claims import Candidate, Errors, Multipliers
from gradipm.engine.learned.dual import DualEstimate, central_dual, floor
from gradipm.engine.learned.path import Path, Point
from gradipm.engine.learned.reduction import Reduction
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar


class PathReadout:
    def __init__(self, reduction: Reduction) -> None:
        self.reduction, self.model = reduction, reduction.model
        self._last: tuple[Point, Errors] | None = None

    def candidate(self, dual: DualEstimate, *, primal_only: bool = False) -> Candidate:
        model, x = self.model, self.reduction.lift(dual.point.y)
        y = self.reduction.multipliers(model.slope(x) - model.G.transposed_times(dual.z))
        found = Candidate(x, dual.point.slack, Multipliers(dual.z, y, dual.source.slack, dual.mu))
        errors = model.errors(found, floor(model.sets, dual))
        return attrs.evolve(found, scaled_error=errors.primal if primal_only else errors.worst)

    def errors(self, path: Path, point: Point) -> Errors:
        """Those that the point would have if it were exactly central."""
        if self._last is None or self._last[0] is not point:
            self._last = point, self._errors(path, central_dual(path, point))
        return self._last[1]

    def dual_test(self, point: Point, objective: Scalar, room: Scalar) -> Callable[[Array], bool]:
        """A test of whether a further dual residual adds at most `room` to every error."""
        model, free = self.model, self.reduction.free
        x = self.reduction.origin + self.reduction.direction(point.y)
        weights, size = (
            model.dual_weights(model.slope(x))[free],
            model.gap_scale(objective, objective),
        )
        x = x[free]
        return lambda residual: max(abs(x @ residual) / size, largest(residual * weights)) <= room

    def _errors(self, path: Path, dual: DualEstimate) -> Errors:
        model, point, free = self.model, dual.point, self.reduction.free
        x = self.reduction.origin + self.reduction.direction(point.y)
        in_sets, in_columns = path.slack_shift * -point.theta, path.dual_residual(point)
        slope = model.slope(x)
        objective = (model.cost + slope) @ x / 2 + model.offset
        complementarity = dual.z @ point.slack - floor(model.sets, dual)
        return Errors(
            objective,
            model.gap_error(objective, complementarity, dual.z @ in_sets, x[free] @ in_columns),
            model.slack_error(in_sets, point.slack),
            largest(in_columns * model.dual_weights(slope)[free]),
        )

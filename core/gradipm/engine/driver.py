"""A solve from start to verdict: follow the path, and check the centres that look good enough."""

from __future__ import annotations

import math

import attrs

from gradipm.engine.dual import central_dual, newton_dual
from gradipm.engine.follower import Follower, Stage
from gradipm.engine.measure import Candidate, Errors, Gauge
from gradipm.engine.monitor import Monitor
from gradipm.engine.path import Path, Point
from gradipm.engine.reduction import Reduction
from gradipm.protocols import Scalar
from gradipm.result import Status

# The path aims at this share of the tolerance; the rest is left to the dual's linear solve.
_AIM = 0.6
_CHECK_BELOW = 0.8
_FAILED_CHECKS = 3
_KEPT_STAGES = 4


@attrs.define(eq=False)
class Search:
    """The state of one solve. `run` may be cut short at any point; `outcome` then still works."""

    reduction: Reduction
    follower: Follower
    monitor: Monitor
    tol: Scalar
    gauge: Gauge = attrs.field(init=False)
    checked: Candidate | None = None
    """The best candidate whose dual was solved for."""
    promising: list[tuple[Errors, Stage]] = attrs.field(factory=list)
    """The best stages so far, well apart, the best one last."""

    def __attrs_post_init__(self) -> None:
        self.gauge = Gauge(self.reduction)

    @property
    def near_tol(self) -> Scalar:
        """The bound on the errors that earns `near_optimal`."""
        return min(1000 * self.tol, self.reduction.model.backend.sqrt(self.tol))

    def run(self, is_feasible: bool) -> None:
        program = self.reduction.program()
        failed_checks = 0
        for stage in self.follower.stages(program, self._goal, is_feasible=is_feasible):
            forecast = self._forecast(stage.path, stage.centre.point)
            self._remember(forecast, stage)
            self.monitor.report("path", stage.path.mu(stage.centre.point), forecast)
            if forecast.worst <= _CHECK_BELOW * self.tol:
                if self._check(stage, forecast) <= self.tol:
                    return
                failed_checks += 1
                if failed_checks == _FAILED_CHECKS:
                    break
        self._salvage()

    def outcome(self) -> tuple[Status, Candidate | None]:
        best = self.checked
        if self.promising and (best is None or best.errors.worst > self.near_tol):
            _, stage = self.promising[-1]
            best = self.gauge.measure(central_dual(stage.path, stage.centre.point))
        if best is None or not best.errors.worst <= self.near_tol:
            return Status.UNKNOWN, best
        return Status.OPTIMAL if best.errors.worst <= self.tol else Status.NEAR_OPTIMAL, best

    def _forecast(self, path: Path, point: Point) -> Errors:
        return self.gauge.forecast(path, central_dual(path, point))

    def _goal(self, path: Path, point: Point) -> Scalar:
        worst = self._forecast(path, point).worst
        return point.theta * _AIM * self.tol / worst if worst else point.theta

    def _remember(self, forecast: Errors, stage: Stage) -> None:
        kept = self.promising
        if kept and forecast.worst >= kept[-1][0].worst:
            return
        if len(kept) > 1 and kept[-2][0].worst < 5 * kept[-1][0].worst:
            kept = kept[:-1]
        kept = [pair for pair in kept if pair[0].worst <= self.near_tol]
        self.promising = [*kept[1 - _KEPT_STAGES :], (forecast, stage)]

    def _check(self, stage: Stage, forecast: Errors) -> Scalar:
        """Solve for the dual at this stage, and return the worst error that remains."""
        room = max(self.tol - forecast.worst, forecast.worst / 2) * 0.9
        is_small = self.gauge.dual_test(stage.centre.point, forecast.objective, room)
        dual = newton_dual(stage.path, stage.centre, is_small)
        if dual is None:
            return math.inf
        candidate = self.gauge.measure(dual)
        if self.checked is None or candidate.errors.worst < self.checked.errors.worst:
            self.checked = candidate
        return candidate.errors.worst

    def _salvage(self) -> None:
        """After a stall, go back to stages where rounding was milder, while one can still win."""
        for forecast, stage in reversed(self.promising):
            to_beat = self.near_tol if self.checked is None else self.checked.errors.worst / 2
            if _CHECK_BELOW * self.tol < forecast.worst <= min(to_beat, self.near_tol):
                self._check(stage, forecast)

"""A solve from start to verdict: follow the path, and check the centres that look good enough."""

from __future__ import annotations

import math

import attrs

from gradipm.engine.certificates import Descent, Separation, contradiction
from gradipm.engine.curvature import rounding_noise
from gradipm.engine.diagnosis import Diagnosis
from gradipm.engine.dual import central_dual, newton_dual
from gradipm.engine.follower import Follower, Stage
from gradipm.engine.measure import Candidate, Errors, Gauge
from gradipm.engine.monitor import Monitor
from gradipm.engine.path import Path, Point
from gradipm.engine.reduction import Program, Reduction
from gradipm.engine.start import Margins
from gradipm.engine.warm import Trail
from gradipm.protocols import Scalar
from gradipm.result import Status

# The path aims at this share of the tolerance; the rest is left to the dual's linear solve.
_AIM = 0.7
_CHECK_BELOW = 0.8
_FAILED_CHECKS = 3
_KEPT_STAGES = 6
# Below this error, a checked iterate is worth more than a later one with only a rough dual.
_WORTH_CHECKING = 1e-2
# A solution that outgrows its start this often may well not exist.
_SUSPICIOUS_RESTARTS = 3


@attrs.define(eq=False)
class Search:
    """The state of one solve. `run` may be cut short at any point; `outcome` then still works."""

    reduction: Reduction
    follower: Follower
    monitor: Monitor
    tol: Scalar
    gauge: Gauge = attrs.field(init=False)
    program: Program = attrs.field(init=False)
    trail: Trail = attrs.field(init=False)
    checked: Candidate | None = None
    """The best candidate whose dual was solved for."""
    promising: list[tuple[Errors, Stage]] = attrs.field(factory=list)
    """The best stages so far, well apart, the best one last."""
    latest: Stage | None = None
    last_forecast: tuple[Point, Errors] | None = None
    feasible: Candidate | None = None
    proof: Separation | Descent | None = None
    final_noise: Scalar = 1
    """After a stall: the rounding error of the gradient where it happened."""
    outgrown: Errors | None = None
    """The errors at which the last start was given up."""
    is_bounded: bool = False
    is_diagnosed: bool = False

    def __attrs_post_init__(self) -> None:
        self.gauge, self.program = Gauge(self.reduction), self.reduction.program()
        self.trail = Trail.of(self.reduction, self.program)

    @property
    def near_tol(self) -> Scalar:
        """The bound on the errors that earns `near_optimal`."""
        return min(1000 * self.tol, self.reduction.model.backend.sqrt(self.tol))

    @property
    def has_converged(self) -> bool:
        return self.checked is not None and bool(self.checked.errors.worst <= self.tol)

    def run(self, *, is_feasible: bool, earlier: Trail | None) -> None:
        if self._has_contradiction():
            return
        warm = (
            earlier.start(self.reduction, self.program)
            if earlier and not self.program.sets.is_sampled
            else None
        )
        failed_checks = 0
        for stage in self.follower.stages(
            self.program, self._goal, Margins(), is_feasible=is_feasible, warm=warm
        ):
            if self._shows_duality_gap(stage):
                break
            forecast = self._observe(stage)
            if forecast.worst <= _CHECK_BELOW * self.tol:
                if self._check(stage, forecast) <= self.tol:
                    return
                self.program.sets.exact_products_failed = True
                if (failed_checks := failed_checks + 1) == _FAILED_CHECKS:
                    break
            if stage.restarts >= _SUSPICIOUS_RESTARTS and self._finds_no_solution():
                return
        if self.program.sets.is_sampled:
            return  # Earlier samples are gone, and a certificate needs more than statistics.
        self._salvage()
        if not self.has_converged and not self._finds_no_solution():
            centre = stage.centre
            self.final_noise = rounding_noise(stage.path, centre.point, centre.preconditioner)

    def outcome(self) -> tuple[Status, Candidate | None]:
        if isinstance(self.proof, Descent):
            return Status.UNBOUNDED, self.feasible
        best = self.checked
        if self.promising and (best is None or best.errors.worst > _WORTH_CHECKING):
            _, stage = self.promising[-1]
            best = self.gauge.measure(central_dual(stage.path, stage.centre.point))
        if self.proof is not None:
            return Status.INFEASIBLE, best
        worst = math.inf if best is None else best.errors.worst
        if self.program.sets.is_sampled:
            return Status.NEAR_OPTIMAL if self.has_converged else Status.UNKNOWN, best
        if worst <= self.tol:
            return Status.OPTIMAL, best
        return Status.NEAR_OPTIMAL if worst <= self.near_tol else Status.UNKNOWN, best

    def _observe(self, stage: Stage) -> Errors:
        path, point = stage.path, stage.centre.point
        forecast = self._forecast(path, point)
        self.latest = stage
        self._remember(forecast, stage)
        self.trail.record(stage, forecast.worst)
        if self.feasible is None and forecast.infeasibility <= self.tol / 2:
            candidate = self.gauge.measure(central_dual(path, point))
            self.feasible = candidate if candidate.errors.infeasibility <= self.tol else None
        self.is_bounded |= bool(forecast.dual_infeasibility <= self.tol)
        self.monitor.report("path", path.mu(point), forecast)
        return forecast

    def _shows_duality_gap(self, stage: Stage) -> bool:
        """Whether a larger start left the gap as it was, and only shrank residuals already met.

        A start that is larger still would close that gap only by living off the tolerance.
        """
        if not (self.latest and self.last_forecast and stage.restarts > self.latest.restarts):
            return False
        before, now = self.outgrown, self.last_forecast[1]
        self.outgrown = now
        if before is None:
            return False
        old, new = (max(at.infeasibility, at.dual_infeasibility) for at in (before, now))
        return bool(10 * new < old <= self.tol and now.gap > max(before.gap / 2, self.near_tol))

    def _has_contradiction(self) -> bool:
        if self.gauge.equality_error(self.reduction.origin) <= self.tol / 2:
            return False
        self.proof = contradiction(self.reduction, self.tol)
        return self.proof is not None

    def _finds_no_solution(self) -> bool:
        """Seek, once, the certificates that the path so far has not ruled out."""
        if self.is_diagnosed or (self.feasible and self.is_bounded):
            return False
        self.is_diagnosed = True
        diagnosis = Diagnosis(self.reduction, self.gauge, self.follower, self.monitor, self.tol)
        found = diagnosis.feasibility() or self.feasible
        if isinstance(found, Separation):
            self.proof = found
        elif found is not None:
            self.feasible = found
            self.proof = None if self.is_bounded else diagnosis.ray()
        return self.proof is not None

    def _forecast(self, path: Path, point: Point) -> Errors:
        if self.last_forecast is None or self.last_forecast[0] is not point:
            self.last_forecast = point, self.gauge.forecast(path, central_dual(path, point))
        return self.last_forecast[1]

    def _goal(self, path: Path, point: Point) -> Scalar:
        worst = self._forecast(path, point).worst
        return point.theta * _AIM * self.tol / worst if worst else point.theta

    def _remember(self, forecast: Errors, stage: Stage) -> None:
        kept = self.promising
        if kept and forecast.worst >= kept[-1][0].worst:
            return
        if len(kept) > 1 and kept[-2][0].worst < 10 * kept[-1][0].worst:
            kept = kept[:-1]
        kept = [pair for pair in kept if pair[0].worst <= _WORTH_CHECKING]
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
            to_beat = math.inf if self.checked is None else self.checked.errors.worst / 2
            if _CHECK_BELOW * self.tol < forecast.worst <= min(to_beat, _WORTH_CHECKING):
                self._check(stage, forecast)

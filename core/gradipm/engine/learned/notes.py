"""What a search remembers of the stages that it has passed."""

from __future__ import annotations

import math

import attrs

from gradipm.engine.claims import Errors
from gradipm.engine.learned.follower import Stage
from gradipm.engine.learned.warm import Trail
from gradipm.engine.schedule import WORTH_CLAIMING
from gradipm.protocols import Scalar

_KEPT_STAGES = 6


@attrs.frozen(eq=False)
class Notes:
    trail: Trail
    latest: tuple[Errors, Stage] | None = None
    promising: tuple[tuple[Errors, Stage], ...] = ()
    """The best stages so far, well apart, the best one last."""
    outgrown: tuple[Errors, ...] = ()
    """The errors at which each start was given up."""
    checked: Scalar = math.inf
    """The least error of a stage whose dual was solved for."""
    failed_checks: int = 0
    is_feasible: bool = False
    is_bounded: bool = False
    is_diagnosed: bool = False

    def with_stage(self, stage: Stage, forecast: Errors, tol: Scalar) -> Notes:
        return attrs.evolve(
            self,
            trail=self.trail.with_stage(stage, forecast.worst),
            latest=(forecast, stage),
            promising=self._promising(forecast, stage),
            # A ray of small cost leaves a small dual residual too, but the gap then opens again.
            is_bounded=bool(forecast.gap <= WORTH_CLAIMING)
            and (self.is_bounded or bool(forecast.dual <= tol)),
        )

    def with_restart(self) -> Notes:
        assert self.latest is not None
        return attrs.evolve(self, outgrown=(*self.outgrown, self.latest[0]))

    def shows_duality_gap(self, tol: Scalar, near_tol: Scalar) -> bool:
        """Whether a larger start left the gap as it was, and only shrank residuals already met.

        A start that is larger still would close that gap only by living off the tolerance.
        """
        if len(self.outgrown) < 2:
            return False
        before, now = self.outgrown[-2:]
        old, new = (max(at.primal, at.dual) for at in (before, now))
        return bool(10 * new < old <= tol and now.gap > max(before.gap / 2, near_tol))

    def _promising(self, forecast: Errors, stage: Stage) -> tuple[tuple[Errors, Stage], ...]:
        kept = self.promising
        if kept and forecast.worst >= kept[-1][0].worst:
            return kept
        if len(kept) > 1 and kept[-2][0].worst < 10 * kept[-1][0].worst:
            kept = kept[:-1]
        kept = tuple(pair for pair in kept if pair[0].worst <= WORTH_CLAIMING)
        return (*kept[1 - _KEPT_STAGES :], (forecast, stage))

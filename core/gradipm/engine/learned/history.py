"""What a run remembers of the centres that it has passed."""

from __future__ import annotations

from gradipm.engine.claims import Errors
from gradipm.engine.learned.centre import Centre
from gradipm.engine.schedule import WORTH_CLAIMING
from gradipm.protocols import Scalar

# Each kept centre keeps a preconditioner alive. So there are few, with errors this factor apart.
_KEPT, _SPACING = 6, 10
# A hundredfold restart that shrinks the residuals by this factor has clearly acted on them.
_CLEAR_GAIN = 10


class History:
    latest: tuple[Errors, Centre]

    def __init__(self) -> None:
        self.best: list[tuple[Errors, Centre]] = []
        """The best centres so far, the best one last."""
        self.abandoned: list[Errors] = []
        """The errors at which each start was given up."""
        self.is_bounded = False
        """Whether the dual has looked feasible, which rules out a ray."""

    def add(self, centre: Centre, errors: Errors, tol: Scalar) -> None:
        self.latest, best = (errors, centre), self.best
        # A ray of small cost leaves a small dual residual too, but the gap then opens again.
        is_feasible = self.is_bounded or errors.dual <= tol
        self.is_bounded = bool(is_feasible and errors.gap <= WORTH_CLAIMING)
        if best and errors.worst >= best[-1][0].worst:
            return
        if len(best) > 1 and best[-2][0].worst < _SPACING * best[-1][0].worst:
            best = best[:-1]
        best = [pair for pair in best if pair[0].worst <= WORTH_CLAIMING]
        self.best = [*best[1 - _KEPT :], self.latest]

    def restart(self) -> None:
        self.abandoned.append(self.latest[0])

    def shows_duality_gap(self, tol: Scalar, near_tol: Scalar) -> bool:
        """Whether a larger start left the gap as it was, and only shrank residuals already met.

        A start that is larger still would close that gap only by using up the tolerance.
        """
        if len(self.abandoned) < 2:
            return False
        before, now = self.abandoned[-2:]
        old, new = (max(at.primal, at.dual) for at in (before, now))
        return bool(_CLEAR_GAIN * new < old <= tol and now.gap > max(before.gap / 2, near_tol))

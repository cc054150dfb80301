"""Runs a stepper on a program, and starts again from further out when the start was too small."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import attrs

from gradipm.engine.learned.centre import Centre, Stepper
from gradipm.engine.learned.path import Path, Point
from gradipm.engine.learned.reduction import Program
from gradipm.engine.learned.start.cold import Margins, cold_start
from gradipm.engine.vectors import digits_of
from gradipm.protocols import PreconditionerFactory, Scalar

# While the start dominates the solution, the measure in `_larger_margins` is about 2 nu at most.
_OUTGROWN = 3.5
# Of the margins at each restart. That costs two long steps, and these digits of the solution.
_GROWTH, _DIGITS_PER_RESTART = 100, 3
# A side that has grown so many times less than the other keeps its margin, and so its digits.
_ONE_SIDED = 4


@attrs.frozen(eq=False)
class PathFollower:
    stepper: Stepper
    preconditioner: PreconditionerFactory

    def centres(
        self,
        program: Program,
        goal: Callable[[Path, Point], Scalar],
        margins: Margins,
        *,
        is_feasible: bool = False,
        warm: Centre | None = None,
    ) -> Iterator[tuple[int, Centre]]:
        """Each start and each centre, with the number of restarts so far.

        `is_feasible` says that y = 0 is strictly inside.
        """
        # An optimum that is not attained calls for ever larger starts, as far as the digits go.
        most = digits_of(program.sets.backend.epsilon, program.sets.backend) // _DIGITS_PER_RESTART
        for restarts in range(most + 1):
            start = warm or cold_start(
                program, self.preconditioner, margins, is_feasible=is_feasible
            )
            yield restarts, start
            larger = None
            for centre in self.stepper.follow(start.path, start, partial(goal, start.path)):
                yield restarts, centre
                if restarts < most and (larger := _larger_margins(start, centre, margins)):
                    break
            if warm:
                # A warm start that fails says nothing about the size of the solution.
                warm = None
            elif larger:
                margins = larger
            else:
                return


def _larger_margins(start: Centre, centre: Centre, margins: Margins) -> Margins | None:
    """New ones, if the centre shows that the solution is larger than the start.

    That shows in `(z_0.s + z.s_0) / mu_0`. The path grows longer in proportion to it.
    """
    if centre.path is not start.path:
        return None
    first, point, nu = start.point, centre.point, start.path.program.sets.nu
    moved = point.slack - first.slack
    of_proximal = start.path.proximal.gradient(point.y) @ (point.y - first.y)
    primal = nu - first.barrier_gradient @ moved + of_proximal
    dual = (nu + point.barrier_gradient @ moved) * point.theta / first.theta
    if primal + dual <= _OUTGROWN * max(nu, 1):
        return None
    # On a curved set either side can grow because the other is too small, so only the first
    # restart trusts which of them did.
    is_first = margins == Margins()
    return Margins(
        margins.primal * (1 if is_first and primal < dual / _ONE_SIDED else _GROWTH),
        margins.dual * (1 if is_first and dual < primal / _ONE_SIDED else _GROWTH),
    )

"""Damped Newton steps towards the centre for one theta."""

import math

import attrs

from gradipm.engine.curvature.newton_solve import NewtonSolve
from gradipm.engine.learned import linear
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.path import Point, Position
from gradipm.protocols import Scalar

CENTRED_DECREMENT = 0.2
"""Newton's step then has a local length below 1/2, so a full one stays well inside."""
ACCURACY, TIGHTEST = 0.15, 1e-8
"""The share of the decrement that a linear solve may leave: as a rule, and after failures."""
# After a step that raised the decrement, solves are so many times more accurate.
_TIGHTENING = 100
# A call for more accuracy than this says that steps have gone wrong, so no factor is trusted alone.
_UNCHECKED_ACCURACY = ACCURACY / 1000
# From a fair prediction a few steps do. With more than these, a shorter prediction is cheaper.
_STEPS = 40
# The line search starts at this local length at most, and shrinks it by a factor, so many times.
_LONGEST_STEP, _BACKTRACKING, _BACKTRACKS = 2, 0.6, 20
# It accepts a slope of half the decrement, or this much where that is lost in the errors.
_LEAST_SLOPE = 1e-3


@attrs.frozen(eq=False)
class Corrected:
    centre: Centre
    refined: Position
    """One more Newton step on. That is short enough to be inside, so it costs no gradient."""
    prediction_error: Scalar
    """The local length of the first Newton step."""
    accuracy: float
    """That of the last linear solve."""


def correct(
    guess: Centre,
    noise: Scalar,
    decrement: float = CENTRED_DECREMENT,
    accuracy: float = ACCURACY,
    closeness: Scalar = 1,
) -> Corrected | None:
    """Step until the decrement is below this one. None if that fails.

    As far as rounding allows, the refined position then is within `closeness` of the centre.
    """
    centre, error, previous = guess, None, math.inf
    for _ in range(_STEPS):
        newton, centre = newton_direction(centre, noise, accuracy, closeness)
        if not newton.converged:
            break
        error = centre.path.backend.sqrt(newton.decrement) if error is None else error
        is_close = not closeness < newton.decrement < previous / 2
        if newton.decrement < decrement and is_close:
            return Corrected(centre, centre.path.refined(centre.point, newton.x), error, accuracy)
        if (moved := damped_step(centre, newton)) is None:
            break
        if newton.decrement > previous:
            # That is a sign of directions that W understates.
            accuracy = max(accuracy / _TIGHTENING, TIGHTEST)
        centre, previous = centre.at(moved), newton.decrement
    return None


def newton_direction(
    centre: Centre, noise: Scalar, accuracy: float, closeness: Scalar = 1
) -> tuple[NewtonSolve, Centre]:
    """Solve until what seems to remain is the share `accuracy` of the decrement."""

    def is_accurate(solve: NewtonSolve) -> bool:
        wanted = accuracy * max(solve.decrement, CENTRED_DECREMENT / 2)
        if closeness < 1 and solve.decrement < 1:
            wanted = min(wanted, max(solve.decrement, closeness, noise) ** 2)
        return solve.iterations > 0 and bool(solve.remaining <= wanted)

    downhill = -centre.point.gradient
    if accuracy > _UNCHECKED_ACCURACY and (
        solved := linear.solve_directly(centre, noise, downhill)
    ):
        return solved
    return linear.solve(centre, noise, downhill, is_accurate)


def damped_step(
    centre: Centre, newton: NewtonSolve, longest: float = _LONGEST_STEP
) -> Point | None:
    """Along the Newton direction, stopping short of the boundary and of a steep rise."""
    path, direction, decrement = centre.path, newton.x, newton.decrement
    if not decrement > 0:
        return centre.point
    length = min(1, longest / path.backend.sqrt(decrement))
    for _ in range(_BACKTRACKS):
        moved = path.move(centre.point, direction * length)
        if moved is not None and moved.gradient @ direction <= max(decrement / 2, _LEAST_SLOPE):
            return moved
        length *= _BACKTRACKING
    return None

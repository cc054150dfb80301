"""Long steps along the path, and the control of their length.

A step multiplies theta by its *ratio*, so a longer step has a smaller one.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

import attrs

from gradipm.engine.learned.centre import Centre, NoiseModel
from gradipm.engine.learned.corrector import ACCURACY, TIGHTEST, Corrected, correct
from gradipm.engine.learned.path import Path, Point, Position
from gradipm.engine.learned.predictor import KNOTS, carried, predict
from gradipm.engine.schedule import has_stalled
from gradipm.engine.vectors import is_wide
from gradipm.protocols import Scalar

# The first step has no predictor, so it is short. So short may the last one be, to end at the goal.
_SHORT_RATIO = 0.7
# A longer step costs the preconditioner more iterations than it saves.
_SMALLEST_RATIO = 0.06
# Steps adapt so that a prediction misses its centre by about this local distance. A smaller miss
# than the second counts as that.
_PREDICTION_ERROR, _LEAST_ERROR = 1.3, 1e-3
# The limits on the factor by which log(ratio) grows: least, most, and most after a retreat.
_LEAST_GROWTH, _MOST_GROWTH, _GROWTH_AFTER_RETREAT = 0.5, 4, 1.2
# A ratio has been raised by a retreat if it is this factor above the one asked for.
_RETREATED = 1.0001
# After a failed correction, the ratio is raised to this power, and solves are so much tighter.
_FAILURE_POWER, _TIGHTENING = 0.3, 1e4
# A success loosens them by this factor, and cancels this share of a failure. So many end the run.
_LOOSENING, _FORGIVEN, _FAILURES = 10, 0.25, 3
# The steps over which theta must fall, or the run has stalled.
_STALL_STEPS = 40
# With digits to spare, steps beyond this ratio go on lengthening, and aim for this smaller miss.
_STRAIGHT, _STRAIGHT_ERROR = 0.15, 0.1
# Each then lengthens by at most this power. The next two lean on a centre, so that must be as
# close as the second power of the ratio, over the margin.
_STRAIGHT_GROWTH, _LOOKAHEAD, _CLOSENESS_MARGIN = 2.5, 3.5, 10


@attrs.frozen
class Adaptive:
    """The default `Stepper`."""

    def follow(
        self, path: Path, start: Centre, goal: Callable[[Point], Scalar]
    ) -> Iterator[Centre]:
        steps, centre = PredictorCorrector(start, may_lengthen=is_wide(path.backend)), start
        while (moved := steps.step(centre, goal)) is not None:
            yield (centre := moved)


class PredictorCorrector:
    """Remembers the last centres, and how long the next step should be."""

    def __init__(self, start: Centre, *, may_lengthen: bool) -> None:
        backend = start.path.backend
        self.knots: deque[Position] = deque(start.knots or [start.point], maxlen=KNOTS + 1)
        self.thetas = deque((knot.theta for knot in self.knots), maxlen=_STALL_STEPS)
        self.ratio = backend.number(_SMALLEST_RATIO if start.knots[1:] else _SHORT_RATIO)
        self.accuracy, self.failures, self.noise = ACCURACY, 0.0, NoiseModel(backend.epsilon)
        self.may_lengthen, self.is_near_end = may_lengthen, bool(start.knots)

    def step(
        self, centre: Centre, goal: Callable[[Point], Scalar], least_ratio: Scalar = 0
    ) -> Centre | None:
        """The next centre, or None if there is no way on."""
        path, theta = centre.path, centre.point.theta
        while self.failures < _FAILURES and not has_stalled(self.thetas):
            self.noise.refresh(centre)
            if self.noise.noise > 1 or theta < path.backend.epsilon**2:
                break
            wanted = max(self.ratio, min(goal(centre.point) / theta, _SHORT_RATIO), least_ratio)
            if (predicted := predict(path, list(self.knots)[-KNOTS:], wanted)) is None:
                break
            self.ratio = predicted.theta / theta
            closeness = (
                self._closeness(goal(centre.point) / predicted.theta) if self._is_straight else 1
            )
            guess, noise = carried(centre, predicted), self.noise.at(predicted)
            if corrected := correct(guess, noise, accuracy=self.accuracy, closeness=closeness):
                self._after_success(corrected, has_retreated=self.ratio > _RETREATED * wanted)
                return corrected.centre
            self.ratio, self.failures = self.ratio**_FAILURE_POWER, self.failures + 1
            self.accuracy = max(self.accuracy / _TIGHTENING, TIGHTEST)
            path.program.products.is_probing = True
        return None

    @property
    def _is_straight(self) -> bool:
        """Near its end the path is smooth in theta, and with many digits the steps can tell."""
        is_near_end = self.ratio < _STRAIGHT or self.is_near_end
        return self.may_lengthen and not self.failures and bool(is_near_end)

    def _closeness(self, ratio_to_goal: Scalar) -> Scalar:
        ahead = max(self.ratio**_LOOKAHEAD, ratio_to_goal)
        return ahead / _CLOSENESS_MARGIN if ahead < _STRAIGHT else 1

    def _after_success(self, corrected: Corrected, *, has_retreated: bool) -> None:
        knots, last, error = self.knots, self.ratio, corrected.prediction_error
        knots.append(corrected.refined)
        self.thetas.append(corrected.refined.theta)
        lengthens = self._is_straight and last < _STRAIGHT and len(knots) > KNOTS
        # A quadratic's error grows with the cube of the step.
        growth = max((_PREDICTION_ERROR / (error + _LEAST_ERROR)) ** (1 / KNOTS), _LEAST_GROWTH)
        growth = min(growth, _GROWTH_AFTER_RETREAT if has_retreated else _MOST_GROWTH)
        self.ratio = max(last**growth, last * 0 + _SMALLEST_RATIO)
        if lengthens and not has_retreated:
            # There a prediction misses by a multiple of its knots' thetas, over the new theta.
            matching = error / _STRAIGHT_ERROR * knots[-1].theta / knots[0].theta
            self.ratio = min(self.ratio, max(matching, last**_STRAIGHT_GROWTH))
        self.accuracy = min(_LOOSENING * corrected.accuracy, ACCURACY)
        self.failures = max(self.failures - _FORGIVEN, 0)

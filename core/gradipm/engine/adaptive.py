"""Long steps along the path: predict the next centre, then correct by damped Newton moves."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import attrs

from gradipm.engine.corrector import correct
from gradipm.engine.curvature import NoiseModel
from gradipm.engine.path import Path, Point
from gradipm.engine.schedule import Centre
from gradipm.protocols import Array, Learned, Scalar

# The ratio is the factor by which a step multiplies theta.
_FIRST_RATIO = 0.4
_SMALLEST_RATIO = 0.03
_HOPELESS_RATIO = 0.9999
# Steps adapt so that a prediction misses its centre by about this local distance.
_PREDICTION_ERROR = 2
# Curvature grows like 1 / ratio^2 in some directions and not at all in others. Guessing low is
# safer: a direction that W understates hides from the residual, while an overstated one shows.
_GROWTH_EXPONENT = 0.3
_FAILED_STEPS = 3
_PATIENCE = 40
# In the local norm. Reweighting over this distance keeps about half of a sample.
_SAMPLED_STEP = 0.75


@attrs.frozen
class Adaptive:
    """The default schedule."""

    def follow(
        self, path: Path, start: Centre, goal: Callable[[Point], Scalar]
    ) -> Iterator[Centre]:
        centres, preconditioner = [start.point], start.preconditioner
        ratio, failures = path.backend.number(_FIRST_RATIO), 0
        noise = NoiseModel(path.backend.epsilon * 100, 1)
        recent = deque([start.point.theta], maxlen=_PATIENCE)
        while failures < _FAILED_STEPS and not _is_crawling(recent):
            last = centres[-1]
            noise = noise.refreshed(path, last, preconditioner)
            if noise.noise > 1 or last.theta < path.backend.epsilon**2:
                return
            ratio = max(ratio, min(goal(last) / last.theta, 0.7))
            if path.program.sets.is_sampled:
                ratio = max(ratio, _ratio_within_sample(path, last, preconditioner))
            predicted = _predict(path, centres, ratio)
            if predicted is None:
                return
            ratio = predicted.theta / last.theta
            stepped = preconditioner.after_step(ratio**-_GROWTH_EXPONENT)
            corrected = correct(path, Centre(predicted, stepped), noise.at(predicted))
            if corrected is None:
                ratio, failures = ratio**0.3, failures + 1
                continue
            centre, miss = corrected
            yield centre
            centres, preconditioner = [*centres[-2:], centre.point], centre.preconditioner
            ratio = _next_ratio(ratio, miss)
            recent.append(centre.point.theta)


def _is_crawling(thetas: Sequence[Scalar]) -> bool:
    return len(thetas) == _PATIENCE and bool(thetas[-1] > 0.7 * thetas[0])


def _ratio_within_sample(path: Path, point: Point, preconditioner: Learned) -> Scalar:
    """The longest step whose centre a sample drawn at this point still covers."""
    pull = path.program.cost / path.mu(point)
    speed = path.backend.sqrt(min(2 * pull @ preconditioner.apply(pull), path.program.sets.nu))
    return speed / (speed + _SAMPLED_STEP)


def _next_ratio(ratio: Scalar, miss: Scalar) -> Scalar:
    # A quadratic's error grows with the cube of the step.
    change = (_PREDICTION_ERROR / (miss + 1e-3)) ** (1 / 3)
    return max(ratio ** min(2, max(0.5, change)), ratio * 0 + _SMALLEST_RATIO)


def _predict(path: Path, centres: Sequence[Point], ratio: Scalar) -> Point | None:
    """Extrapolate as far as `ratio`, or less, so that a point a little beyond is still inside."""
    last = centres[-1]
    while ratio < _HOPELESS_RATIO:
        theta = last.theta * ratio
        beyond = theta * (0.7 + 0.3 * ratio)
        if path.move(last, _extrapolate(centres, beyond), beyond) is not None:
            point = path.move(last, _extrapolate(centres, theta), theta)
            if point is not None:
                return point
        ratio = ratio**0.7
    return None


def _extrapolate(centres: Sequence[Point], theta: Scalar) -> Array:
    """The step from the last centre along the polynomial in theta through all of them."""
    last = centres[-1]
    step: Array = last.y * 0
    for known in centres[:-1]:
        weight = 1
        for other in centres:
            if other is not known:
                weight *= (theta - other.theta) / (known.theta - other.theta)
        step = step + (known.y - last.y) * weight
    return step

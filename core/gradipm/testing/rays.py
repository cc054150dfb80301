"""Follows a straight line from a point inside to the boundary, and watches the slope on the way."""

from __future__ import annotations

import attrs

from gradipm.protocols import Array, Scalar
from gradipm.testing.findings import require
from gradipm.testing.sites import ENDLESS
from gradipm.testing.survey import OUTSIDE, Edge, Survey


@attrs.frozen(eq=False)
class SurveyedRay:
    """The boundary lies between two multiples of the direction, unless `outside` is None."""

    point: Array
    direction: Array
    inside: Scalar
    outside: Scalar | None
    is_steep: bool
    """Whether the slope rose about as it must, so close to a barrier's boundary."""


def shoot(
    survey: Survey, point: Array, direction: Array, halvings: int, limit: Scalar = ENDLESS
) -> SurveyedRay:
    """Bracket the boundary, and then halve the bracket so many times."""
    low, high = survey.backend.number(0), None
    slope = survey.inside(point) @ direction
    stride = gain = low
    for _ in range(halvings + 300):
        if high is None:
            trial = 4 * low or low + 1
        elif low and (halvings := halvings - 1) < 0:
            break
        else:
            trial = (low + high) / 2
        if (gradient := survey.gradient(point + direction * trial)) is None:
            high = trial
            continue
        stride, gain, slope = trial - low, gradient @ direction - slope, gradient @ direction
        # Over a very short stride, rounding alone can make the slope fall.
        if gain * stride < -0.5 and stride > trial / 1000:
            _require_no_pole(survey, point, direction, low, trial)
        low = trial
        if high is None and low > limit:
            break
    if high is None:
        return SurveyedRay(point, direction, low, None, is_steep=True)
    # Self-concordance makes the curvature at least 1 / distance^2.
    least = 1 / (high - low) - 1 / (high - low + stride)
    return SurveyedRay(point, direction, low, high, is_steep=bool(2 * gain >= least))


def edge(survey: Survey, point: Array, direction: Array, noise: float) -> Edge | None:
    """Where a direction of local length about 1 meets the boundary, if it does."""
    ray = shoot(survey, point, direction, halvings=32)
    return None if ray.outside is None else Edge(point, direction * ray.inside, noise)


def _require_no_pole(
    survey: Survey, point: Array, direction: Array, low: Scalar, high: Scalar
) -> None:
    """The slope fell between low and high. See whether it went through infinity to do so."""
    slope, beyond = (survey.inside(point + direction * end) @ direction for end in (low, high))
    for _ in range(120):
        if high - low < high / 10**6:
            break
        middle = (low + high) / 2
        if (gradient := survey.gradient(point + direction * middle)) is None:
            return
        if (found := gradient @ direction) >= slope:
            low, slope = middle, found
        else:
            high, beyond = middle, found
    require(
        min(slope, slope - beyond) * (high - low) < 0.1,
        "the gradient blows up, and is finite again beyond, where it should be None,",
        point + direction * high,
        f"{OUTSIDE}; automatic differentiation leaves that test out",
    )

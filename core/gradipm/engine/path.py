"""The central path, shifted so that any start lies on it.

With `mu = theta mu_0`, the path's point at theta minimises

    (c + theta cost_shift).y / mu + phi(G y + h + theta slack_shift).

The shifts make the start the exact minimiser at theta = 1, and vanish as theta does.
"""

from __future__ import annotations

import attrs

from gradipm.engine.reduction import Program
from gradipm.protocols import Array, Backend, Scalar


@attrs.frozen(eq=False)
class Point:
    theta: Scalar
    y: Array
    slack: Array
    barrier_gradient: Array
    """Of phi, with respect to the slack."""
    gradient: Array
    """Of the function that the path minimises at theta, with respect to y."""


@attrs.frozen(eq=False)
class Path:
    program: Program
    mu_0: Scalar
    cost_shift: Array
    slack_shift: Array

    @property
    def backend(self) -> Backend:
        return self.program.sets.backend

    def mu(self, point: Point) -> Scalar:
        return point.theta * self.mu_0

    def evaluate(self, theta: Scalar, y: Array, slack: Array) -> Point | None:
        """The point with this slack, or None if that is outside the sets."""
        barrier_gradient = self.program.sets.gradient(slack)
        if barrier_gradient is None:
            return None
        return self.point(theta, y, slack, barrier_gradient)

    def point(self, theta: Scalar, y: Array, slack: Array, barrier_gradient: Array) -> Point:
        pull = (self.program.cost / theta + self.cost_shift) / self.mu_0
        gradient = pull + self.program.G.transposed_times(barrier_gradient)
        return Point(theta, y, slack, barrier_gradient, gradient)

    def move(self, point: Point, step: Array, theta: Scalar | None = None) -> Point | None:
        """Go to `point.y + step`, and to a new theta if one is given."""
        y, program = point.y + step, self.program
        if theta is None:
            return self.evaluate(point.theta, y, point.slack + program.G.times(step))
        # Near the boundary, G y + h cancels to noise, while a slack that is only ever updated
        # keeps its digits. Recomputing it early on clears the rounding errors of a large start.
        if theta**3 > self.backend.epsilon:
            slack = program.G.times(y) + program.h + self.slack_shift * theta
        else:
            slack = point.slack + program.G.times(step) + self.slack_shift * (theta - point.theta)
        return self.evaluate(theta, y, slack)


def path_through(
    program: Program, y: Array, slack: Array, barrier_gradient: Array, mu: Scalar
) -> tuple[Path, Point]:
    """The path on which this point is exactly central for mu."""
    cost_shift = -program.G.transposed_times(barrier_gradient) * mu - program.cost
    path = Path(program, mu, cost_shift, slack - program.h - program.G.times(y))
    return path, path.point(path.backend.number(1), y, slack, barrier_gradient)

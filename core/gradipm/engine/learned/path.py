"""The shifted central path, and the points on and near it."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.curvature.probes import LocalFunction
from gradipm.engine.learned.reduction import Program
from gradipm.protocols import Array, Backend, Scalar

# A slack is recomputed from y while that loses at most this share of the digits of its local norm.
_FAR_INSIDE = 0.4


@attrs.frozen(eq=False)
class Position:
    theta: Scalar
    y: Array
    slack: Array


@attrs.frozen(eq=False)
class Point(Position):
    """A position at which the barriers have been evaluated."""

    barrier_gradient: Array
    """Of phi, with respect to the slack."""
    gradient: Array
    """Of the function that the path minimises at theta, with respect to y."""


@attrs.frozen(eq=False)
class ProximalTerm:
    """`sum(weights (y - anchor)^2) / 2`."""

    anchor: Array
    weights: Array

    def gradient(self, y: Array) -> Array:
        gradient: Array = self.weights * (y - self.anchor)
        return gradient


@attrs.frozen(eq=False)
class Path:
    program: Program
    proximal: ProximalTerm
    mu_0: Scalar
    cost_shift: Array
    slack_shift: Array

    @property
    def backend(self) -> Backend:
        return self.program.sets.backend

    def mu(self, point: Point) -> Scalar:
        return point.theta * self.mu_0

    def local_function(self, point: Point) -> LocalFunction:
        program, weights, mu = self.program, self.proximal.weights, self.mu(point)

        def quadratic(v: Array) -> Array:
            image: Array = weights * v
            return image if program.P is None else image + program.P.times(v) / mu

        return LocalFunction(
            program.sets, program.G, program.support, quadratic, point.slack, point.barrier_gradient
        )

    def dual_residual(self, point: Point) -> Array:
        """`P y + c - G' z` for the dual of the exact centre."""
        residual: Array = (
            self.cost_shift + self.proximal.gradient(point.y) * self.mu_0
        ) * -point.theta
        return residual

    def evaluate(self, theta: Scalar, y: Array, slack: Array) -> Point | None:
        """The point with this slack, or None if that is outside the sets."""
        barrier_gradient = self.program.sets.gradient(slack)
        if barrier_gradient is None:
            return None
        return self.point(theta, y, slack, barrier_gradient)

    def point(self, theta: Scalar, y: Array, slack: Array, barrier_gradient: Array) -> Point:
        partial = (self.program.slope(y) / theta + self.cost_shift) / self.mu_0
        gradient = (
            partial + self.proximal.gradient(y) + self.program.G.transposed_times(barrier_gradient)
        )
        return Point(theta, y, slack, barrier_gradient, gradient)

    def move(self, point: Position, step: Array, theta: Scalar | None = None) -> Point | None:
        """Go to `point.y + step`, and to a new theta if one is given."""
        theta = point.theta if theta is None else theta
        return self.evaluate(theta, point.y + step, self.slack_after(point, step, theta))

    def slack_after(self, point: Position, step: Array, theta: Scalar) -> Array:
        slack = self.program.G.times(step) + point.slack
        if theta != point.theta:
            slack += self.slack_shift * (theta - point.theta)
        return slack

    def refined(self, point: Point, step: Array) -> Position:
        """The position a short step on, without its slack's rounding errors where possible.

        Near the boundary, `G y + h` cancels to noise, while a slack that is only ever updated keeps
        its digits. But that also keeps the errors of a large start, so it is recomputed for each
        set that is still far enough inside.
        """
        sets, G, h = self.program.sets, self.program.G, self.program.h
        y = point.y + step
        moved = G.times(y)
        terms = sets.over_copies(np.maximum, np.abs(moved) + np.abs(h))
        steepness = sets.over_copies(np.maximum, np.abs(point.barrier_gradient))
        is_far = terms * steepness < self.backend.epsilon**-_FAR_INSIDE
        fresh = moved + h + self.slack_shift * point.theta
        return Position(point.theta, y, np.where(is_far, fresh, point.slack + G.times(step)))


def path_through(
    program: Program, proximal: ProximalTerm, point: Point, mu: Scalar
) -> tuple[Path, Point]:
    """The path on which this point is exactly central for mu, and the point on that path."""
    theta, y, slack = point.theta, point.y, point.slack
    partial = program.G.transposed_times(point.barrier_gradient) + proximal.gradient(y)
    cost_shift = -(partial * mu + program.slope(y)) / theta
    slack_shift = (slack - program.h - program.G.times(y)) / theta
    path = Path(program, proximal, mu / theta, cost_shift, slack_shift)
    return path, attrs.evolve(point, gradient=y * 0)

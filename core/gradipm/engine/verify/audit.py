"""Tests the barriers along a run's own points, before a verdict rests on them.

For x and y in a set, with the slopes `a = g(x).(y - x)` and `b = g(y).(y - x)`, a barrier has
`a <= b`, and `1/a - 1/b >= 1/nu` if a is positive. So the set ends within `nu / a` of x, and by
self-concordance it does not end within a local length of 1. Passing is evidence, not a proof.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.budget import CallCounter
from gradipm.engine.claims import Witness
from gradipm.engine.data.group import Group
from gradipm.engine.vectors import largest, row_dots
from gradipm.protocols import Array, Backend

_OUTSIDE = "its gradient must return None at every point that is not strictly inside"
_NOT_CONVEX = f"Likely: the set is not convex, a sign is wrong, or a test is missing; {_OUTSIDE}"
_NU = (
    "Likely: nu is too small; it adds up, with 1 for each -log and n for a -log det of order n. "
    "Or the barrier is not self-concordant, or the set is not convex"
)
# Pairs of witnesses are compared, so few are kept, and fewer if they hold more than these numbers.
_MOST_WITNESSES, _FEWEST_WITNESSES, _KEPT_NUMBERS = 16, 4, 200_000
# The distances that are tried along the supporting plane, over the extent of the run.
_SIDE_DISTANCES = np.geomspace(0.3, 30, 12).tolist()
# Keeps such a direction finite in one dimension, where the plane is a point.
_LEAST_SIZE = 1e-3
# The curvature is measured over a step of this slope, shortened by a factor so many times at most.
_FIRST_SLOPE, _RETREAT, _RETREATS = 1 / 4, 30, 10
# A gradient that sums many terms can be this much noisier than its size suggests, and even a small
# one is trusted only to all but the second share of its digits.
_NOISE_MARGIN, _LOST_DIGITS = 10_000, 0.4
# A gradient with more relative noise shows nothing.
_CLEAR = 0.1
# An identity may fail by the first share, and the inequality on nu by the second factor.
_HOMOGENEITY, _NU_MARGIN = 0.01, 1.02


def thinned(witnesses: Sequence[Witness]) -> Sequence[Witness]:
    """Few enough to keep: the first, the latest, and every other one between."""
    most = min(
        max(_KEPT_NUMBERS // (len(witnesses[0].slack) + 1), _FEWEST_WITNESSES), _MOST_WITNESSES
    )
    return witnesses if len(witnesses) <= most else [*witnesses[:-1:2], witnesses[-1]]


@attrs.frozen(eq=False, slots=False)
class Audit:
    """Points and gradients have an axis for the witness, the copy and the coordinate."""

    group: Group
    backend: Backend
    counter: CallCounter
    points: Array
    gradients: Array

    @cached_property
    def nu(self) -> Array:
        """Of each copy. A cone's shows in its gradient, so nothing rests on what it declares."""
        if self.group.is_cone:
            return row_dots(-self.gradients[0], self.points[0])
        return self.backend.array([self.group.barrier.nu] * self.group.count)

    @cached_property
    def noise(self) -> Array:
        """The relative rounding error of each gradient."""
        sizes = np.abs(self.points) if self.group.is_cone else np.abs(self.points).max(axis=0)
        steepness = np.abs(self.gradients).sum(axis=-1) * sizes.max(axis=-1)
        noise: Array = (steepness + self.backend.epsilon**-_LOST_DIGITS) * self.backend.epsilon
        return noise * _NOISE_MARGIN

    @cached_property
    def last(self) -> int:
        """The latest witness whose gradients are clear of rounding."""
        return int(np.flatnonzero((self.noise < _CLEAR).all(axis=1)).max(initial=0))

    def fault(self, samples: int) -> str | None:
        fault = self.homogeneity() or self.beyond() or self.slopes()
        # A cone that tests the dual itself only has to be right about what is inside.
        if not self.group.tests_duals:
            fault = fault or self.segment(samples) or self.blow_up()
        return fault if self.group.is_cone else fault or self.sides()

    def homogeneity(self) -> str | None:
        if not self.group.is_cone:
            return None
        nu, found = self.nu, -row_dots(self.gradients, self.points)
        if ((np.abs(found - nu) > nu * (_HOMOGENEITY + self.noise)) & (self.noise < _CLEAR)).any():
            return f"it claims is_cone, but -g(s).s is not one positive number; or {_OUTSIDE}"
        return None

    def slopes(self) -> str | None:
        if self.group.is_inequality:
            is_beyond = (self.points * self.group.interior <= 0).any()
            return f"it accepts both signs; {_OUTSIDE}" if is_beyond else None
        nu, noise, needed = self.nu, self.noise, 0
        for k in range(1, len(self.points)):
            steps, before, after = (
                self.points[k] - self.points[:k],
                self.gradients[:k],
                self.gradients[k],
            )
            a, b = row_dots(before, steps), row_dots(after, steps)
            a = a - row_dots(np.abs(before), np.abs(steps)) * noise[:k]
            b = b + row_dots(np.abs(after), np.abs(steps)) * noise[k]
            if (a > b).any():
                return f"its gradient is not monotone between two points of the run. {_NOT_CONVEX}"
            if (is_over := a * b > _NU_MARGIN * nu * (b - a)).any():
                needed = max(
                    needed,
                    largest((a * b)[is_over] / np.maximum(b - a, np.finfo(float).tiny)[is_over]),
                )
        if not needed:
            return None
        if self.group.is_cone:
            return f"its gradient is not in the dual cone. {_NOT_CONVEX}"
        return f"nu is {self.group.barrier.nu}, but its slopes need {float(needed):.3g}. {_NU}"

    def beyond(self) -> str | None:
        """A point past the boundary that nu implies must be refused."""
        step, is_clear = self._outward()
        far = self.points[self.last] + step * (2 * self.nu)[:, None]
        for index, gradient in self._accepted(far, is_clear):
            # Just past a pole the slope is negative.
            slope = gradient @ step[index]
            if slope < 1 or self.group.is_cone:
                return f"its gradient is finite outside the set, as an autodiff one is; {_OUTSIDE}"
            return f"its set reaches further than nu = {self.group.barrier.nu} allows. {_NU}"
        return None

    def segment(self, samples: int) -> str | None:
        """The way from the interior point to the answer lies inside, with rising slopes."""
        answer, start = self.points[-1], self.group.interior[None]
        if self.group.is_cone:
            start = start * (np.abs(answer).max(axis=-1, keepdims=True) / largest(start))
        points = [start + (answer - start) * (k + 1) / (samples + 1) for k in range(samples)]
        gradients = [self._at(point) for point in points]
        if any(gradient is None for gradient in gradients):
            return "a point on the way to the answer is outside. Likely: the set is not convex"
        more = (
            np.array([self.points[0], *points, answer]),
            np.array([self.gradients[0], *gradients, self.gradients[-1]]),
        )
        return Audit(self.group, self.backend, self.counter, *more).slopes()

    def blow_up(self) -> str | None:
        """The curvature must announce the boundary: well within a local length of 1 is inside."""
        (step, is_clear), point, gradient = (
            self._outward(),
            self.points[self.last],
            self.gradients[self.last],
        )
        step = step * is_clear[:, None] * _FIRST_SLOPE
        for _ in range(_RETREATS):
            if (behind := self._at(point - step)) is not None:
                break
            step = step / _RETREAT
        else:
            return None
        # Over a step of local length r, the slope rises by at least r^2 / (1 + r).
        error = (
            row_dots(np.abs(gradient), np.abs(step)) * self.noise[self.last] + self.backend.epsilon
        )
        rise = np.abs(row_dots(gradient - behind, step)) + error
        ahead = point + step / (rise + self.backend.sqrt(rise * rise + 4 * rise))[:, None]
        if self._at(ahead) is None:
            return (
                "it does not blow up at the boundary as fast as a self-concordant barrier must. "
                "Likely: it is scaled down, or lacks a -log for one of the set's conditions"
            )
        return None

    def sides(self) -> str | None:
        """Nothing lies past the supporting plane, however far along it."""
        (step, is_clear), point = self._outward(), self.points[self.last]
        spans = np.abs(self.points - point).max(axis=(0, 2))[:, None]
        generator = np.random.default_rng(0)
        for distance in _SIDE_DISTANCES:
            along = self.backend.array(generator.standard_normal(point.shape))
            along = along - step * row_dots(along, self.gradients[self.last])[:, None]
            along = along * (
                spans * distance / (np.abs(along).max(axis=1, keepdims=True) + _LEAST_SIZE)
            )
            # Far along the plane, the gradient's own error tilts it.
            depth = (
                2 * self.nu
                + row_dots(np.abs(along), np.abs(self.gradients[self.last])) * self.noise[self.last]
            )
            for sign in (1, -1):
                far = point + along * sign + step * depth[:, None]
                if next(self._accepted(far, is_clear), None):
                    return f"its set has points beyond a supporting plane. {_NOT_CONVEX}"
        return None

    def _at(self, points: Array) -> Array | None:
        self.counter.spend()
        return self.group.at_each(points, self.backend)

    def _accepted(self, points: Array, counts: Array) -> Iterator[tuple[int, Array]]:
        self.counter.spend()
        return (found for found in self.group.accepted(points, self.backend) if counts[found[0]])

    def _outward(self) -> tuple[Array, Array]:
        """At that witness, the step of slope 1, and whether that is clear of rounding."""
        gradient = self.gradients[self.last]
        squares = row_dots(gradient, gradient)
        is_clear = (squares > 0) & (self.noise[self.last] < _CLEAR)
        return gradient / np.where(is_clear, squares, 1)[:, None], is_clear

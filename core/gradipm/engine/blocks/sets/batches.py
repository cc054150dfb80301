"""The sets, in batches of cones that are evaluated together.

A batch holds cones of one dimension. Its vectors have an axis for the coordinate and then one for
the cone, so that arithmetic on thousands of small cones runs along memory.

A set that is no cone enters as its conic hull: (s, t) with `s / t` in the set, and the barrier
`phi(s / t) - weight log t`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.budget import Budget, CallCounter
from gradipm.engine.data.group import Group
from gradipm.engine.data.workers import Job, Workers
from gradipm.engine.vectors import is_finite
from gradipm.protocols import Array, Backend

HULL_PROXIMITY = 0.8
"""Up to this distance from minus the gradient, a vector is in the dual of a hull."""


def dot(left: Array, right: Array) -> Array:
    """For each cone."""
    products: Array = np.einsum("ic,ic->c", left, right)
    return products


@attrs.frozen(eq=False, slots=False)
class ConeBatch:
    """Its groups have one dimension, and either all are cones or none is."""

    groups: Sequence[Group]
    backend: Backend
    counter: CallCounter
    workers: Workers | None = None

    @property
    def is_hull(self) -> bool:
        return not self.groups[0].is_cone

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.groups[0].interior) + self.is_hull, sum(g.count for g in self.groups)

    @cached_property
    def rows(self) -> Array:
        """Of the model's G, for each coordinate. A hull's t has none, and gets -1."""
        rows = [np.arange(g.rows.start, g.rows.stop).reshape(g.count, -1) for g in self.groups]
        return self._with_last(np.concatenate(rows).T, -1)

    @property
    def interior(self) -> Array:
        points = self._for_each_cone([group.interior for group in self.groups]).T
        return self._with_last(points, self.backend.number(1))

    @cached_property
    def weights(self) -> Array:
        """Of the hulls: Nesterov's bound on `z.(s - s') / mu`, which so never exceeds the gap."""
        nu = self.backend.array(self._for_each_cone([group.barrier.nu for group in self.groups]))
        ratio = HULL_PROXIMITY / (1 - HULL_PROXIMITY)
        weights: Array = nu + (self.backend.sqrt(nu) + HULL_PROXIMITY) * ratio
        return weights

    def rounding_noise(self, s: Array, g: Array) -> Array:
        """About the rounding error of each cone's gradient, in the local norm."""
        noise: Array = dot(np.abs(s), np.abs(g)) * self.backend.epsilon
        return noise

    def gradient(self, s: Array) -> Array | None:
        """None if any cone's point is outside."""
        self.counter.spend()
        if not self.is_hull:
            return self._of_sets(s)
        t = s[-1]
        if not t.min() > 0 or (inner := self._of_sets(s[:-1] / t)) is None:
            return None
        whole: Array = np.vstack([inner, -dot(inner, s[:-1]) / t - self.weights]) / t
        return whole

    def gradients(self, points: Array) -> Array | None:
        """At several points for each cone, along the first axis."""
        found = np.empty_like(points)
        each: Iterable[Array | None] = map(self.gradient, points)
        if self.workers is not None:
            for _ in points:
                self.counter.spend()
            # Copies, so that sums round alike in this process and in another.
            each = self.workers.each(self._job, [s.copy() for s in points])
        for index, gradient in enumerate(each):
            if gradient is None:
                return None
            found[index] = gradient
        return found

    @cached_property
    def _job(self) -> Job:
        return Job(attrs.evolve(self, counter=CallCounter(Budget()), workers=None).gradient)

    def _of_sets(self, s: Array) -> Array | None:
        gradients, first = np.empty_like(s), 0
        for group in self.groups:
            cones = slice(first, first := first + group.count)
            if (found := group.of_rows(s[:, cones].T, self.backend)) is None:
                return None
            gradients[:, cones] = found.T
        if not is_finite(gradients):
            ends = np.cumsum([group.count for group in self.groups])
            first = next(k for k, own in enumerate(gradients.T) if not is_finite(own))
            self.groups[int(np.searchsorted(ends, first, side="right"))].blame(s)
            return None
        return gradients

    def _for_each_cone(self, values: Sequence[object]) -> Array:
        return np.repeat(np.array(values), [group.count for group in self.groups], axis=0)

    def _with_last(self, vectors: Array, value: object) -> Array:
        last = np.full((int(self.is_hull), vectors.shape[1]), value, dtype=vectors.dtype)
        return np.concatenate([vectors, last])

"""The sets, as cones that lie side by side.

A sheet holds cones of one dimension. Its vectors have an axis for the coordinate and then one for
the cone, so that arithmetic on thousands of small cones runs along memory.

A set that is no cone enters as its conic hull: (s, t) with `s / t` in the set, and the barrier
`phi(s / t) - weight log t`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from gradipm.abilities import offers
from gradipm.engine.budget import Budget, Meter
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.data.workers import Errand, Workers
from gradipm.engine.vectors import is_finite
from gradipm.protocols import Array, Backend

# Up to here, probing a dense Hessian costs no more than a barrier's own formula.
LARGEST_PROBED = 20
HULL_PROXIMITY = 0.8
"""Up to this distance from minus the gradient, a vector is in the dual of a hull."""


def dot(left: Array, right: Array) -> Array:
    """For each cone."""
    products: Array = np.einsum("ic,ic->c", left, right)
    return products


def is_factored(group: Group, sets: Sets) -> bool:
    is_large = len(group.interior) > LARGEST_PROBED and group.is_cone
    return is_large and not sets.gradient_only and offers(group.barrier, "inverse_factor")


@attrs.frozen(eq=False, slots=False)
class Sheet:
    groups: Sequence[Group]
    backend: Backend
    meter: Meter
    is_factored: bool
    workers: Workers | None = None

    @property
    def is_hull(self) -> bool:
        return not self.groups[0].is_cone

    @property
    def is_epigraph(self) -> bool:
        return self.groups[0].is_epigraph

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
        reach = HULL_PROXIMITY / (1 - HULL_PROXIMITY)
        weights: Array = nu + (self.backend.sqrt(nu) + HULL_PROXIMITY) * reach
        return weights

    def gradient(self, s: Array) -> Array | None:
        """None if any cone's point is outside."""
        self.meter.spend()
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
                self.meter.spend()
            # Copies, so that sums round alike in this process and in another.
            each = self.workers.each(self._errand, [s.copy() for s in points])
        for index, gradient in enumerate(each):
            if gradient is None:
                return None
            found[index] = gradient
        return found

    @cached_property
    def _errand(self) -> Errand:
        return Errand(attrs.evolve(self, meter=Meter(Budget()), workers=None).gradient)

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


def sheets_of(sets: Sets) -> list[Sheet]:
    """Of all but the inequalities."""
    kinds: dict[tuple[object, ...], list[Group]] = {}
    for group in sets.groups:
        if not group.is_inequality:
            owner = group if is_factored(group, sets) else None
            kind = owner, len(group.interior), group.is_cone, group.is_epigraph
            kinds.setdefault(kind, []).append(group)
    return [
        Sheet(groups, sets.backend, Meter(sets.budget), owner is not None, sets.workers)
        for (owner, *_), groups in kinds.items()
    ]

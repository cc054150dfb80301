"""The verifier's tests on one group of sets with a self-concordant barrier.

A z is dual feasible if `z.s` has a lower bound over the set, its *floor*. For a cone that is zero.
A set that cannot test z is given a point p. If `z / mu` is within a distance r < 1 of `-g(p)`, in
the local norm there, then self-concordance gives (Nesterov, Lectures on Convex Optimization, 5.3)

    z.s >= z.p - mu (nu + (r + sqrt(nu)) r / (1 - r)).
"""

from __future__ import annotations

import copy
import math

import numpy as np

from gradipm.engine.budget import CallCounter
from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import row_dots
from gradipm.engine.verify.audit import Audit
from gradipm.engine.verify.dual_distance import dual_distances
from gradipm.engine.verify.faces import allows_zeros
from gradipm.engine.verify.precision import precision_fault
from gradipm.protocols import Array, Scalar

# The distance is measured from below, so a floor allows for at least this one.
_LEAST_DISTANCE = 0.5


class BarrierTests:
    """Other kinds of set override what differs for them. Vectors are those of all the sets."""

    def __init__(self, group: Group, sets: Sets) -> None:
        self.group, self.backend, self.copies = group, sets.backend, sets.copies_of(group)
        self.counter = CallCounter(sets.budget)

    def alone(self, index: int) -> BarrierTests:
        """For the tests that take the point of a single copy."""
        own, first = copy.copy(self), self.copies.start + index
        own.group, own.copies = self.group.alone(index), slice(first, first + 1)
        return own

    def adopt(self, slack: Array, dual: Multipliers) -> None:
        """Change a claim's vectors, in place, to the ones that are to be tested."""

    def holds(self, slack: Array) -> bool:
        group = self.group
        if group.is_inequality:
            return bool((slack[group.rows] * group.interior >= 0).all())
        self.counter.spend()
        return all(group.contains(s, self.backend) for s in group.arguments(slack))

    def distances(self, dual: Multipliers, *, asks_cones: bool) -> Array | None:
        """For each copy, the r above, or zero where none is needed. None if z is refused."""
        group, zeros = self.group, self.backend.zeros(self.group.count)
        if group.is_inequality:
            return zeros if (dual.z[group.rows] * group.interior >= 0).all() else None
        if group.tests_duals:
            self.counter.spend()
            return zeros if not asks_cones or group.admits(dual.z, self.backend) else None
        found = dual_distances(group, dual, dual.mu[self.copies], self.backend, self.counter)
        return found if found is not None and (found < 1).all() else None

    def floors(self, dual: Multipliers, distances: Array) -> Array:
        """For each copy."""
        group, backend = self.group, self.backend
        if group.is_cone:
            return backend.zeros(group.count)
        r, nu = (
            np.maximum(distances, backend.number(_LEAST_DISTANCE)),
            backend.number(group.barrier.nu),
        )
        width = (r + backend.sqrt(nu)) * r / (1 - r) + nu
        at_point = row_dots(group.points(dual.z), group.points(dual.point))
        floors: Array = at_point - dual.mu[self.copies] * width
        return floors

    def floor_lost(self, point: Array, z: Array, is_dropped: Array) -> Scalar:
        """How far one copy's floor falls, now that these entries of its z have become zero."""
        return 0 if allows_zeros(self.group, point, is_dropped, self.backend) else math.inf

    def fault(self, points: Array, gradients: Array, samples: int) -> str | None:
        """What a run's points show to be wrong with the barrier. See `Audit`."""
        return Audit(self.group, self.backend, self.counter, points, gradients).fault(samples)

    def precision_fault(self, point: Array, gradient: Array) -> str | None:
        return precision_fault(self.group, self.backend, self.counter, point, gradient)

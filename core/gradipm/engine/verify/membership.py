"""Tests that slacks are in their sets and multipliers dual feasible, each group by its kind."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.engine.claims import Multipliers, Witness
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import is_finite
from gradipm.engine.verify.barrier_tests import BarrierTests
from gradipm.engine.verify.epigraph_tests import EpigraphTests
from gradipm.engine.verify.faces import can_tell
from gradipm.engine.verify.sampled_tests import SampledTests
from gradipm.protocols import Array, Scalar

# The audit's segment to the answer gets this share of a run's gradient calls, within limits.
_SEGMENT_SHARE, _SEGMENT_POINTS = 0.015, (1, 32)


def _tests(sets: Sets) -> list[BarrierTests]:
    def kind(group: Group) -> type[BarrierTests]:
        if group.is_epigraph:
            return EpigraphTests
        return SampledTests if group.is_sampled else BarrierTests

    return [kind(group)(group, sets) for group in sets.groups]


class MembershipTest:
    """For one claim. Its `slack` and `dual` are the claim's, as the sets have adopted them."""

    def __init__(self, sets: Sets, slack: Array, dual: Multipliers) -> None:
        self.sets, self.tests, self.slack = sets, _tests(sets), slack.copy()
        self.zeros = sets.backend.zeros(len(sets.first_rows))
        self.dual = attrs.evolve(
            dual, z=dual.z.copy(), point=dual.point.copy(), mu=self.zeros + dual.mu
        )
        for own in self.tests:
            own.adopt(self.slack, self.dual)

    def refused_slack(self, slack: Array) -> Group | None:
        """The first group that does not hold its part of the slack."""
        slack = slack.view()
        slack.flags.writeable = False
        for own in self._side_by_side():
            if not (own.holds(slack) and is_finite(slack[own.group.rows])):
                return own.group
        return None

    def dual_distances(self, dual: Multipliers, *, asks_cones: bool = True) -> Array | Group:
        """For each copy, what its floor needs; or else the first group that refuses z."""
        distances = self.zeros.copy()
        for own in self._side_by_side():
            if (found := own.distances(dual, asks_cones=asks_cones)) is None:
                return own.group
            distances[own.copies] = found
        return distances

    def floors(self, distances: Array | None = None) -> Array:
        """For each copy. Without the `distances`, the best that they can be."""
        known = self.zeros if distances is None else distances
        return self.sets.spread([own.floors(self.dual, known[own.copies]) for own in self.tests])

    def floor_lost(self, kept: Array) -> Scalar:
        """How far the floors fall if z keeps only these entries, where no cone can test it."""
        sets, lost, is_dropped = self.sets, 0, (kept == 0) & (self.dual.z != 0)
        is_mixed = sets.over_copies(np.logical_or, is_dropped)
        is_mixed = is_mixed & sets.over_copies(np.logical_or, kept != 0)
        for own in self.tests:
            group, copies = own.group, np.flatnonzero(own.group.points(is_mixed)[:, 0])
            if len(copies) and not can_tell(group, dual=True):
                sets.budget.spend_gradient()
                parts = [group.points(v) for v in (self.dual.point, kept, is_dropped)]
                lost += sum(own.alone(int(k)).floor_lost(*(v[k] for v in parts)) for k in copies)
        return lost

    def _side_by_side(self) -> list[BarrierTests]:
        for own in self.tests:
            own.counter.catch_up()
        return self.tests


def barrier_fault(sets: Sets, witnesses: Sequence[Witness]) -> str | None:
    """What is wrong with a barrier, if anything shows. The last witness is near the answer."""
    share = int(sets.budget.gradient_calls * _SEGMENT_SHARE)
    samples = min(max(share, _SEGMENT_POINTS[0]), _SEGMENT_POINTS[1])
    for own in _tests(sets):
        points = np.array([own.group.points(witness.slack) for witness in witnesses])
        gradients = np.array([own.group.points(witness.gradient) for witness in witnesses])
        if fault := own.fault(points, gradients, samples):
            return f"{own.group.label} is faulty: {fault}. gradipm.testing.check_barrier tells more"
    return None


def lost_digits(sets: Sets, witness: Witness) -> str | None:
    """Names a barrier whose gradient has fewer digits than the backend."""
    for own in _tests(sets):
        point, gradient = (own.group.points(v)[0] for v in (witness.slack, witness.gradient))
        if fault := own.alone(0).precision_fault(point, gradient):
            return fault
    return None

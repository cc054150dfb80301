"""The verifier's tests on a sampled set. They prove little, so it earns `near_optimal` at best."""

from gradipm.engine.claims import Multipliers
from gradipm.engine.verify.barrier_tests import BarrierTests
from gradipm.protocols import Array


class SampledTests(BarrierTests):
    """Whatever needs a gradient is left out, since that would take a new sample."""

    def holds(self, slack: Array) -> bool:
        return not self.group.tests_membership or super().holds(slack)

    def distances(self, dual: Multipliers, *, asks_cones: bool) -> Array | None:
        if self.group.is_inequality or self.group.tests_duals:
            return super().distances(dual, asks_cones=asks_cones)
        return self.backend.zeros(self.group.count)

    def fault(self, points: Array, gradients: Array, samples: int) -> None:
        return None

    def precision_fault(self, point: Array, gradient: Array) -> None:
        return None

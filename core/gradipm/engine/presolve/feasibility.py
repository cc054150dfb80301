"""The steps that only ask whether a problem is feasible."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.claims import Candidate, Claim, DualRay, Feasible, Iteration, PrimalRay
from gradipm.engine.data.data import Data
from gradipm.engine.presolve.model import Model
from gradipm.engine.presolve.steps import PresolveStep
from gradipm.protocols import Scalar

# A row is kept if it is so many times nearer than the doubtful point.
_NEARER = 1e4


class BoundedObjective(PresolveStep):
    """The cost becomes `G' z` for a z inside the dual cones, which is bounded below.

    Unlike a cost of zero, that keeps x from drifting along the ray.
    """

    data: Model

    def __init__(self, model: Model) -> None:
        sets = model.sets
        gradient = sets.gradient_inside(sets.interior, "the interior point")
        distances = sets.over_copies(np.maximum, np.abs(model.h)) * model.is_idle
        z = -gradient * sets.in_cone / (model.slack_scales + distances)
        flat = model.P.with_values(model.P.entries.values * 0)
        cost = model.G.transposed_times(z)
        self.data = attrs.evolve(model, cost=cost, offset=model.offset * 0, P=flat)

    def restore(self, claim: Claim) -> Claim | None:
        if isinstance(claim, PrimalRay):
            return None
        return Feasible(claim) if isinstance(claim, Candidate) else claim

    def restore_iteration(self, iteration: Iteration) -> Iteration:
        return attrs.evolve(iteration, phase="feasibility", warm_start=None)


class Relaxation(PresolveStep):
    """Empties the rows whose constants could have led x out to a size of `reach`.

    That far out, rounding errors can hide a contradiction among the other rows.
    """

    description = "on the rows with small constants"

    def __init__(self, data: Data, reach: Scalar) -> None:
        sets, ones, near = data.sets, data.cost * 0 + 1, reach / _NEARER
        slopes = sets.over_copies(np.maximum, data.G.row_terms(ones))
        self.in_sets = sets.over_copies(np.logical_and, np.abs(data.h) <= slopes * near)
        self.in_equalities = np.abs(data.b) <= data.A.row_terms(ones) * near
        G, A = data.G.entries, data.A.entries
        self.data = attrs.evolve(
            data,
            G=data.G.with_values(G.values * self.in_sets[G.rows]),
            h=np.where(self.in_sets, data.h, sets.interior),
            A=data.A.with_values(A.values * self.in_equalities[A.rows]),
            b=data.b * self.in_equalities,
        )

    def restore(self, claim: Claim) -> Claim | None:
        if not isinstance(claim, DualRay):
            return None
        dual = claim.dual
        return DualRay(attrs.evolve(dual, z=dual.z * self.in_sets, y=dual.y * self.in_equalities))

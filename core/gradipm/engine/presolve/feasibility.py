"""The step that turns a problem with a ray into the search for a feasible point."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.claims import Candidate, Claim, Feasible, Iteration, PrimalRay
from gradipm.engine.presolve.model import Model
from gradipm.engine.presolve.steps import PresolveStep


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
        return attrs.evolve(iteration, phase="feasibility", trail=None)

"""What a presolve step is, and how a list of them is undone.

To add a step, subclass `PresolveStep`, and add it to `_STEPS` in `methods/attempts.py`.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from gradipm.engine.claims import Claim, Iteration
from gradipm.engine.data.data import Data
from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array


class PresolveStep:
    """Turns one problem into another, and knows the way back. By default nothing needs one."""

    data: Data
    """The problem after this step."""
    description = ""
    """For the progress table, if the step is worth a mention."""
    tightening = 1.0
    """The schedule aims at the tolerance times this."""
    neglected: Array | None = None
    """The places in the user's data that this step took as zero. Only a first step has any."""

    def restore(self, claim: Claim) -> Claim | None:
        """What the claim says about the problem before this step, if anything."""
        return claim

    def restore_iteration(self, iteration: Iteration) -> Iteration:
        return iteration


@attrs.frozen(eq=False)
class Presolved:
    steps: Sequence[PresolveStep]
    """The last one must leave a Model."""

    @property
    def model(self) -> Model:
        model = self.steps[-1].data
        assert isinstance(model, Model)
        return model

    @property
    def description(self) -> str:
        return ", ".join(step.description for step in self.steps if step.description)

    @property
    def neglected(self) -> Array | None:
        return self.steps[0].neglected

    def then(self, step: PresolveStep) -> Presolved:
        return Presolved((*self.steps, step))

    def restore(self, claim: Claim | None) -> Claim | None:
        """Postsolve: the claim in the user's coordinates."""
        for step in reversed(self.steps):
            claim = None if claim is None else step.restore(claim)
        return claim

    def restore_iteration(self, iteration: Iteration) -> Iteration:
        for step in reversed(self.steps):
            iteration = step.restore_iteration(iteration)
        return iteration

"""Where the path starts: at the cones' interior points, or partway along an earlier run's path.

Any point with `z = -mu g(s)` is central, whatever its residuals. They shrink in step with mu, so a
point serves as long as they are not large beside its mu.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.engine.blocks.iterate import Iterate, PrimalDual
from gradipm.engine.blocks.kkt import SymbolicFactor
from gradipm.engine.blocks.ruiz import RuizScales
from gradipm.engine.blocks.sets.cones import ConeScaling
from gradipm.engine.blocks.sets.scaling import BatchModel
from gradipm.engine.blocks.standard_form import StandardForm
from gradipm.engine.presolve.model import Model
from gradipm.engine.vectors import converted, have_same_numbers, norm
from gradipm.protocols import Array, Scalar
from gradipm.sparse import Triplets

# A run keeps an iterate each time that mu has fallen by this factor, which is about one long step.
_SPACING = 20
# Deeper ones than the first few absorb no change worth a new solve, so the last replaces them.
_CHECKPOINTS = 6
# A warm start's residuals, over its mu, may be this multiple of a cold start's.
_LARGEST_RESIDUAL = 2


@attrs.frozen(eq=False)
class EmbeddingCheckpoint:
    at: PrimalDual
    probe_directions: Sequence[Array | None]
    """Of each batch."""


@attrs.frozen(eq=False)
class EmbeddingWarmStart:
    """This schedule's `WarmStart`."""

    epsilon: Scalar
    G: Triplets
    A: Triplets
    scales: RuizScales
    symbolic: SymbolicFactor
    checkpoints: tuple[EmbeddingCheckpoint, ...] = ()

    def with_iterate(self, iterate: Iterate) -> EmbeddingWarmStart:
        kept, at = self.checkpoints, iterate.at
        if kept and at.complementarity * _SPACING > kept[-1].at.complementarity:
            return self
        new = EmbeddingCheckpoint(at, [scaling.probe_directions for scaling in iterate.scalings])
        return attrs.evolve(self, checkpoints=(*kept[: _CHECKPOINTS - 1], new))

    def for_model(self, model: Model) -> EmbeddingWarmStart | None:
        """In the model's numbers, or None if it has other matrices."""
        backend = model.backend
        is_native = have_same_numbers(self.epsilon, backend.epsilon)
        parts = ("rows", "columns", "values") if is_native else ("rows", "columns")
        if not all(
            np.array_equal(getattr(old, part), getattr(new, part))
            for old, new in ((self.G, model.G.entries), (self.A, model.A.entries))
            for part in parts
        ):
            return None
        if is_native:
            return self
        scales, checkpoints = converted([self.scales, self.checkpoints], backend)
        symbolic = SymbolicFactor()
        return EmbeddingWarmStart(backend.epsilon, self.G, self.A, scales, symbolic, checkpoints)

    def start(self, cold: Iterate, models: Sequence[BatchModel]) -> Iterate | None:
        """At the deepest checkpoint that can absorb the change of the data, if any can."""
        form, backend = cold.form, cold.form.backend
        allowed = _LARGEST_RESIDUAL * (1 + norm(cold.residuals[:-1], backend))
        for checkpoint in reversed(self.checkpoints[1:]):
            if (len(checkpoint.at.s), len(checkpoint.probe_directions)) != (
                len(form.q),
                len(models),
            ):
                return None
            iterate = Iterate(form, checkpoint.at, cold.scalings)
            if norm(iterate.residuals[:-1], backend) <= allowed * iterate.mu:
                return _resumed(checkpoint, form, models)
        return None


def cold_start(form: StandardForm, models: Sequence[BatchModel]) -> Iterate | None:
    """Central for mu = 1, with x = 0. None if some set's curvature cannot be measured.

    A slack starts at least as large as its constant, so that a huge bound does no harm.
    """
    one, scalings = form.backend.number(1), []
    for model, q in zip(models, form.split(form.q), strict=True):
        model.batch.counter.catch_up()
        sizes = np.maximum(np.abs(q).max(axis=0), one)
        if not (scaling := model.start(sizes)):
            return None
        scalings.append(scaling)
    linear = np.maximum(form.q[form.inequalities], one)
    s = form.joined([scaling.s for scaling in scalings], linear)
    z = form.joined([scaling.z for scaling in scalings], 1 / linear)
    unweighted = Iterate(form, PrimalDual(form.c * 0, z, s, one, one), scalings)
    for own, weight in zip(form.split(z), unweighted.weights, strict=True):
        own *= weight
    scalings = [
        ConeScaling(old.inverse, own) if isinstance(old, ConeScaling) else old
        for old, own in zip(scalings, form.split(z), strict=True)
    ]
    return attrs.evolve(unweighted, scalings=scalings)


def _resumed(
    old: EmbeddingCheckpoint, form: StandardForm, models: Sequence[BatchModel]
) -> Iterate | None:
    scalings, parts = [], (form.split(old.at.s), form.split(old.at.z), old.probe_directions)
    for model, s, z, probe_directions in zip(models, *parts, strict=True):
        if (scaling := model.resume(s, z, probe_directions)) is None:
            return None
        scalings.append(scaling)
    return Iterate(form, old.at, scalings)

"""Warm starts: points along an earlier path, with the preconditioners learned there.

The end of the old path is a poor start, since it lies closer to the boundary than the change of
the data can be absorbed. So a run keeps a few checkpoints. The next run takes the deepest at which
the change is a short way in the local norm, centres there for the new data, and carries on.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.corrector import correct
from gradipm.engine.learned.path import Path, ProximalTerm
from gradipm.engine.learned.reduction import EliminationScales, Program, Reduction
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Learned, Scalar
from gradipm.sparse import Triplets

# Each checkpoint keeps a preconditioner alive, so a large problem gets fewer.
_CHECKPOINTS, _FEW_CHECKPOINTS, _MANY_VARIABLES = 10, 4, 2000
# Points with a larger relative error are from long before the gap closes, and save nothing.
_LARGEST_ERROR = 10
# In the local norm. Damped Newton steps cover this for less than the path from the start costs.
_LARGEST_CHANGE = 10
# Two matrices count as the same if their products agree to this power of epsilon.
_SAME_MATRIX = 0.75


@attrs.frozen(eq=False)
class PathCheckpoint:
    """A centre without its program, which holds the user's barriers and matrices."""

    theta: Scalar
    mu_0: Scalar
    y: Array
    slack: Array
    proximal: ProximalTerm
    cost_shift: Array
    slack_shift: Array
    preconditioner: Learned
    error: Scalar

    @property
    def mu(self) -> Scalar:
        return self.theta * self.mu_0


@attrs.frozen(eq=False)
class PathWarmStart:
    """This schedule's `WarmStart`: checkpoints evenly spread in log(mu), and their data."""

    epsilon: Scalar
    scales: EliminationScales
    free: Array
    cost: Array
    h: Array
    fingerprint: Array
    """G times a fixed vector."""
    origin: Array
    null_space: Triplets | None
    checkpoints: tuple[PathCheckpoint, ...] = ()

    @classmethod
    def of(cls, reduction: Reduction, program: Program) -> PathWarmStart:
        model = reduction.model
        scales, free = reduction.scales, reduction.free
        return cls(
            model.backend.epsilon,
            scales,
            free,
            program.cost,
            program.h,
            _fingerprint(program),
            reduction.origin,
            reduction.entries,
        )

    def with_centre(self, centre: Centre, error: Scalar) -> PathWarmStart:
        path, point = centre.path, centre.point
        mu = path.mu(point)
        kept = [checkpoint for checkpoint in self.checkpoints if checkpoint.mu > mu]
        if error < _LARGEST_ERROR and (not kept or mu <= kept[-1].mu / 2):
            shifts = path.cost_shift, path.slack_shift
            state = point.theta, path.mu_0, point.y, point.slack, path.proximal
            kept.append(PathCheckpoint(*state, *shifts, centre.preconditioner, error))
        most = _CHECKPOINTS if len(self.free) < _MANY_VARIABLES else _FEW_CHECKPOINTS
        if len(kept) > most:
            # Drop the one that its neighbours replace best.
            crowded = min(range(1, most), key=lambda k: kept[k - 1].mu / kept[k + 1].mu)
            del kept[crowded]
        return attrs.evolve(self, checkpoints=tuple(kept))

    def start(self, reduction: Reduction, program: Program) -> Centre | None:
        """The start at the deepest checkpoint that can absorb the change, if any can."""
        if not np.array_equal(self.free, reduction.free):
            return None
        if len(_fingerprint(program)) != len(self.fingerprint):
            return None
        if largest(_fingerprint(program) - self.fingerprint) > self.epsilon**_SAME_MATRIX * largest(
            self.fingerprint
        ):
            return None
        cost_change, h_change = program.cost - self.cost, program.h - self.h
        for checkpoint in reversed(self.checkpoints):
            change = cost_change / checkpoint.mu
            if change @ checkpoint.preconditioner.apply(change) > _LARGEST_CHANGE**2:
                continue
            if h_change.any() and program.sets.gradient(checkpoint.slack - h_change) is None:
                continue
            if start := _resume(checkpoint, program, checkpoint.slack + h_change):
                return start
        return None


def _resume(old: PathCheckpoint, program: Program, slack: Array) -> Centre | None:
    path = Path(program, old.proximal, old.mu_0, old.cost_shift, old.slack_shift)
    point = path.evaluate(old.theta, old.y, slack)
    if point is None:
        return None
    centre = Centre(path, point, old.preconditioner)
    corrected = correct(centre, centre.rounding_noise())
    return None if corrected is None else corrected.centre


def _fingerprint(program: Program) -> Array:
    vector = np.random.default_rng(0).standard_normal(len(program.cost))
    vector = program.sets.backend.array(vector)
    return np.concatenate([M.times(vector) for M in (program.G, program.P) if M is not None])

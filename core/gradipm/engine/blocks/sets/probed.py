"""Each cone's inverse Hessian, from probes that measure all cones of a batch at once.

A cone's `H s = -g` is known, so only the plane `g.v = 0` needs probes: `H^-1 = Q Q' + s s' / nu`,
where the columns of Q lie in that plane. Probes go along the columns of the last Q. Near the
boundary, differences along the axes would lose the small eigenvalues.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.cones import ConeScaling, DenseInverse, scaling_near_path
from gradipm.engine.blocks.sets.dense_blocks import SMALL, dense_pattern, multiplied
from gradipm.engine.blocks.sets.scaling import BlockPattern, Scaling, Trial
from gradipm.protocols import Array, Backend

# The relative error of a Hessian that a step can bear. A probe errs by about its local length.
_ACCURACY = 0.02
# Where noise forces long probes, a Hessian may err by this many times their length.
_ERROR_PER_LENGTH = 10
# From the last iterate's Q a few passes settle. From the axes, a set may have any size.
_PASSES, _FIRST_PASSES = 4, 60
# After a probe that left its cone, the next pass is so many times shorter.
_RETREAT = 30
# A smaller pivot of `Q' H Q` is lost in the probes' errors, and takes another pass.
_LEAST_PIVOT = 1e-4


@attrs.frozen(eq=False)
class ProbedCones:
    """The `BatchModel` that needs only gradients."""

    batch: ConeBatch

    def pattern(self) -> BlockPattern:
        return dense_pattern(self.batch)

    def start(self, sizes: Array) -> Scaling | None:
        if (found := self._at_interior()) is None:
            return None
        factors = sizes / np.abs(found.s).max(axis=0)
        found = attrs.evolve(found, s=found.s * factors, g=found.g / factors, Q=found.Q * factors)
        return ConeScaling(found, -found.g)

    def resume(self, s: Array, z: Array, probe_directions: Array | None) -> Scaling | None:
        if probe_directions is None:
            return None
        return scaling_near_path(_measured(self.batch, s, probe_directions), z)

    def _at_interior(self) -> ProbedInverse | None:
        """Group by group, since the probes of each must home in on its own size."""
        parts, counter = [], self.batch.counter
        counter.catch_up()
        for group in self.batch.groups:
            own = attrs.evolve(self.batch, groups=[group], counter=attrs.evolve(counter))
            if (found := _measured(own, own.interior, None)) is None:
                return None
            parts.append((found.s, found.g, found.nu, found.Q))
        joined = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        return ProbedInverse(self.batch, *joined)


@attrs.frozen(eq=False)
class ProbedInverse(DenseInverse):
    @property
    def probe_directions(self) -> Array:
        return self.Q

    def moved(self, trial: Trial) -> Scaling | None:
        return scaling_near_path(_measured(self.batch, trial.s, self.Q), trial.z)


def _measured(batch: ConeBatch, s: Array, Q: Array | None) -> ProbedInverse | None:
    """By probes along an earlier Q, or else the axes. None outside, or if they do not settle."""
    if (g := batch.gradient(s)) is None or not (nu := -dot(s, g)).min() > 0:
        return None
    backend, noise, passes = batch.backend, batch.rounding_noise(s, g), _PASSES
    if Q is None:
        axes = np.delete(np.eye(len(s), dtype=np.int8), np.abs(s * g)[:, 0].argmax(), axis=1)
        Q, passes = s[:, None] * 0 + axes[:, :, None], _FIRST_PASSES
    # A probe of local length t errs by about t from the third derivative, and by noise / t.
    length = np.minimum(backend.sqrt(noise) * 2, backend.number(_ACCURACY))
    allowed = np.maximum(_ERROR_PER_LENGTH * length, backend.number(_ACCURACY))
    for _ in range(passes):
        off_plane = np.einsum("ijc,ic->jc", Q, g) / nu
        # A column that has left the plane has grown by about as much.
        Q = (Q + s[:, None] * off_plane) / (1 + np.abs(off_plane) * backend.sqrt(nu))
        if (there := batch.gradients(s + Q.transpose(1, 0, 2) * length)) is None:
            Q = Q / _RETREAT
            continue
        QHQ = multiplied(there - g, Q) / length
        inverse_root, pivots = _inverse_root((QHQ + QHQ.transpose(1, 0, 2)) / 2, backend)
        Q = multiplied(Q, inverse_root)
        squares = np.einsum("iic->ic", QHQ).max(axis=0)
        errors = backend.sqrt(np.abs(squares)) * (length * squares + noise / length) / pivots
        if (errors < allowed).all() and pivots.min() > _LEAST_PIVOT:
            return ProbedInverse(batch, s, g, nu, Q)
    return None


def _inverse_root(M: Array, backend: Backend) -> tuple[Array, Array]:
    """R with `R' M R = I`, and each cone's least pivot, by a modified Cholesky factorisation."""
    order, count = M.shape[1:]
    if order > SMALL and (inverse := backend.definite_inverse(M.transpose(2, 0, 1))) is not None:
        root, pivots = backend.cholesky(inverse), 1 / np.einsum("cii->ic", inverse).max(0)
        if root is not None and pivots.min() > _LEAST_PIVOT:
            return root.transpose(1, 2, 0), pivots
    R = backend.zeros((order, order, count)) + np.eye(order, dtype=np.int8)[:, :, None]
    pivots = backend.zeros((order, count))
    for j in range(order):
        pivots[j] = np.maximum(M[0, 0], backend.number(_LEAST_PIVOT))
        shares = M[0, 1:] * (M[0, 0] > _LEAST_PIVOT) / pivots[j]
        R[: j + 1, j + 1 :] -= R[: j + 1, j, None] * shares
        M = M[1:, 1:] - M[1:, :1] * shares
    return R / backend.sqrt(pivots), pivots.min(axis=0)

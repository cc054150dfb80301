"""Each cone's inverse Hessian, from probes that measure all cones at once.

A cone's `H s = -g` is known, so only the plane `g.v = 0` needs probes: `H^-1 = Q Q' + s s' / nu`,
where the columns of Q lie in that plane. Probes go along the columns of the last Q. Near the
boundary, differences along the axes would lose the small eigenvalues.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.scaling import Scaling
from gradipm.engine.blocks.sheets import Sheet, dot
from gradipm.limits import require_memory
from gradipm.protocols import Array, Backend

# Above this order, LAPACK and BLAS beat arithmetic along the cones.
_SMALL = 5
_LONGEST_PROBE = 0.02
_PASSES, _FIRST_PASSES = 4, 60
_FLOOR = 1e-4
# Of a dense block: the probes, their factor, and the block's places in the sparse system.
_BYTES_PER_ENTRY = 100


@attrs.frozen(eq=False)
class ProbedFrame:
    s: Array
    g: Array
    nu: Array
    noise: Array
    """About the rounding error of g, in the local norm."""
    Q: Array
    """By coordinate, column and cone."""

    def inverse(self, v: Array) -> Array:
        """`H^-1 v`, for a v with `s.v = 0`."""
        image: Array = np.einsum("ijc,jc->ic", self.Q, np.einsum("ijc,ic->jc", self.Q, v))
        return image

    def scaled(self, factors: Array) -> ProbedFrame:
        return attrs.evolve(self, s=self.s * factors, g=self.g / factors, Q=self.Q * factors)

    def at(self, sheet: Sheet, s: Array) -> ProbedFrame | None:
        return None if (g := sheet.gradient(s)) is None else measured(sheet, s, g, self.Q)

    def entries(self, scaling: Scaling) -> Array:
        s, product, spike, backend = self.s, scaling.product, scaling.spike, scaling.backend
        Q = self.Q - s[:, None] * (np.einsum("ijc,ic->jc", self.Q, scaling.z) / product)
        W = _product(Q, Q.transpose(1, 0, 2)) * (scaling.stretch / scaling.mu)
        W += s[:, None] * (s / product) + spike[:, None] * spike
        diagonal = np.arange(len(s))
        # Rounding must not cost the block its definiteness.
        W[diagonal, diagonal] *= 1 + backend.epsilon * 4 * len(s)
        upper: Array = -W[np.triu_indices(len(s))]
        return upper.reshape(-1)


def pattern(sheet: Sheet) -> tuple[Array, Array, Array]:
    """The rows and columns of the upper triangle, and the signs of any further unknowns."""
    size, count = sheet.shape
    require_memory(
        _BYTES_PER_ENTRY * count * size**2,
        f"the blocks schedule, for {sheet.groups[0].label} with its {size:,} coordinates,",
        "use the adaptive schedule",
    )
    places = np.arange(sheet.shape[0] * sheet.shape[1]).reshape(sheet.shape)
    rows, columns = np.triu_indices(sheet.shape[0])
    return places[rows].reshape(-1), places[columns].reshape(-1), np.zeros(0)


def rounding_noise(s: Array, g: Array, backend: Backend) -> Array:
    noise: Array = dot(np.abs(s), np.abs(g)) * backend.epsilon
    return noise


def first_frame(sheet: Sheet) -> ProbedFrame | None:
    """At the interior points. Each group's probes home in on its own size."""
    frames, meter = [], sheet.meter
    meter.catch_up()
    for own in [attrs.evolve(sheet, groups=[g], meter=attrs.evolve(meter)) for g in sheet.groups]:
        if (g := own.gradient(s := own.interior)) is None:
            return None
        axes = np.delete(np.eye(len(s), dtype=np.int8), np.abs(s * g)[:, 0].argmax(), axis=1)[
            :, :, None
        ]
        if (frame := measured(own, s, g, s[:, None] * 0 + axes, _FIRST_PASSES)) is None:
            return None
        frames.append(attrs.astuple(frame, recurse=False))
    return ProbedFrame(*(np.concatenate(part, axis=-1) for part in zip(*frames, strict=True)))


def measured(
    sheet: Sheet, s: Array, g: Array, Q: Array, passes: int = _PASSES
) -> ProbedFrame | None:
    """The frame at s, from the columns of an earlier one. None if the probes do not settle."""
    backend, nu = sheet.backend, -dot(s, g)
    noise = rounding_noise(s, g, backend)
    if not nu.min() > 0:
        return None
    # A probe of local length t errs by about t from the third derivative, and by noise / t.
    length = np.minimum(backend.sqrt(noise) * 2, backend.number(_LONGEST_PROBE))
    for _ in range(passes):
        across = np.einsum("ijc,ic->jc", Q, g) / nu
        # A column that has left the plane has grown by about as much.
        Q = (Q + s[:, None] * across) / (1 + np.abs(across) * backend.sqrt(nu))
        if (there := sheet.gradients(s + Q.transpose(1, 0, 2) * length)) is None:
            Q = Q / 30
            continue
        M = _product(there - g, Q) / length
        inverse_root, pivots = _inverse_root((M + M.transpose(1, 0, 2)) / 2, backend)
        Q = _product(Q, inverse_root)
        squares = np.einsum("iic->ic", M).max(axis=0)
        errors = backend.sqrt(np.abs(squares)) * (length * squares + noise / length) / pivots
        if (errors < np.maximum(10 * length, backend.number(0.02))).all() and pivots.min() > _FLOOR:
            return ProbedFrame(s, g, nu, noise, Q)
    return None


def _product(left: Array, right: Array) -> Array:
    product: Array
    if len(left) <= _SMALL:
        product = np.einsum("ijc,jkc->ikc", left, right)
    else:
        left, right = (np.ascontiguousarray(side.transpose(2, 0, 1)) for side in (left, right))
        product = (left @ right).transpose(1, 2, 0)
    return product


def _inverse_root(M: Array, backend: Backend) -> tuple[Array, Array]:
    """R with `R' M R = I`, and each cone's least pivot. Pivots lost in the errors get a floor."""
    order, count = M.shape[1:]
    if order > _SMALL and (inverse := backend.definite_inverse(M.transpose(2, 0, 1))) is not None:
        root = backend.cholesky(inverse)
        if root is not None and (pivots := 1 / np.einsum("cii->ic", inverse).max(0)).min() > _FLOOR:
            return root.transpose(1, 2, 0), pivots
    R = backend.zeros((order, order, count)) + np.eye(order, dtype=np.int8)[:, :, None]
    pivots = backend.zeros((order, count))
    for j in range(order):
        pivots[j] = np.maximum(M[0, 0], backend.number(_FLOOR))
        shares = M[0, 1:] * (M[0, 0] > _FLOOR) / pivots[j]
        R[: j + 1, j + 1 :] -= R[: j + 1, j, None] * shares
        M = M[1:, 1:] - M[1:, :1] * shares
    return R / backend.sqrt(pivots), pivots.min(axis=0)

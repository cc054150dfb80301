"""The scaling of a batch of cones, from their barriers' inverse Hessians H^-1.

Each cone has its own `mu = s.z / nu`. W is `H^-1 / mu`, with the BFGS update that makes `W z = s`.
Away from the centre it is stretched, so that on a second-order cone it is Nesterov and Todd's:

    W = stretch J H^-1 J' / mu + s s' / s.z + rank_one rank_one',   with   J = I - s z' / s.z

A cone is near the path if the *offset* `z / mu + g` is short in the dual local norm.
"""

from __future__ import annotations

from typing import Protocol

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import HULL_PROXIMITY, ConeBatch, dot
from gradipm.engine.blocks.sets.dense_blocks import dense_block, square_times
from gradipm.engine.blocks.sets.gondzio import into_band
from gradipm.engine.blocks.sets.scaling import RegularisedBlock, Scaling, Trial
from gradipm.protocols import Array, Scalar

# The distance of some multiple of z from -g. Below 1 it proves z dual feasible, so the
# neighbourhood ends just short of that. A step aims lower, since it is chosen on a model, and a
# correction lower still.
_NEIGHBOURHOOD, _STEP_PROXIMITY, _CORRECTED_PROXIMITY = 0.95, 0.85, 0.5
# A cone that is already beyond what a step aims for may get worse by this factor, or none could go.
_WORSENING = 1.05
# The stretch is infinite on the boundary of the dual cone.
_LARGEST_OFFSET_SHARE = 0.999
# The local length of a second difference is the cube root of the noise, within these limits.
_SECOND_DIFFERENCES = 1e-3, 0.1
# Added to a squared local length, so that a direction of zero has a finite multiple to probe along.
_LEAST_SQUARE = 1e-3
# The model's search goes back by half of what it lacks of a full step: by at least the first of
# these, and by at most this share of the length. It gives up below the last.
_LEAST_RETREAT, _LARGEST_RETREAT, _SHORTEST = 0.01, 1 / 8, 1e-3


class InverseHessian(Protocol):
    """The barriers of a batch around one point."""

    @property
    def batch(self) -> ConeBatch: ...
    @property
    def s(self) -> Array: ...
    @property
    def g(self) -> Array: ...
    @property
    def nu(self) -> Array: ...
    @property
    def probe_directions(self) -> Array | None: ...

    def times(self, v: Array) -> Array:
        """`H^-1 v`, for a v with `s.v = 0`."""

    def moved(self, trial: Trial) -> Scaling | None:
        """None if the trial point is outside the neighbourhood, or cannot be measured."""

    def regularised(self, scaling: ConeScaling, regularisation: Scalar) -> RegularisedBlock: ...


@attrs.frozen(eq=False)
class DenseInverse:
    """`H^-1 = Q Q' + s s' / nu`, where the columns of Q lie in the plane `g.v = 0`."""

    batch: ConeBatch
    s: Array
    g: Array
    nu: Array
    Q: Array
    """By coordinate, column and cone."""

    def times(self, v: Array) -> Array:
        return square_times(self.Q, v)

    def regularised(self, scaling: ConeScaling, regularisation: Scalar) -> RegularisedBlock:
        s, product, backend = self.s, scaling.product, scaling.backend
        JQ = self.Q - s[:, None] * (np.einsum("ijc,ic->jc", self.Q, scaling.z) / product)
        JQ *= backend.sqrt(scaling.stretch / scaling.mu)
        root = np.hstack([JQ, (s / backend.sqrt(product))[:, None], scaling.rank_one[:, None]])
        return dense_block(root, scaling, regularisation, backend)


def scaling_near_path(inverse: InverseHessian | None, z: Array) -> ConeScaling | None:
    """None unless every z is near a multiple of -g, which also proves it feasible."""
    if inverse is None:
        return None
    scaling = ConeScaling(inverse, z)
    limits = scaling.offset_limit(_NEIGHBOURHOOD)
    return scaling if scaling.mu.min() > 0 and (scaling.squared_offset < limits).all() else None


class ConeScaling:
    is_linearised = False
    is_narrow = True

    def __init__(self, inverse: InverseHessian, z: Array) -> None:
        self.inverse, self.batch, self.backend = inverse, inverse.batch, inverse.batch.backend
        self.s, self.z, self.g, self.nu = inverse.s, z, inverse.g, inverse.nu
        self.probe_directions = inverse.probe_directions
        self.product = dot(self.s, z)
        self.mu = self.product / self.nu
        self.offset = z / self.mu + self.g
        self.offset_image = inverse.times(self.offset)
        self.squared_offset = np.abs(dot(self.offset, self.offset_image))
        share = np.minimum(
            self.squared_offset / self.nu, self.backend.number(_LARGEST_OFFSET_SHARE)
        )
        self.stretch = 1 / self.backend.sqrt(1 - share)
        weight = self.stretch**3 / ((1 + self.stretch) * self.product)
        self.rank_one = (self.offset_image - self.s * share) * self.backend.sqrt(np.abs(weight))

    def times(self, v: Array) -> Array:
        along = dot(self.s, v) / self.product
        v = v - self.z * along
        image = self.inverse.times(v) * (self.stretch / self.mu)
        image = image + self.rank_one * dot(self.rank_one, v)
        result: Array = image + self.s * (along - dot(self.z, image) / self.product)
        return result

    def regularised(self, regularisation: Scalar) -> RegularisedBlock:
        return self.inverse.regularised(self, regularisation)

    def line(self, ds: Array, dz: Array, right_side: Array) -> ConeLine:
        return ConeLine(self, ds, dz, right_side)

    def moved(self, trial: Trial) -> Scaling | None:
        if not (dot(trial.s, trial.z) / self.nu).min() > trial.least_product:
            return None
        return self.inverse.moved(trial)

    def evaluated(self, slack: Array) -> Array:
        return slack

    def offset_limit(self, proximity: float) -> Array:
        """The squared offset t at which some multiple of z is this near -g.

        That distance is `sqrt(nu t / (nu + t))`.
        """
        if self.batch.is_hull:
            return np.full(len(self.nu), (HULL_PROXIMITY * proximity) ** 2, dtype=self.nu.dtype)
        limit: Array = proximity**2 * self.nu / (self.nu - proximity**2)
        return limit

    def without_gradient(self, v: Array) -> Array:
        """What is left of a dual vector without its part along g."""
        left: Array = v + self.g * (dot(self.s, v) / self.nu)
        return left

    def second_order(self, ds: Array, dz: Array, right_side: Array) -> Array:
        """`-mu phi'''[ds, H^-1 (z + dz) / mu] / 2 - W^-1 ds`, by a second difference of g.

        For an inequality, that is `ds dz / s`.
        """
        backend, mu = self.backend, self.mu
        scaled_ds, new_z = right_side - dz, dz + self.z
        image = self.inverse.times(self.without_gradient(new_z))
        image = (image + self.s * (dot(self.s, new_z) / self.nu)) / mu
        low, high = backend.array(_SECOND_DIFFERENCES)
        noise = self.batch.rounding_noise(self.s, self.g)
        length = np.minimum(np.maximum(backend.exp(backend.log(noise) / 3), low), high)
        squares = dot(ds, scaled_ds) * self.stretch**3, dot(image, new_z)
        first, second = (length / backend.sqrt(np.abs(x) / mu + _LEAST_SQUARE) for x in squares)
        a, b = ds * first, image * second
        if (there := self.batch.gradients(self.s + np.array([a + b, a, b]))) is None:
            return ds * 0
        mixed = there[0] - there[1] - there[2] + self.g
        term: Array = mixed * (mu / (-2 * first * second)) - scaled_ds
        return term


class ConeLine:
    """For an inequality, `(s + a ds) (z + a dz) / s` is `z + a right_side + a^2 second_order`.

    For other cones that is a Taylor model. Near the path it is close to a multiple of -g. So each
    cone's mu, its offset times mu, and the square of that are kept as polynomials in a.
    """

    def __init__(self, scaling: ConeScaling, ds: Array, dz: Array, right_side: Array) -> None:
        self.scaling, self.rates = scaling, scaling.nu[:0]
        self.second_order = scaling.second_order(ds, dz, right_side)
        self.mus = scaling.mu, dot(scaling.s, right_side) / scaling.nu, dot(ds, dz) / scaling.nu
        a = scaling.offset * scaling.mu
        b, c = scaling.without_gradient(right_side), scaling.without_gradient(self.second_order)
        b_image, c_image = scaling.inverse.times(b), scaling.inverse.times(c)
        self.offsets = a, b, c
        self.squares = (
            scaling.squared_offset * scaling.mu**2,
            2 * dot(a, b_image),
            2 * dot(a, c_image) + dot(b, b_image),
            2 * dot(b, c_image),
            dot(c, c_image),
        )

    def shortened(self, length: Scalar, *, stays_central: bool) -> Scalar:
        scaling, limit = self.scaling, self.scaling.nu
        if stays_central:
            limit = scaling.offset_limit(_STEP_PROXIMITY)
            limit = np.maximum(limit, scaling.squared_offset * _WORSENING)
        while length > _SHORTEST and not self._is_within(length, limit):
            length -= min(max((1 - length) / 2, _LEAST_RETREAT), length * _LARGEST_RETREAT)
        return length

    def correction(self, length: Scalar, mu: Scalar) -> Array:
        scaling, sqrt = self.scaling, self.scaling.backend.sqrt
        own = _polynomial(self.mus, length)
        rise = into_band(own, mu)
        allowed = sqrt(scaling.offset_limit(_CORRECTED_PROXIMITY)) * (own + rise)
        size = np.maximum(sqrt(np.abs(_polynomial(self.squares, length))), allowed)
        change: Array = _polynomial(self.offsets, length) * (allowed / size - 1) - scaling.g * rise
        return change

    def _is_within(self, length: Scalar, limit: Array) -> bool:
        mu = _polynomial(self.mus, length)
        return bool(mu.min() > 0 and (_polynomial(self.squares, length) < limit * mu**2).all())


def _polynomial(coefficients: tuple[Array, ...], length: Scalar) -> Array:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * length + coefficient
    return value

"""The paper's rank-one updates, each of which lowers the excentricity of `W H`.

For a direction v of unit H-length, with `p = H v`, the two types are

    type 1, if gamma = v.W^-1 v > 1:   W    += t v v'
    type 2, if gamma = p.W p    > 1:   W^-1 += t p p'

with the weight `t = 1 - 1/gamma`. Each multiplies the excentricity by at most
`2 sqrt(gamma) / (1 + gamma)`. With `W = L L'`, they stretch L by `sqrt(gamma)` along `L^-1 v`, or
shrink it by as much along `L' p`.

Any combination of probed directions is as well known as they are, so the updates use those with
the largest gammas. These are orthogonal, so their updates commute and are applied together, by
matrix products.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.preconditioners.factored import Factored
from gradipm.protocols import Array, Scalar

# A smaller gamma lowers the excentricity by under 0.2%, which does not repay the arithmetic.
_WORTHWHILE_GAMMA = 1.1
# Eigenvalues within so many epsilons of the largest are lost in its rounding error.
_ROUNDINGS = 1000


class Excentricity(Factored):
    """Learns by the paper's rank-one updates. The default."""

    def updated(self, directions: Array, products: Array) -> Excentricity:
        steep, root_gamma = self._certificates(products)
        shrink = steep * (1 / root_gamma - 1)
        directions = directions + (directions @ steep.T) @ (steep * (root_gamma - 1))

        flat, root_gamma = self._certificates(directions)
        stretch = flat * (root_gamma - 1)
        stretch = stretch + (stretch @ steep.T) @ shrink

        if not len(steep) + len(flat):
            return self
        left, right = np.concatenate([shrink, stretch]), np.concatenate([steep, flat])
        return attrs.evolve(self, factor=self.factor.updated(left, right))

    def loosened(self, residual: Array, weight: Scalar) -> Excentricity:
        return self._along(self.factor.transposed_times(residual), weight, 1)

    def stiffened(self, product: Array, weight: Scalar) -> Excentricity:
        return self._along(self.factor.transposed_times(product), weight, -1)

    def _along(self, axis: Array, weight: Scalar, power: int) -> Excentricity:
        squared = axis @ axis
        change = (self.backend.sqrt(1 + squared / weight) ** power - 1) / squared
        return attrs.evolve(self, factor=self.factor.updated(axis[None] * change, axis[None]))

    def _certificates(self, rows: Array) -> tuple[Array, Array]:
        """The unit combinations of the rows that are long: their axes, and their lengths."""
        gammas, mixtures = self.backend.eigh(rows @ rows.T)
        large = gammas > max(_WORTHWHILE_GAMMA, gammas[-1] * self.backend.epsilon * _ROUNDINGS)
        lengths = self.backend.sqrt(gammas[large])[:, None]
        return (mixtures.T[large] @ rows) / lengths, lengths

"""The step length: first by a model that needs no gradients, then by backtracking."""

from __future__ import annotations

import numpy as np

from gradipm.engine.blocks.iterate import Iterate, PrimalDual
from gradipm.engine.blocks.newton import Target
from gradipm.engine.blocks.sets.gondzio import into_band
from gradipm.engine.blocks.sets.scaling import Trial
from gradipm.protocols import Array, Scalar

# The neighbourhood's lower limit on each complementarity product, over mu.
_LEAST_PRODUCT = 1e-3
# Backtracking doubles what the step lacks of a full one, but gives up at most this share of it.
_LARGEST_RETREAT = 0.2
# It goes back by at least so many times the distance kept from the boundary, up to the second.
_RETREAT_PER_GAP, _LEAST_RETREAT = 4, 0.02


class LineModel:
    """The iterates along a direction with `dz + W^-1 ds = right_side`."""

    def __init__(self, iterate: Iterate, direction: PrimalDual, right_side: Array) -> None:
        self.iterate, self.direction, self.linear = iterate, direction, iterate.form.inequalities
        parts = map(iterate.form.split, (direction.s, direction.z, right_side))
        self.lines = [
            own.line(*own_parts) for own, *own_parts in zip(iterate.scalings, *parts, strict=True)
        ]

    def second_order(self) -> Target:
        """The terms of complementarity that Newton's method leaves out."""
        at, d, linear = self.iterate.at, self.direction, self.linear
        curved = [line.second_order for line in self.lines]
        z = self.iterate.form.joined(curved, d.s[linear] * d.z[linear] / at.s[linear])
        return Target(z, d.tau * d.kappa / at.tau)

    def length_to_boundary(self) -> Scalar:
        """About how far the direction stays inside the cones; 1 at most."""
        return self._shortened(min(self._ratio_test(), 1), stays_central=False)

    def length_near_path(self, fraction: Scalar) -> Scalar:
        """About how far it stays in the neighbourhood, and within this share of the boundary."""
        return self._shortened(min(self._ratio_test() * fraction, 1), stays_central=True)

    def correction(self, length: Scalar, mu: Scalar) -> Target:
        """Gondzio's: what to add to the target, for the point at this length to be near mu."""
        at, linear = self.iterate.at, self.linear
        there = at.moved(self.direction, length)
        rises = into_band(np.append(there.s[linear] * there.z[linear], there.tau * there.kappa), mu)
        pairs = zip(self.lines, self.iterate.weights, strict=True)
        curved = [line.correction(length, mu * weight) for line, weight in pairs]
        z = self.iterate.form.joined(curved, rises[:-1] / at.s[linear])
        return Target(z / length, rises[-1] / (at.tau * length))

    def _ratio_test(self) -> Scalar:
        """The length at which the first inequality becomes active; 2 at most."""
        at, d, linear = self.iterate.at, self.direction, self.linear
        rates = [d.s[linear] / at.s[linear], d.z[linear] / at.z[linear]]
        rates += [line.rates for line in self.lines]
        fastest = min(*(rate.min(initial=0) for rate in rates), d.tau / at.tau, d.kappa / at.kappa)
        return 1 / max(-fastest, fastest * 0 + 1 / 2)

    def _shortened(self, length: Scalar, *, stays_central: bool) -> Scalar:
        for line in self.lines:
            length = line.shortened(length, stays_central=stays_central)
        return length


def backtrack(
    iterate: Iterate, direction: PrimalDual, length: Scalar, shortest: Scalar, fraction: Scalar
) -> Iterate | None:
    """The first iterate in the neighbourhood, from this length down to the shortest."""
    least_retreat = min(_RETREAT_PER_GAP * (1 - fraction), _LEAST_RETREAT)
    while length > shortest:
        if (moved := _in_neighbourhood(iterate, direction, length)) is not None:
            return moved
        length -= min(max(1 - length, least_retreat), length * _LARGEST_RETREAT)
    return None


def _in_neighbourhood(iterate: Iterate, direction: PrimalDual, length: Scalar) -> Iterate | None:
    form, linear, at = iterate.form, iterate.form.inequalities, iterate.at.moved(direction, length)
    scalings, s, z = list(iterate.scalings), form.split(at.s), form.split(at.z)

    def move(least: Scalar, *, linearised: bool) -> bool:
        for k, old in enumerate(iterate.scalings):
            if old.is_linearised == linearised:
                if (new := old.moved(Trial(s[k], z[k], length, least))) is None:
                    return False
                scalings[k] = new
        return True

    # The linearised sets go first: the new mu depends on them, and they do not depend on it.
    if not move(0, linearised=True):
        return None
    least = Iterate(form, at, scalings).mu * _LEAST_PRODUCT
    if not (at.s[linear] * at.z[linear]).min(initial=at.tau * at.kappa) > least > 0:
        return None
    return Iterate(form, at, scalings) if move(least, linearised=False) else None

"""Hessian products from gradient differences, and the rounding noise that limits them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from gradipm.engine.data.sets import Sets
from gradipm.engine.data.support import Support
from gradipm.engine.vectors import random_signs
from gradipm.protocols import Array, Backend, Learned, Operator, Scalar

# A probe of local length t errs by about t from the third derivative, and by noise / t from
# rounding. So it aims at this multiple of the noise's square root, well inside the Dikin ellipsoid.
_LENGTH_OVER_ROOT, _LONGEST_PROBE = 1.5, 0.3
# It is accepted up to so many times shorter or longer, and at any length up to the last of these.
_SHORTER, _LONGER, _HARMLESS_LENGTH = 30, 3, 1e-2
# The factors on its length after it left the set, at most, and after it showed no curvature.
_RETREAT, _GROWTH = 0.1, 100
# A wrong guess at the curvature takes one more try, and each such retreat or growth another.
_TRIES = 8


@attrs.frozen(eq=False)
class LocalFunction:
    """The function `phi(slack + G v) + v.quadratic(v) / 2` at v = 0."""

    sets: Sets
    G: Operator
    support: Support | None
    quadratic: Callable[[Array], Array]
    slack: Array
    gradient: Array
    """Of phi."""


@attrs.frozen(eq=False)
class Product:
    hessian_times: Array
    """`H v`, in the variables."""
    in_sets: Array
    """The same before it is multiplied by G': the change of the barriers' gradient."""
    curvature: Scalar
    """`v.H v`."""


class Hessian(Protocol):
    """The Hessian at one point, known only through its products."""

    backend: Backend

    def times(self, direction: Array, expected: Scalar) -> Product | None:
        """The product with a direction whose curvature may be near `expected`.

        None if no positive curvature shows: the direction is lost in rounding.
        """

    def gradient_change(self, step: Array, summed: Scalar) -> Array:
        """The barriers' Hessian times `G step`, given the sum of the `in_sets` that made it."""


class Probed:
    """A `Hessian` whose products are differences of gradients."""

    def __init__(self, local: LocalFunction, noise: Scalar) -> None:
        self.local, self.backend = local, local.sets.backend
        aim = _LENGTH_OVER_ROOT * self.backend.sqrt(noise)
        self.length = min(aim, self.backend.number(_LONGEST_PROBE))

    @property
    def width(self) -> int:
        """How many probes cost the time of one."""
        return self.local.sets.workers.width if self.local.sets.workers else 1

    def times(self, direction: Array, expected: Scalar) -> Product | None:
        probe = _Probe(self, direction, expected)
        while probe.is_open:
            probe.take(self.local.sets.gradient(probe.point()))
        return probe.product

    def times_each(self, directions: Array, expected: Scalar) -> list[Product | None]:
        """Side by side. Only the first is needed, so the others get no more tries than it."""
        probes = [_Probe(self, direction, expected) for direction in directions]
        while probes and probes[0].is_open:
            waiting = [probe for probe in probes if probe.is_open]
            gradients = self.local.sets.gradients([probe.point() for probe in waiting])
            for probe, gradient in zip(waiting, gradients, strict=True):
                probe.take(gradient)
        return [probe.product for probe in probes]

    def gradient_change(self, step: Array, summed: Scalar) -> Array:
        change: Array = self.local.slack * 0 + summed
        return change


class _Probe:
    """The search for a difference of the right local length along one direction."""

    def __init__(self, hessian: Probed, direction: Array, expected: Scalar) -> None:
        self.local, self.aim, self.sqrt = hessian.local, hessian.length, hessian.backend.sqrt
        self.direction, self.moved = direction, self.local.G.times(direction)
        self.of_quadratic = self.local.quadratic(direction)
        self.step, self.tries = self.aim / self.sqrt(expected), 0
        self.product: Product | None = None

    @property
    def is_open(self) -> bool:
        return self.product is None and self.tries < _TRIES

    def point(self) -> Array:
        # In place, here and below, since these vectors can be as large as a problem's matrices.
        point: Array = self.moved * self.step
        point += self.local.slack
        return point

    def take(self, gradient: Array | None) -> None:
        """The gradient at the point, which is overwritten."""
        self.tries += 1
        if (change := gradient) is None:
            self.step *= min(self.aim, _RETREAT)
            return
        change -= self.local.gradient
        change *= 1 / self.step
        curvature = change @ self.moved + self.of_quadratic @ self.direction
        if not curvature > 0:
            self.step *= _GROWTH
            return
        length = self.step * self.sqrt(curvature)
        if self.aim / _SHORTER < length < max(_LONGER * self.aim, _HARMLESS_LENGTH):
            in_variables = self.local.G.transposed_times(change) + self.of_quadratic
            self.product = Product(in_variables, change, curvature)
        else:
            self.step *= self.aim / length


def rounding_noise(local: LocalFunction, preconditioner: Learned) -> Scalar:
    """The local norm of the gradient's rounding error, seen by changing the slack's last digits."""
    backend = local.sets.backend
    if local.sets.known_noise is not None:
        return backend.number(local.sets.known_noise)
    signs = random_signs(np.random.default_rng(0), len(local.slack))
    there = local.sets.gradient(local.slack + local.slack * signs * backend.epsilon)
    if there is None:
        return backend.number(1)
    error = local.G.transposed_times(there - local.gradient)
    return max(backend.sqrt(abs(error @ preconditioner.apply(error))), backend.epsilon)

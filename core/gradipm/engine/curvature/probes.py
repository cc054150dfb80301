"""Hessian products from gradient differences, and the rounding noise that limits them."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Protocol, cast

import attrs
import numpy as np

from gradipm.engine.data.sets import Sets
from gradipm.engine.data.support import Support
from gradipm.engine.vectors import random_signs
from gradipm.protocols import Array, Backend, Learned, Operator, Scalar

_LONGEST_PROBE = 0.3
_ATTEMPTS = 8
# A frozen sample is smooth, but comes from an inner solve, perhaps in fewer digits.
_SAMPLED_NOISE = 1e-8


@attrs.frozen(eq=False)
class Site:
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
    """The same before it is pulled back by G': the change of the barriers' gradient."""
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

    def __init__(self, site: Site, noise: Scalar) -> None:
        self.site, self.backend = site, site.sets.backend
        # A probe of local length t errs by about t from the third derivative, and by noise / t
        # from rounding.
        self.length = min(1.5 * self.backend.sqrt(noise), self.backend.number(_LONGEST_PROBE))

    @property
    def width(self) -> int:
        """How many probes cost the time of one."""
        return self.site.sets.workers.width if self.site.sets.workers else 1

    def times(self, direction: Array, expected: Scalar) -> Product | None:
        probing, gradient = self._probing(direction, expected), None
        try:
            while True:
                gradient = self.site.sets.gradient(probing.send(gradient))
        except StopIteration as end:
            return cast(Product | None, end.value)

    def times_each(self, directions: Array, expected: Scalar) -> list[Product | None]:
        """Side by side. Only the first is needed, so the others get no more tries than it."""
        waiting = dict(enumerate(self._probing(direction, expected) for direction in directions))
        points = {index: next(probing) for index, probing in waiting.items()}
        found: list[Product | None] = [None] * len(waiting)
        while 0 in points:
            gradients = self.site.sets.gradients(list(points.values()))
            for index, gradient in zip(list(points), gradients, strict=True):
                try:
                    points[index] = waiting[index].send(gradient)
                except StopIteration as end:
                    found[index] = end.value
                    del points[index]
        return found

    def _probing(
        self, direction: Array, expected: Scalar
    ) -> Generator[Array, Array | None, Product | None]:
        """Yields each point whose gradient it needs, until a probe has the right length."""
        site, sqrt = self.site, self.backend.sqrt
        moved, held = site.G.times(direction), site.quadratic(direction)
        tau = self.length / sqrt(expected)
        for _ in range(_ATTEMPTS):
            # In place, since these vectors can be as large as the matrices that they hold.
            probe = moved * tau
            probe += site.slack
            if (change := (yield probe)) is None:
                tau *= min(self.length, 0.1)
                continue
            change -= site.gradient
            change *= 1 / tau
            curvature = change @ moved + held @ direction
            if not curvature > 0:
                tau *= 100
                continue
            length = tau * sqrt(curvature)
            if self.length / 30 < length < max(3 * self.length, 1e-2):
                return Product(site.G.transposed_times(change) + held, change, curvature)
            tau *= self.length / length
        return None

    def gradient_change(self, step: Array, summed: Scalar) -> Array:
        change: Array = self.site.slack * 0 + summed
        return change


def rounding_noise(site: Site, preconditioner: Learned) -> Scalar:
    """The local norm of the gradient's rounding error, seen by changing the slack's last digits."""
    backend = site.sets.backend
    if site.sets.is_sampled:
        return backend.number(_SAMPLED_NOISE)
    signs = random_signs(np.random.default_rng(0), len(site.slack))
    there = site.sets.gradient(site.slack + site.slack * signs * backend.epsilon)
    if there is None:
        return backend.number(1)
    error = site.G.transposed_times(there - site.gradient)
    return max(backend.sqrt(abs(error @ preconditioner.apply(error))), backend.epsilon)

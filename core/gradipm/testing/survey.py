"""Guarded calls of a barrier's gradient, and the record of where they have led."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.data.foreign import foreign_cause, foreign_result
from gradipm.engine.vectors import is_finite, largest
from gradipm.protocols import Array, Backend, Barrier, Scalar
from gradipm.testing.findings import Violation, require, show

OUTSIDE = "the gradient must test that s is strictly inside before it computes anything"
_RAISED = f"{OUTSIDE}, or it uses an operation that these numbers lack"
# No walk goes on to where the gradient's rounding error is larger.
NOISIEST = 1e-6


@attrs.frozen(eq=False)
class Site:
    """A point, and what symmetric differences show there along a basis of directions."""

    point: Array
    gradient: Array
    directions: Array
    """Rows, each of local length about 1."""
    products: Array
    hessian: Array
    """`directions @ products.T`."""
    condition: float
    """About the local length of the point's own entries, and of the directions'."""
    noise: float
    """The gradient's rounding error, as a local length."""


@attrs.frozen(eq=False)
class Edge:
    """A point inside, and a step from it to the boundary."""

    point: Array
    step: Array
    noise: float
    """The share of the step by which rounding may blur the boundary."""


def difference_error(noise: float) -> float:
    """A bound on the relative error of `Survey.product`."""
    return float(30 * noise ** (2 / 3))


@attrs.define(eq=False)
class Survey:
    barrier: Barrier
    backend: Backend
    generator: np.random.Generator
    sites: list[Site] = attrs.field(factory=list)
    edges: list[Edge] = attrs.field(factory=list)

    @property
    def is_slow(self) -> bool:
        """Numbers wider than float64 are slow, and are there to check precision, not geometry."""
        return bool(self.backend.zeros(1).dtype == object)

    @property
    def interior(self) -> Array:
        return self.backend.array(self.barrier.interior_point(self.backend))

    def gradient(self, point: Array) -> Array | None:
        try:
            gradient = self.barrier.gradient(point.copy(), self.backend)
        except Exception as error:
            if isinstance(error, TypeError) and "positional argument" in str(error):
                raise Violation(f"{error}. The signature is gradient(self, s, backend).") from error
            cause = foreign_cause(self.barrier, point.copy(), self.backend, error)
            raise Violation(
                f"gradient raised {type(error).__name__} ({error}) at {show(point)}. "
                f"Likely: {cause or _RAISED}."
            ) from error
        if gradient is None:
            return None
        is_array = isinstance(gradient, np.ndarray) and gradient.shape == point.shape
        require(
            is_array,
            "the gradient is no array of the point's shape",
            point,
            "the barrier's value in place of its gradient, or a missing part",
        )
        require(
            gradient.dtype == point.dtype,
            f"the gradient holds {gradient.dtype}",
            point,
            "mpmath's or NumPy's functions in place of the backend's",
        )
        if cause := foreign_result(gradient, point, self.backend):
            require(False, "the gradient holds other numbers", point, cause)
        require(is_finite(gradient), "the gradient is NaN or infinite", point, OUTSIDE)
        return gradient.copy()

    def inside(self, point: Array) -> Array:
        gradient = self.gradient(point)
        if gradient is None:
            raise Violation(
                f"the gradient is None at {show(point)}, between points that are inside. "
                "Likely: the set is not convex."
            )
        return gradient

    def random(self, *shape: int) -> Array:
        return self.backend.array(self.generator.standard_normal(shape))

    def span(self, point: Array, direction: Array, limit: Scalar) -> Scalar | None:
        """Roughly the largest multiple that stays inside both ways; None beyond the limit."""

        def fits(length: Scalar) -> bool:
            step = direction * length
            return all(self.gradient(end) is not None for end in (point + step, point - step))

        length = self.backend.number(1)
        if not fits(length):
            for _ in range(200):
                if fits(length := length / 4):
                    break
            return length
        while fits(4 * length):
            if (length := 4 * length) > limit:
                return None
        return length

    def product(self, point: Array, direction: Array, noise: float) -> Array:
        """The Hessian times a direction that stays inside both ways, by symmetric differences."""
        step = self.backend.number(min(noise ** (1 / 3), 0.1))
        change = self.inside(point + direction * step) - self.inside(point - direction * step)
        product: Array = change / (2 * step)
        return product


def agrees(found: Array | None, expected: Array, site: Site, survey: Survey) -> bool:
    if found is None or found.shape != expected.shape:
        return False
    slack = max(survey.backend.epsilon**0.5, 100 * survey.backend.epsilon * site.condition)
    return bool(largest(found - expected) <= slack * largest(expected))

"""Explores a barrier's set from gradients alone: its boundary, some points, their curvature."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.vectors import is_finite, largest, norm
from gradipm.protocols import Array, Backend, Barrier, Scalar
from gradipm.testing.findings import Violation, require, show

# Larger sets are examined on a random subspace of this dimension.
_DIRECTIONS = 24
_OUTSIDE = "the gradient must test that s is strictly inside before it computes anything"


@attrs.frozen(eq=False)
class Site:
    """A point, and what symmetric differences show there along a basis of directions."""

    point: Array
    gradient: Array
    directions: Array
    """Rows, each of local length about 1."""
    products: Array

    @property
    def hessian(self) -> Array:
        matrix: Array = self.directions @ self.products.T
        return matrix


@attrs.define(eq=False)
class Survey:
    barrier: Barrier
    backend: Backend
    generator: np.random.Generator
    sites: list[Site] = attrs.field(factory=list)
    edges: list[tuple[Array, Array]] = attrs.field(factory=list)
    """Pairs of a point inside and a step from it to the boundary."""

    @property
    def interior(self) -> Array:
        return self.backend.array(self.barrier.interior_point(self.backend))

    def gradient(self, point: Array) -> Array | None:
        try:
            gradient = self.barrier.gradient(point.copy(), self.backend)
        except Exception as error:
            if isinstance(error, TypeError) and "positional argument" in str(error):
                raise Violation(f"{error}. The signature is gradient(self, s, backend).") from error
            raise Violation(
                f"gradient raised {type(error).__name__} ({error}) at {show(point)}. "
                f"Likely: {_OUTSIDE}, or it uses an operation that these numbers lack."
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
            "NumPy's functions in place of the backend's",
        )
        require(is_finite(gradient), "the gradient is NaN or infinite", point, _OUTSIDE)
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

    def reach(self, point: Array, direction: Array, halvings: int = 3) -> Scalar | None:
        """A multiple of the direction just short of the boundary; None if there is none."""
        low = self.backend.number(1)
        for _ in range(200):
            if self.gradient(point + direction * low) is not None:
                break
            low /= 4
        limit = 1e9 * (1 + largest(point)) / largest(direction)
        while self.gradient(point + direction * (4 * low)) is not None:
            if (low := 4 * low) > limit:
                return None
        high = 4 * low
        for _ in range(halvings):
            middle = (low + high) / 2
            is_inside = self.gradient(point + direction * middle) is not None
            low, high = (middle, high) if is_inside else (low, middle)
        return low

    def explore(self, walks: int) -> None:
        """Visit the interior point, and points at several depths on the way to the boundary."""
        start = self.site(self.interior)
        self.sites.append(start)
        for _ in range(walks):
            site = start
            for share in (0.5, 0.9, 0.99):
                direction = self.random(len(site.directions)) @ site.directions
                for step in (direction, -direction):
                    if (reach := self.reach(site.point, step, halvings=45)) is not None:
                        self.edges.append((site.point, step * reach))
                        site = self.site(site.point + step * (reach * share), site)
                        self.sites.append(site)
                        break

    def product(self, point: Array, direction: Array) -> Array:
        """The Hessian times a direction that stays inside both ways, by symmetric differences."""
        step = self.backend.epsilon ** (1 / 4) / 10
        change = self.inside(point + direction * step) - self.inside(point - direction * step)
        product: Array = change / (2 * step)
        return product

    def site(self, point: Array, nearby: Site | None = None) -> Site:
        size = len(point)
        directions = self.backend.array(np.eye(size)) if size <= _DIRECTIONS else None
        if directions is None:
            # The last directions are those in which a cone, or a ball, reaches its nu.
            known = [point, point - self.interior + self.random(size) * 1e-3 * largest(point)]
            directions = np.array([*self.random(_DIRECTIONS, size), *filter(np.any, known)])
        elif nearby is not None and len(nearby.directions) == size:
            directions = nearby.directions
        gradient = self.inside(point)
        site = self._measure(point, gradient, directions)
        values, vectors = self.backend.eigh((site.hessian + site.hessian.T) / 2)
        if values[0] < -1e-6 * abs(values[-1]) or not values[-1] > 0:
            return site
        # Along the Hessian's own axes, all differences are equally accurate.
        return self._measure(
            point, gradient, vectors.T[values > 1e-12 * values[-1]] @ site.directions
        )

    def _measure(self, point: Array, gradient: Array, directions: Array) -> Site:
        scaled = []
        for direction in directions:
            reaches = [self.reach(point, step, halvings=1) for step in (direction, -direction)]
            whole_line = (1 + largest(point)) / norm(direction, self.backend)
            scaled.append(
                direction * min((r for r in reaches if r is not None), default=whole_line)
            )
        products = [self.product(point, direction) for direction in scaled]
        return Site(point, gradient, np.array(scaled), np.array(products))

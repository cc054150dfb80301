"""Hessian products from barriers that offer them. No Hessian is formed here either."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from gradipm.engine.curvature.probes import Hessian, Probed, Product, Site
from gradipm.engine.curvature.solution import Solution
from gradipm.engine.data.group import Group
from gradipm.errors import PluginError
from gradipm.protocols import Array, Scalar

# Products that are this far from symmetric do a linear solve more harm than probes would.
_LARGEST_ASYMMETRY = 0.03


def solve_at(
    site: Site, noise: Scalar, solve: Callable[[Hessian], Solution], *, is_probing: bool
) -> Solution:
    """Run a linear solve on exact products while they can be trusted, otherwise on probes.

    Near the boundary, an exact formula can square the condition number that a probe only meets
    once. When that shows, or a step or a check fails, probes take over for the rest of the run.
    """
    if site.sets.has_exact_products and not is_probing:
        with suppress(_Inaccurate):
            return solve(Formulas(site))
    return solve(Probed(site, noise))


class _Inaccurate(Exception):
    pass


class Formulas:
    """A `Hessian` whose products the barriers give."""

    def __init__(self, site: Site) -> None:
        self.site, self.sets, self.support = site, site.sets, site.support
        self.backend = site.sets.backend
        self.G = site.G if self.support is None else self.support.G
        self.last: tuple[Array, Product] | None = None
        everywhere = [None] * len(self.sets.groups)
        self.pieces = self._pieces(everywhere if self.support is None else self.support.by_group)

    def times(self, direction: Array, expected: Scalar) -> Product | None:
        moved, held = self.G.times(direction), self.site.quadratic(direction)
        change = self._apply(self.pieces, moved)
        curvature = change @ moved + held @ direction
        if not curvature > 0:
            raise _Inaccurate
        product = Product(self.G.transposed_times(change) + held, change, curvature)
        if self.last is not None:
            before, earlier = self.last
            asymmetry = before @ product.hessian_times - direction @ earlier.hessian_times
            if asymmetry**2 > _LARGEST_ASYMMETRY**2 * curvature * earlier.curvature:
                raise _Inaccurate
        self.last = direction, product
        return product

    def gradient_change(self, step: Array, summed: Scalar) -> Array:
        if self.support is None:
            change: Array = self.site.slack * 0 + summed
            return change
        pieces = self._pieces([None] * len(self.sets.groups))
        change = self._apply(pieces, self.site.G.times(step))
        # Where G' reads it, keep the very sum that the solve's residual stands for.
        change[self.support.rows] = summed
        return change

    def _apply(self, pieces: list[_Piece], vector: Array) -> Array:
        self.sets.budget.spend_product()
        parts = []
        for group, rows, shape, product in pieces:
            try:
                part = product(vector[rows].reshape(shape))
            except Exception as error:
                raise group.fault(error, "a Hessian product") from error
            if getattr(part, "shape", None) != shape:
                raise PluginError(f"{group.label} returned a Hessian product of the wrong shape")
            parts.append(part.reshape(-1))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _pieces(self, supports: Any) -> list[_Piece]:
        pieces, start = [], 0
        for group, support in zip(self.sets.groups, supports, strict=True):
            barrier: Any = group.barrier
            arguments = (
                group.arguments(self.site.slack),
                group.arguments(self.site.gradient),
            )
            for s, gradient in zip(*arguments, strict=True):
                try:
                    if support is None:
                        product = barrier.hessian(s, gradient, self.backend)
                    else:
                        product = barrier.sparse_hessian(s, gradient, support, self.backend)
                except Exception as error:
                    raise group.fault(error, "hessian") from error
                like = s if support is None else support
                pieces.append(
                    (group, slice(start, start := start + like.size), like.shape, product)
                )
        return pieces


_Piece = tuple[Group, slice, tuple[int, ...], Callable[[Array], Array]]

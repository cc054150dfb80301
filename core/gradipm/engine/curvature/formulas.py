"""Hessian products from barriers that offer them. No Hessian is formed here either."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gradipm.engine.curvature.probes import LocalFunction, Product
from gradipm.engine.data.group import Group
from gradipm.errors import PluginError
from gradipm.protocols import Array, Scalar


class Indefinite(Exception):
    """A product showed no positive curvature, so the formulas have lost their accuracy."""


class Formulas:
    """A `Hessian` whose products the barriers give."""

    def __init__(self, local: LocalFunction) -> None:
        self.local, self.sets, self.support = local, local.sets, local.support
        self.backend = local.sets.backend
        self.G = local.G if self.support is None else self.support.G
        everywhere = [None] * len(self.sets.groups)
        self.pieces = self._pieces(everywhere if self.support is None else self.support.by_group)

    def times(self, direction: Array, expected: Scalar) -> Product | None:
        moved, of_quadratic = self.G.times(direction), self.local.quadratic(direction)
        change = self._apply(self.pieces, moved)
        curvature = change @ moved + of_quadratic @ direction
        if not curvature > 0:
            raise Indefinite
        return Product(self.G.transposed_times(change) + of_quadratic, change, curvature)

    def gradient_change(self, step: Array, summed: Scalar) -> Array:
        if self.support is None:
            change: Array = self.local.slack * 0 + summed
            return change
        pieces = self._pieces([None] * len(self.sets.groups))
        change = self._apply(pieces, self.local.G.times(step))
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
                group.arguments(self.local.slack),
                group.arguments(self.local.gradient),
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

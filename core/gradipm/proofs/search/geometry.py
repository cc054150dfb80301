"""The sets of a statement, as the search for a proof sees them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gradipm.engine.data.group import interior_point
from gradipm.engine.vectors import ROUNDINGS
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.statement import Statement, rationals, zeros
from gradipm.proofs.search.clearing import power_of_two
from gradipm.proofs.search.solves import exact
from gradipm.protocols import Array, Backend


@attrs.frozen(eq=False, slots=False)
class Geometry:
    """An inequality is a set of its own."""

    statement: Statement
    backend: Backend
    """That of the solves."""
    balls: BallBackend

    @cached_property
    def in_cone(self) -> Array:
        flags = np.ones(len(self.statement.h), dtype=bool)
        for own in self.statement.sets:
            flags[own.rows] = own.is_cone
        return flags

    @cached_property
    def centres(self) -> tuple[Array, Array]:
        """A point inside the sets, and minus the gradient there, which is inside their duals."""
        primal, dual, known = rationals(self.statement.signs), rationals(self.statement.signs), {}
        with self.backend.activate(0):
            for own in self.statement.sets:
                if (key := id(own.barrier)) not in known:
                    point = interior_point(own.barrier, self.backend, own.place)
                    gradient: Any = own.barrier.gradient(point, self.backend)
                    known[key] = exact(point, self.backend), -exact(gradient, self.backend)
                primal[own.rows], dual[own.rows] = known[key]
        return primal, dual

    @property
    def is_linear(self) -> Array:
        flags: Array = self.statement.signs != 0
        return flags

    def is_violated(self, vector: Array) -> Array:
        """For each row, whether it is an inequality whose entry has the wrong sign."""
        flags = self.is_linear
        flags[flags] = vector[flags] * self.statement.signs[flags] < 0
        return flags

    def is_zero(self, vector: Array) -> Array:
        """For each row, whether all of its set's entries are."""
        flags: Array = self.sizes(vector) == 0
        return flags

    def sizes(self, vector: Array) -> Array:
        """For each row, the largest entry of its set."""
        sizes: Array = np.abs(vector)
        for own in self.statement.sets:
            sizes[own.rows] = sizes[own.rows].max()
        return sizes

    def distances(self, moved: Array, vector: Array, prices: Array) -> Array:
        """How far to expect each set's part of such a vector to be moved, as a power of two.

        Another solve may move other sets. So each is allowed the longest distance seen, unless at
        its price, the size of the opposite vector, that would cost more than any did.
        """
        rounding = exact(np.array([self.backend.epsilon]), self.backend)[0] * ROUNDINGS
        sizes, prices = (
            self.sizes(np.abs(moved - vector) + np.abs(vector) * rounding),
            self.sizes(prices),
        )
        longest, dearest = sizes.max(initial=0), (sizes * prices).max(initial=0)
        distances = zeros(len(sizes))
        for rows in [
            *np.flatnonzero(self.is_linear)[:, None],
            *(own.rows for own in self.statement.sets),
        ]:
            price = prices[rows][0]
            size = longest if longest * price <= dearest else dearest / price
            distances[rows] = size and power_of_two(size)
        return distances

    def multiples(self, distances: Array, centre: Array) -> Array:
        """For each row: the multiple of its set's centre that is about as long as these are."""
        sizes = self.sizes(centre)
        return np.where(sizes > 0, distances / np.where(sizes > 0, sizes, 1), sizes)

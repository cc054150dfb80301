"""A problem in a backend's numbers:

minimise  x.P x / 2 + cost.x + offset   with   A x = b   and   G x + h in the sets
"""

from __future__ import annotations

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from gradipm.engine.data.matrix import Matrix
from gradipm.engine.data.sets import Sets
from gradipm.protocols import Array, Backend, Scalar
from gradipm.sparse import Triplets


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Data:
    cost: Array
    offset: Scalar
    P: Matrix
    G: Matrix
    """The constraints and the bounds."""
    h: Array
    A: Matrix
    """The equalities, then one for each fixed variable."""
    b: Array
    sets: Sets

    @property
    def backend(self) -> Backend:
        return self.sets.backend

    @property
    def shape(self) -> tuple[int, ...]:
        """What a warm start cannot do without."""
        return len(self.cost), len(self.b), *(group.rows.stop for group in self.sets.groups)

    @property
    def constants(self) -> Array:
        """What a warm start may find changed."""
        return np.concatenate([self.cost, self.h, self.b])

    @property
    def numbers(self) -> Array:
        """The entries of G and A, then h, b and the cost. A *place* is an index into these."""
        matrices = self.G.entries.values, self.A.entries.values
        return np.concatenate([*matrices, self.h, self.b, self.cost])

    def locate(self, places: Array) -> tuple[Array, Array]:
        """Rows run over G, A and then the cost; columns over x and then the constants."""
        G, A, size, width = self.G.entries, self.A.entries, self.sets.size, len(self.cost)
        height = size + len(self.b)
        rows = [G.rows, size + A.rows, np.arange(height), np.full(width, height)]
        columns = [G.columns, A.columns, np.full(height, width), np.arange(width)]
        return np.concatenate(rows)[places], np.concatenate(columns)[places]

    def without(self, places: Array) -> Self:
        """With zeros at these places."""
        numbers = self.numbers
        numbers[places] = self.backend.number(0)
        sizes = len(self.G.entries.rows), len(self.A.entries.rows), len(self.h), len(self.b)
        G, A, h, b, cost = np.split(numbers, np.cumsum(sizes))
        return attrs.evolve(
            self, G=self.G.with_values(G), A=self.A.with_values(A), h=h, b=b, cost=cost
        )

    @cached_property
    def bounds(self) -> Triplets:
        """The entries of G that are alone in the row of an inequality."""
        G = self.G.entries
        is_alone = np.bincount(G.rows, minlength=self.sets.size) == 1
        return G.select((is_alone & self.sets.is_inequality)[G.rows])

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The lower and upper bounds on x that the rows with one entry give."""
        G, A = self.bounds, self.A.entries
        A = A.select(np.bincount(A.rows, minlength=len(self.b))[A.rows] == 1)
        is_lower = G.values * self.sets.interior[G.rows] > 0
        columns = np.append(G.columns, A.columns)
        values = np.append(-self.h[G.rows] / G.values, self.b[A.rows] / A.values)
        lower, upper = (self.backend.zeros(len(self.cost)) + end for end in (-np.inf, np.inf))
        for limit, tighter, counts in (
            (lower, np.maximum, is_lower),
            (upper, np.minimum, ~is_lower),
        ):
            counts = np.append(counts, np.ones(len(A.rows), dtype=bool))
            tighter.at(limit, columns[counts], values[counts])
        return lower, upper

    @cached_property
    def curvatures(self) -> Array:
        """The diagonal of P."""
        P, diagonal = self.P.entries, self.backend.zeros(len(self.cost))
        diagonal[P.rows[P.rows == P.columns]] = P.values[P.rows == P.columns]
        return diagonal

    def slope(self, x: Array) -> Array:
        """The objective's gradient."""
        return self.cost if self.P.is_zero else self.cost + self.P.times(x)

    def gap_scale(self, primal: Scalar, dual: Scalar) -> Scalar:
        """What the gap between these objectives is relative to."""
        # A bound that is only an estimate must not enlarge it.
        values = (primal,) if self.sets.is_sampled else (primal, dual)
        # Nor must a large constant, which says nothing about how well x is known.
        return 1 + min(sum(abs(value - shift) for value in values) for shift in (0, self.offset))

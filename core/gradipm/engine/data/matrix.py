"""A matrix of the data: its entries, and products with it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.budget import Budget
from gradipm.protocols import Array, Backend, Operator
from gradipm.sparse import Triplets

# The entries of the user's operators that a certificate may take to test: about a gigabyte.
_MOST_WRITTEN_OUT = 10**8


@attrs.frozen(eq=False, slots=False)
class Matrix:
    entries: Triplets
    backend: Backend
    inserts: Sequence[tuple[slice, Operator]] = ()
    """The rows that are the user's operators, and so have no entries."""

    @property
    def is_zero(self) -> bool:
        return not (len(self.entries.rows) or self.inserts)

    def times(self, vector: Array) -> Array:
        product = self._operator.times(vector)
        for rows, operator in self.inserts:
            product[rows] = operator.times(vector)
        return product

    def transposed_times(self, vector: Array) -> Array:
        product = self._operator.transposed_times(vector)
        for rows, operator in self.inserts:
            product = product + operator.transposed_times(vector[rows])
        return product

    def row_terms(self, vector: Array) -> Array:
        """For each entry of `times`, the sum of its terms' sizes. An operator shows none."""
        entries = self.entries
        return self._sums(entries.rows, np.abs(entries.values * vector[entries.columns]), axis=0)

    def column_terms(self, vector: Array) -> Array:
        """Likewise for `transposed_times`."""
        entries = self.entries
        return self._sums(entries.columns, np.abs(entries.values * vector[entries.rows]), axis=1)

    def with_values(self, values: Array) -> Matrix:
        """The same pattern, without the entries that have become zero."""
        entries = attrs.evolve(self.entries, values=values)
        return attrs.evolve(self, entries=entries.select(np.flatnonzero(values)))

    def written_out(self, budget: Budget) -> Triplets | None:
        """All entries, those of the operators too. None if these are too large for that."""
        own, width = self.entries, self.entries.shape[1]
        if sum(rows.stop - rows.start for rows, _ in self.inserts) * width > _MOST_WRITTEN_OUT:
            return None
        parts = [(own.rows, own.columns, own.values)]
        for span, operator in self.inserts:
            for column in range(width):
                budget.check_time()
                image = operator.times((np.arange(width) == column) * 1.0)
                rows = np.flatnonzero(image)
                parts.append((rows + span.start, np.full(len(rows), column), image[rows]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return Triplets(rows, columns, values, own.shape)

    @cached_property
    def _operator(self) -> Operator:
        return self.backend.operator(self.entries)

    def _sums(self, places: Array, terms: Array, axis: int) -> Array:
        sums = self.backend.zeros(self.entries.shape[axis])
        np.add.at(sums, places, terms)
        return sums

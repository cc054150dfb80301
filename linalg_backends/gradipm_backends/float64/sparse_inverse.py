"""Takes the cheap pivots out of a large sparse matrix, so that a smaller one is left to invert."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
import scipy.sparse

from gradipm import Array

# A smaller matrix is inverted faster whole, and a pivot with more neighbours fills too much.
_LEAST_ORDER, _MOST_NEIGHBOURS = 200, 12
# What an entry of a sparse product costs, and one of its result, in operations of a dense one.
_MULTIPLIED, _WRITTEN = 20, 100


@attrs.frozen(eq=False)
class Peeling:
    """No two `leaves` meet. Each link is an entry in a leaf's row and a column of the `core`."""

    leaves: Array
    core: Array
    link_rows: Array
    link_places: Array
    """Within the core."""
    first: Array
    second: Array
    """All pairs of links of one leaf."""

    def inverse(self, matrix: Array, invert: Callable[[Array], Array | None]) -> Array | None:
        """`T C^-1 T* + 1 / pivots`, for the core's Schur complement C. None unless definite."""
        core, rows, places = self.core, self.link_rows, self.link_places
        diagonal = matrix.diagonal().real
        if not diagonal.min() > 0:
            return None
        links = matrix[rows, core[places]]
        shares, complement = links / diagonal[rows], matrix[core].take(core, axis=1)
        fill = places[self.first] * len(core) + places[self.second]
        np.subtract.at(complement.ravel(), fill, shares[self.first].conj() * links[self.second])
        if (inner := invert(complement)) is None:
            return None
        entries: Any = (
            np.append(np.ones(len(core)), -shares),
            (np.append(core, rows), np.append(np.arange(len(core)), places)),
        )
        T = scipy.sparse.csr_array(entries, shape=(len(matrix), len(core)))
        inverse: Array = T @ (T @ inner).conj().T
        inverse[self.leaves, self.leaves] += 1 / diagonal[self.leaves]
        return inverse


def peeling(matrix: Array) -> Peeling | None:
    """None if the matrix is best inverted whole."""
    if len(matrix) < _LEAST_ORDER or np.count_nonzero(is_used := matrix != 0) * 8 > matrix.size:
        return None
    return _peeling(np.packbits(is_used).tobytes(), len(matrix))


@lru_cache(maxsize=16)
def _peeling(pattern: bytes, order: int) -> Peeling | None:
    bits = np.unpackbits(np.frombuffer(pattern, np.uint8), count=order**2).reshape(order, order)
    meets = (bits | bits.T).astype(bool)
    np.fill_diagonal(meets, False)
    degrees, (is_leaf, is_blocked) = meets.sum(axis=1), np.zeros((2, order), dtype=bool)
    # One row stays in the core, which so is never empty.
    for row in np.argsort(degrees, kind="stable")[:-1]:
        if degrees[row] <= _MOST_NEIGHBOURS and not is_blocked[row]:
            is_leaf[row] = True
            is_blocked |= meets[row]
    leaves, core = np.flatnonzero(is_leaf), np.flatnonzero(~is_leaf)
    owners, places = np.nonzero(meets[np.ix_(leaves, core)])
    products = (len(core) + len(places)) * (order + len(core))
    if _MULTIPLIED * products + _WRITTEN * order**2 > order**3 - len(core) ** 3:
        return None
    counts = degrees[leaves][owners]
    first = np.repeat(np.arange(len(owners)), counts)
    starts = np.cumsum(counts) - counts - np.searchsorted(owners, owners)
    second = np.arange(len(first)) - np.repeat(starts, counts)
    return Peeling(leaves, core, leaves[owners], places, first, second)

"""Sparse quasi-definite systems of any type of numbers, by `L D L'` without pivoting."""

from collections.abc import Callable
from typing import Any

import numpy as np
import qdldl
import scipy.sparse

from gradipm import Array
from gradipm.limits import check_time


class GenericSystem:
    """Each pivot's column, and each update that it makes, has its places worked out once."""

    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
        places = {pair: place for place, pair in enumerate(pairs)}
        self.steps: list[tuple[Any, ...]] = []
        for pivot, others in _symbolic_factor(rows, columns, size):
            check_time()
            column = [places[min(pivot, other), max(pivot, other)] for other in others]
            first, second = np.triu_indices(len(others))
            updated = [
                places.setdefault((others[i], others[j]), len(places))
                for i, j in zip(first.tolist(), second.tolist(), strict=True)
            ]
            indices = (np.array(part, dtype=np.intp) for part in (others, column, updated))
            self.steps.append((pivot, places[pivot, pivot], first, second, *indices))
        self.fill = len(places) - len(pairs)

    def factor(self, values: Array) -> Callable[[Array], Array] | None:
        work, columns = np.append(values, np.repeat(values[:1] * 0, self.fill)), []
        for pivot, diagonal, first, second, others, column, updated in self.steps:
            check_time()
            if not work[diagonal]:
                return None
            inverse, entries = 1 / work[diagonal], work[column]
            shares = entries * inverse
            work[updated] -= entries[first] * shares[second]
            columns.append((pivot, inverse, others, shares))

        def solve(right_side: Array) -> Array:
            x = right_side.copy()
            for pivot, _, others, shares in columns:
                x[others] -= shares * x[pivot]
            for pivot, inverse, others, shares in reversed(columns):
                x[pivot] = x[pivot] * inverse - shares @ x[others]
            return x

        return solve


def _symbolic_factor(rows: Array, columns: Array, size: int) -> list[tuple[int, list[int]]]:
    """The pivots in QDLDL's minimum-degree order, each with the later ones in its column."""
    if not size:
        return []
    # With a dominant diagonal, no pivot vanishes.
    stand_in = np.where(rows == columns, float(size), -1)
    upper = scipy.sparse.csc_array((stand_in, (rows, columns)), shape=(size, size))
    lower, _, order = qdldl.Solver(upper, upper=True).factors()
    reached = np.split(order[lower.indices], lower.indptr[1:-1])
    return [(int(pivot), sorted(own.tolist())) for pivot, own in zip(order, reached, strict=True)]

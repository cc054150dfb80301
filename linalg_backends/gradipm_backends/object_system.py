"""Sparse quasi-definite systems of any type of numbers, by `L D L'` without pivoting."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from gradipm import Array
from gradipm.limits import check_time


class ObjectSystem:
    """Each pivot's column, and each update that it makes, has its places worked out once."""

    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
        places = {pair: place for place, pair in enumerate(pairs)}
        self.steps: list[tuple[Any, ...]] = []
        for pivot, others in _minimum_degree(pairs, size):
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


def _minimum_degree(pairs: list[tuple[int, int]], size: int) -> list[tuple[int, list[int]]]:
    """The pivots in order, each with the later ones that its column reaches."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for row, column in pairs:
        if row != column:
            neighbours[row].add(column)
            neighbours[column].add(row)
    queue = sorted((len(others), node) for node, others in enumerate(neighbours))
    order: dict[int, list[int]] = {}
    while queue:
        degree, pivot = heapq.heappop(queue)
        if pivot in order or degree != len(neighbours[pivot]):
            continue
        check_time()
        order[pivot] = sorted(neighbours[pivot])
        for other in order[pivot]:
            neighbours[other] |= neighbours[pivot]
            neighbours[other] -= {pivot, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return list(order.items())

"""The clique tree of a graph's chordal extension, by minimum degree, with small cliques merged."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gradipm.limits import check_time
from gradipm.protocols import Array


@attrs.frozen(eq=False)
class CliqueTree:
    """What a clique shares with earlier ones, its *separator*, is all in its parent."""

    cliques: Sequence[Array]
    """The vertices of each, in ascending order."""
    parents: Sequence[int]
    """-1 for the root of a component."""


def clique_tree(
    order: int, edges: tuple[Array, Array], cost: Callable[[int], float], limit: float
) -> CliqueTree | None:
    """`cost` is that of a clique of some size. None if a single one would cost over `limit`."""
    neighbours: list[set[int]] = [set() for _ in range(order)]
    for i, j in zip(*(ends.tolist() for ends in edges), strict=True):
        neighbours[i].add(j)
        neighbours[j].add(i)
    ranks = _eliminate(neighbours, lambda size: cost(size) <= limit)
    return None if ranks is None else _merged(ranks, neighbours, cost)


def _eliminate(
    neighbours: list[set[int]], is_affordable: Callable[[int], bool]
) -> dict[int, int] | None:
    """Each vertex's place in the elimination. It is left with the neighbours that come later."""
    queue, ranks = [(len(own), vertex) for vertex, own in enumerate(neighbours)], dict[int, int]()
    heapq.heapify(queue)
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex in ranks or degree != len(later := neighbours[vertex]):
            continue
        if not is_affordable(degree + 1):
            return None
        check_time()
        ranks[vertex] = len(ranks)
        for other in later:
            neighbours[other] |= later
            neighbours[other] -= {other, vertex}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return ranks


def _merged(
    ranks: dict[int, int], later: Sequence[set[int]], cost: Callable[[int], float]
) -> CliqueTree:
    """A vertex and its later neighbours are a clique. It takes in a child if that costs no more."""
    members = {vertex: [vertex] for vertex in ranks}
    children: dict[int, list[int]] = {vertex: [] for vertex in (-1, *ranks)}

    def size(vertex: int) -> int:
        return len(members[vertex]) + len(later[vertex])

    for vertex in ranks:
        candidates, children[vertex] = children[vertex], []
        for child in sorted(candidates, key=lambda own: -len(later[own])):
            if cost(size(vertex) + len(members[child])) <= cost(size(vertex)) + cost(size(child)):
                members[vertex] += members.pop(child)
                children[vertex] += children.pop(child)
            else:
                children[vertex].append(child)
        children[min(later[vertex], key=ranks.__getitem__, default=-1)].append(vertex)

    cliques, parents, waiting = list[Array](), [], [(root, -1) for root in children[-1]]
    while waiting:
        vertex, parent = waiting.pop()
        waiting += [(child, len(cliques)) for child in children[vertex]]
        cliques.append(np.sort([*members[vertex], *later[vertex]]))
        parents.append(parent)
    return CliqueTree(cliques, parents)

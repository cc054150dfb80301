"""Finds the semidefinite matrices of which most entries are zero, or free."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import cast

import attrs
import numpy as np

from gradipm.abilities import offers, parts_of
from gradipm.engine.data.data import Data
from gradipm.engine.data.group import Group
from gradipm.engine.presolve.chordal.cliques import CliqueTree, clique_tree
from gradipm.layout import Triangle
from gradipm.protocols import Array


@attrs.frozen(eq=False)
class SparseMatrix:
    """One copy of a group, and the cliques of its pattern."""

    group: Group
    copy: int
    tree: CliqueTree
    is_free: bool
    """Whether the entries off the pattern are free. Otherwise they are zero."""
    cost: float
    """Of all the cliques."""

    @property
    def triangle(self) -> Triangle:
        return triangle_of(self.group)

    @property
    def rows(self) -> slice:
        start = self.group.start + self.copy * self.triangle.size
        return slice(start, start + self.triangle.size)


def triangle_of(group: Group) -> Triangle:
    return cast(Triangle, parts_of(group.barrier)[0])


def is_semidefinite(group: Group) -> bool:
    return group.tests_duals and offers(group.barrier, "of_order") and bool(parts_of(group.barrier))


def private_entries(data: Data) -> Array:
    """Flags the entries of G whose variable appears nowhere else, and so can set its row freely."""
    columns = data.G.entries.columns
    is_private = (np.bincount(columns, minlength=len(data.cost)) == 1) & (data.cost == 0)
    is_private[data.A.entries.columns] = is_private[data.P.entries.columns] = False
    flags: Array = is_private[columns]
    return flags


def sparse_matrices(
    data: Data, groups: Sequence[Group], cost: Callable[[int], float], limit: float
) -> Iterator[SparseMatrix]:
    """Those whose cliques cost less than they do, and than the limit. `cost` is of a dimension."""
    G, is_used = data.G.entries, np.asarray(data.h != 0)
    is_used[G.rows], is_bound = True, np.ones(len(is_used), dtype=bool)
    is_bound[G.rows[private_entries(data)]] = False
    for group in groups:
        triangle, most = triangle_of(group), min(cost(len(group.interior)), limit)
        sizes = [attrs.evolve(triangle, order=order).size for order in range(triangle.order + 1)]
        costs, (rows, columns, _) = list(map(cost, sizes)), triangle.entries
        # Cliques hold at least the entries of the pattern.
        per_entry = min(cost(size) / size for size in sizes[1:])
        for copy in range(group.count):
            flags = (group.points(own)[copy] & (rows != columns) for own in (is_used, is_bound))
            used, bound = map(np.flatnonzero, flags)
            entries = min(used, bound, key=len)
            if len(entries) * per_entry > most or len(entries) == len(rows) - triangle.order:
                continue
            edges = rows[entries], columns[entries]
            tree = clique_tree(triangle.order, edges, costs.__getitem__, most)
            if tree and (total := sum(costs[len(clique)] for clique in tree.cliques)) < most:
                yield SparseMatrix(group, copy, tree, entries is not used, total)

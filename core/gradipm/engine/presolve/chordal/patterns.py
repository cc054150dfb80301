"""Finds the semidefinite matrices of which most entries are zero, or free."""

from __future__ import annotations

from collections.abc import Callable, Iterator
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
    data: Data, groups: list[Group], cost: Callable[[Triangle], float], limit: float
) -> Iterator[SparseMatrix]:
    """Those of the groups whose cliques cost less than they do, and than the limit."""
    G, is_used = data.G.entries, np.asarray(data.h != 0)
    is_used[G.rows], is_bound = True, np.ones(len(is_used), dtype=bool)
    is_bound[G.rows[private_entries(data)]] = False
    for group in groups:
        triangle = triangle_of(group)
        (rows, columns, _), most = triangle.entries, min(cost(triangle), limit)
        costs = [cost(attrs.evolve(triangle, order=size)) for size in range(triangle.order + 1)]
        # Cliques hold at least the entries of the pattern.
        per_entry = min(costs[size] / size**2 for size in range(1, triangle.order + 1))
        for copy, flags in enumerate(
            zip(group.points(is_used), group.points(is_bound), strict=True)
        ):
            used, bound = (np.flatnonzero(own & (rows != columns)) for own in flags)
            entries = min(used, bound, key=len)
            if len(entries) * per_entry > most:
                continue
            edges = rows[entries], columns[entries]
            tree = clique_tree(triangle.order, edges, costs.__getitem__, most)
            if tree and sum(costs[len(clique)] for clique in tree.cliques) < most:
                yield SparseMatrix(group, copy, tree, is_free=entries is not used)

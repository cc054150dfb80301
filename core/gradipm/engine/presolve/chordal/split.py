"""The presolve step that puts cliques in the place of sparse matrices, and its way back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import attrs
import numpy as np

from gradipm.abilities import Semidefinite
from gradipm.engine.claims import (
    Candidate,
    Claim,
    DualRay,
    Feasible,
    Iteration,
    Multipliers,
    PrimalRay,
)
from gradipm.engine.data.data import Data
from gradipm.engine.data.group import Group, interior_point
from gradipm.engine.data.matrix import Matrix
from gradipm.engine.data.sets import Sets
from gradipm.engine.presolve.chordal.completion import completed
from gradipm.engine.presolve.chordal.patterns import SparseMatrix, private_entries
from gradipm.engine.presolve.steps import PresolveStep
from gradipm.protocols import Array
from gradipm.sparse import Triplets


@attrs.frozen(eq=False)
class ChordalSplit(PresolveStep):
    whole: Data
    data: Data
    matrices: Sequence[SparseMatrix]
    sources: Array
    """For each row here, the row of the whole problem that it stands for."""
    is_first: Array
    """Of the rows with one source, the one that is nearest to the root of the tree."""
    variables: Array
    """Those of the whole problem that remain. The shares follow them."""
    setters: Triplets
    """For each free row that was dropped, the entry of G whose variable sets it."""

    description = "with matrices split into cliques"

    @classmethod
    def of(cls, whole: Data, matrices: Sequence[SparseMatrix]) -> ChordalSplit:
        sets, sources, parents = _split_sets(whole.sets, matrices)
        backend, G, is_first = whole.backend, whole.G.entries, parents < 0
        is_free = np.zeros(whole.sets.size, dtype=bool)
        for matrix in matrices:
            is_free[matrix.rows] = matrix.is_free
        # A block of a free matrix repeats its rows. A share of a sum takes from its parent's.
        is_share = ~is_first & ~is_free[sources]
        rows, entries = _entries_of(G, sources, np.flatnonzero(~is_share))
        is_dropped = is_free.copy()
        is_dropped[sources] = False
        setters = G.select(private_entries(whole) & is_dropped[G.rows])

        is_kept = np.ones(len(whole.cost), dtype=bool)
        is_kept[setters.columns] = False
        variables, columns = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
        shares = np.flatnonzero(is_share)
        ones, width = backend.zeros(len(shares)) + 1, len(variables) + len(shares)
        split = Triplets(
            np.concatenate([rows, shares, parents[shares]]),
            np.append(columns[G.columns[entries]], np.tile(np.arange(len(variables), width), 2)),
            np.concatenate([G.values[entries], ones, -ones]),
            (sets.size, width),
        )
        A, P = whole.A.entries, whole.P.entries
        data = Data(
            cost=np.append(whole.cost[variables], ones * 0),
            offset=whole.offset,
            P=Matrix(
                Triplets(columns[P.rows], columns[P.columns], P.values, (width, width)), backend
            ),
            G=Matrix(split.select(np.lexsort((split.columns, split.rows))), backend),
            h=whole.h[sources] * ~is_share,
            A=Matrix(Triplets(A.rows, columns[A.columns], A.values, (A.shape[0], width)), backend),
            b=whole.b,
            sets=sets,
        )
        # G is sorted by row within a constraint, and one variable for a row is enough.
        setters = setters.select(np.diff(setters.rows, prepend=-1) != 0)
        return cls(whole, data, matrices, sources, is_first, variables, setters)

    @property
    def tightening(self) -> float:  # type: ignore[override]
        """The verifier's norms add up the errors of all cliques, and cost more than a step does."""
        return 1 / math.sqrt(max(matrix.triangle.order for matrix in self.matrices))

    def restore(self, claim: Claim) -> Claim:
        match claim:
            case Candidate():
                return self._candidate(claim)
            case Feasible():
                return Feasible(self._candidate(claim.candidate))
            case DualRay():
                return DualRay(self._multipliers(claim.dual))
            case PrimalRay():
                receding = self._assembled(claim.receding, dual=False)
                return PrimalRay(self._x(claim.direction, receding), receding)

    def restore_iteration(self, iteration: Iteration) -> Iteration:
        if (witness := iteration.witness) is None or witness.sets is not None:
            return iteration
        return attrs.evolve(iteration, witness=attrs.evolve(witness, sets=self.data.sets))

    def _candidate(self, found: Candidate) -> Candidate:
        slack = self._assembled(found.slack, dual=False)
        x = self._x(found.x, slack - self.whole.h)
        return Candidate(x, slack, self._multipliers(found.dual), found.scaled_error)

    def _x(self, found: Array, image: Array) -> Array:
        """With `G x = image` in the rows that were dropped."""
        x, setters = self.whole.backend.zeros(len(self.whole.cost)), self.setters
        x[self.variables] = found[: len(self.variables)]
        x[setters.columns] = (image - self.whole.G.times(x))[setters.rows] / setters.values
        return x

    def _multipliers(self, found: Multipliers) -> Multipliers:
        sets, own = self.whole.sets, self.data.sets
        point, mu = sets.interior.copy(), sets.backend.zeros(len(sets.first_rows))
        point[self.sources] = found.point
        mu[np.searchsorted(sets.first_rows, self.sources[own.first_rows], "right") - 1] = found.mu
        for matrix in self.matrices:
            # These cones test z themselves, so any point will do.
            point[matrix.rows] = matrix.group.interior
        return Multipliers(self._assembled(found.z, dual=True), found.y, point, mu)

    def _assembled(self, vector: Array, *, dual: bool) -> Array:
        """A slack or dual vector of the whole problem."""
        backend, first = self.whole.backend, self.is_first
        sums, firsts = (backend.zeros(self.whole.sets.size) for _ in range(2))
        np.add.at(sums, self.sources, vector)
        firsts[self.sources[first]] = vector[first]
        for matrix in self.matrices:
            if matrix.is_free == dual:
                continue
            own, entries = matrix.triangle, firsts[matrix.rows]
            unpack, pack = (own.unpack_dual, own.pack_dual) if dual else (own.unpack, own.pack)
            # Without a completion, the verifier refuses what is known of the matrix.
            whole = completed(unpack(entries, backend), matrix.tree, backend)
            sums[matrix.rows] = entries if whole is None else pack(whole, backend)
        return sums


def _split_sets(sets: Sets, matrices: Sequence[SparseMatrix]) -> tuple[Sets, Array, Array]:
    """The new sets. For each of their rows, its source, and the parent's row for that or -1."""
    groups, sources, holders, start = [], [], [], 0
    for group in sets.groups:
        split = [matrix.copy for matrix in matrices if matrix.group is group]
        if len(kept := np.delete(np.arange(group.count), split)):
            groups.append(attrs.evolve(group, count=len(kept), start=start))
            size, start = len(group.interior), groups[-1].rows.stop
            sources.append((group.start + kept[:, None] * size + np.arange(size)).reshape(-1))
            holders.append(np.full(len(sources[-1]), -1))

    alike: dict[tuple[Group, int], list[tuple[int, int, Array]]] = {}
    parents: list[int] = []
    for matrix in matrices:
        for number, clique in enumerate(matrix.tree.cliques, first := len(parents)):
            alike.setdefault((matrix.group, len(clique)), []).append(
                (number, matrix.rows.start, clique)
            )
        parents += [own if own < 0 else first + own for own in matrix.tree.parents]
    triangles = {matrix.group: matrix.triangle for matrix in matrices}
    for (group, order), members in alike.items():
        barrier = cast(Semidefinite, group.barrier).of_order(order)
        interior = interior_point(barrier, sets.backend, group.place)
        groups.append(Group(barrier, interior, len(members), start, group.place))
        numbers, starts, cliques = map(np.array, zip(*members, strict=True))
        rows, columns, is_imaginary = attrs.evolve(triangles[group], order=order).entries
        places = triangles[group].position(cliques[:, rows], cliques[:, columns]) + is_imaginary
        sources.append((starts[:, None] + places).reshape(-1))
        holders.append(np.repeat(numbers, len(interior)))
        start = groups[-1].rows.stop

    source, holder = np.concatenate(sources), np.concatenate(holders)
    above = _rows_above(source, holder, np.array(parents), sets.size)
    return attrs.evolve(sets, groups=tuple(groups)), source, above


def _rows_above(sources: Array, cliques: Array, parents: Array, size: int) -> Array:
    """For each row of a clique, the one with the same source in its parent. -1 if there is none."""
    above, rows = np.full(len(sources), -1), np.flatnonzero(cliques >= 0)
    keys, wanted = (own * size + sources[rows] for own in (cliques[rows], parents[cliques[rows]]))
    by_key = np.argsort(keys)
    nearest = by_key.take(np.searchsorted(keys[by_key], wanted), mode="clip")
    above[rows] = np.where(keys[nearest] == wanted, rows[nearest], -1)
    return above


def _entries_of(G: Triplets, sources: Array, rows: Array) -> tuple[Array, Array]:
    """Each of these rows, once for every entry of G in its source; and those entries."""
    is_wanted = np.zeros(G.shape[0], dtype=bool)
    is_wanted[sources] = True
    entries = np.flatnonzero(is_wanted[G.rows])
    entries = entries[np.argsort(G.rows[entries], kind="stable")]
    starts, ends = (
        np.searchsorted(G.rows[entries], sources[rows], side) for side in ("left", "right")
    )
    counts = ends - starts
    offsets = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return np.repeat(rows, counts), entries[offsets + np.arange(counts.sum())]

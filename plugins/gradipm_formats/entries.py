"""The entries of a matrix as a file gives them, and constraints made from its blocks of rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from gradipm import Array, Barrier, Constraint, Copies, Triplets
from gradipm.exact import Decimals

# Fewer equal sets than this are prepared quickly one by one.
_MANY = 8


@attrs.frozen(eq=False)
class MatrixEntries:
    """Each has a row, a column, a value, and the number of the line that gave it."""

    rows: Array
    columns: Array
    values: Decimals
    lines: Array

    @classmethod
    def join(cls, parts: Sequence[MatrixEntries]) -> MatrixEntries:
        def joined(arrays: list[Array]) -> Array:
            return np.concatenate([np.zeros(0, np.int32), *arrays], dtype=np.int32)

        return cls(
            joined([part.rows for part in parts]),
            joined([part.columns for part in parts]),
            Decimals.join([part.values for part in parts]),
            joined([part.lines for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Array | slice) -> MatrixEntries:
        return MatrixEntries(
            self.rows[which], self.columns[which], self.values[which], self.lines[which]
        )

    @property
    def places(self) -> Array:
        """A number for each entry, by which they sort by row and then by column."""
        places: Array = self.rows.astype(np.int64) << 32 | self.columns
        return places

    def transposed(self) -> MatrixEntries:
        return MatrixEntries(self.columns, self.rows, self.values, self.lines)

    def repeats(self) -> tuple[Array, Array]:
        """The indices of entries whose place was given before, in order, and of those before."""
        places = self.places
        if np.diff(np.sort(places)).all():
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        order = np.argsort(places, kind="stable")
        again = np.flatnonzero(np.diff(places[order]) == 0)
        again = again[np.argsort(order[again + 1])]
        return order[again + 1], order[again]

    def merged(self) -> MatrixEntries:
        """Sorted, with the entries of each place added up."""
        ordered = self[np.argsort(self.places)]
        firsts = np.flatnonzero(np.diff(ordered.places, prepend=-1))
        if len(firsts) == len(self):
            return ordered
        return attrs.evolve(ordered[firsts], values=ordered.values.summed(firsts))

    def unmatched(self, mirrors: MatrixEntries) -> Array:
        """Which of these nonzero entries have no equal one at their place among the mirrors."""
        if not len(mirrors):
            return np.ones(len(self), dtype=bool)
        mirrors = mirrors.merged()
        found = mirrors[np.searchsorted(mirrors.places, self.places).clip(max=len(mirrors) - 1)]
        differs: Array = (found.places != self.places) | ~found.values.equals(self.values)
        return differs


def affine(
    entries: MatrixEntries, height: int, width: int, top: int = 0
) -> tuple[Triplets, object]:
    """G and h from the rows that begin at `top`. Column `width` holds the constants."""
    linear, constant = entries[entries.columns < width], entries[entries.columns == width]
    G = Triplets(linear.rows - top, linear.columns, linear.values, (height, width))
    return G, constant.values.spread(constant.rows - top, height)


@attrs.frozen(eq=False, slots=False)
class Blocks:
    """Consecutive runs of coordinates. Those of one kind have one size, and lie in one set."""

    kinds: Array
    sizes: Array

    @cached_property
    def starts(self) -> Array:
        starts: Array = self.sizes.cumsum() - self.sizes
        return starts

    def owners(self, coordinates: Array) -> Array:
        return np.searchsorted(self.starts, coordinates, side="right") - 1

    def members(self) -> list[Array]:
        """The indices of the blocks of each kind that occurs."""
        order = np.argsort(self.kinds, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.kinds[order], prepend=-1)))[1:]

    def groups(self) -> list[Array]:
        """The indices of the blocks that are to become one constraint."""
        return [
            group
            for members in self.members()
            for group in ([members] if len(members) >= _MANY else members[:, None])
        ]

    def _gather(
        self, entries: MatrixEntries, groups: Sequence[Array], width: int
    ) -> list[tuple[Triplets, object]]:
        """For each group of blocks, G and h of their rows, one block below the other."""
        order = np.concatenate([np.zeros(0, np.intp), *groups])
        ends = self.sizes[order].cumsum()
        # The rows of blocks in no group go to the end.
        shifts = np.full(len(self.sizes), self.sizes.sum())
        shifts[order] = ends - self.sizes[order] - self.starts[order]
        moved = attrs.evolve(entries, rows=entries.rows + shifts[self.owners(entries.rows)])
        moved = moved[np.argsort(moved.places)]
        tops = [0, *ends[np.cumsum([len(group) for group in groups], dtype=np.intp) - 1].tolist()]
        cuts = pairwise(np.searchsorted(moved.rows, tops))
        return [
            affine(moved[first:last], bottom - top, width, top)
            for (top, bottom), (first, last) in zip(pairwise(tops), cuts, strict=True)
        ]

    def constraints(
        self,
        barriers: Sequence[Barrier | None],
        names: Sequence[str],
        entries: MatrixEntries | None,
        width: int,
    ) -> list[Constraint]:
        """One for each block whose kind has a barrier. Without entries, the blocks are x itself."""
        groups = [group for group in self.groups() if barriers[self.kinds[group[0]]] is not None]
        maps = self._selections(groups) if entries is None else self._gather(entries, groups, width)
        made: dict[int, Constraint] = {}
        for group, (G, h) in zip(groups, maps, strict=True):
            members, barrier = group.tolist(), barriers[self.kinds[group[0]]]
            assert barrier is not None
            if len(members) == 1:
                made[members[0]] = Constraint(barrier, G, h, name=names[members[0]])
            else:
                whole = Constraint(Copies(barrier, len(members)), G, h)
                made.update(zip(members, whole.each_copy(names[k] for k in members), strict=True))
        return [made[index] for index in sorted(made)]

    def _selections(self, groups: Sequence[Array]) -> list[tuple[Triplets, object]]:
        starts, width = self.starts, int(self.sizes.sum())
        chosen = [(starts[k, None] + np.arange(self.sizes[k[0]])).ravel() for k in groups]
        return [
            (Triplets(np.arange(size), own, np.broadcast_to(1.0, size), (size, width)), None)
            for own in chosen
            for size in [len(own)]
        ]

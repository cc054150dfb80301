"""The step that drops rounding noise.

Arithmetic leaves 1e-17 where zero is meant, and equilibration would blow that up into a constraint.
The drop tolerance is the rounding level beside the largest number of a kind. A float below it is
noise if it stays tiny under the most favourable scale factors that the rest of the data give.

Sizes are compared in float64; they decide no digit of an answer.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.claims import NEGLIGIBLE
from gradipm.engine.data.data import Data
from gradipm.engine.data.layout import Layout
from gradipm.engine.presolve.scale_factors import fit_logarithms, shared_lines
from gradipm.engine.presolve.steps import PresolveStep
from gradipm.engine.vectors import ROUNDINGS, largest_by
from gradipm.exact.numbers import LARGEST_NOISE
from gradipm.protocols import Array, Scalar

_FLOAT64 = np.finfo(np.float64)
_ROUNDING_LEVEL = ROUNDINGS * float(_FLOAT64.eps)
# After scaling, real coefficients are above this, and noise is far below.
_TINY = 1e-10
# How far from 1 the largest `|S_ij| / sqrt(S_ii S_jj)` of a matrix's row may be. Noise gives 1e8.
_PROPORTIONATE = 1e4


@attrs.frozen(eq=False)
class NoiseRemoval(PresolveStep):
    data: Data
    neglected: Array

    description = "without rounding noise"


def noise_removals(data: Data, layout: Layout, tol: Scalar) -> list[NoiseRemoval | None]:
    """The step, or None if there is no noise. Then a bolder one, for use if that finds no optimum.

    A cost or constants that are tiny throughout may just as well be on a small scale. And with a
    `tol` that would show the difference, the first step drops only rows that are all noise.
    """
    table = _Table(data)
    is_droppable = table.below_drop_tolerance()
    if not is_droppable.any():
        return [None]
    is_droppable[is_droppable] = layout.are_floating(table.places[is_droppable])
    is_noise, is_doubtful = table.noise(is_droppable)
    if tol < _ROUNDING_LEVEL:
        in_noisy_row = table.is_all(is_noise, table.rows) & ~table.is_cost
        is_noise &= in_noisy_row | ~table.is_matrix
        is_doubtful = is_noise & (is_doubtful | ~in_noisy_row)
    levels = [is_noise & ~is_doubtful, *[is_noise] * bool(is_doubtful.any())]
    dropped = (table.places[flags] for flags in levels)
    return [NoiseRemoval(data.without(at), at) if len(at) else None for at in dropped]


class _Table:
    """The numbers that are not zero. The last row is the cost, the last column the constants."""

    def __init__(self, data: Data) -> None:
        self.data, numbers = data, data.numbers
        self.places = np.flatnonzero(numbers)
        self.sizes = np.abs(numbers[self.places].astype(np.float64))
        self.rows, self.columns = data.locate(self.places)
        self.is_cost = self.rows == data.sets.size + len(data.b)
        self.is_constant = self.columns == len(data.cost)
        self.is_matrix = ~(self.is_cost | self.is_constant)

    @staticmethod
    def is_all(flags: Array, groups: Array) -> Array:
        """For each number, whether all those of its group are flagged."""
        return ~np.isin(groups, groups[~flags])

    def below_drop_tolerance(self) -> Array:
        limits = np.full(len(self.sizes), LARGEST_NOISE)
        for kind in (self.is_matrix, self.is_cost, self.is_constant):
            beside = self.sizes[kind | self.is_matrix].max(initial=0)
            # A side may hold a huge placeholder, beside which any number looks small.
            most = LARGEST_NOISE if kind is self.is_matrix else NEGLIGIBLE
            limits[kind] = min(_ROUNDING_LEVEL * beside, most)
        is_tiny: Array = self.sizes < limits
        if is_tiny.any():
            lines = np.append(shared_lines(self.data), len(self.data.h) + len(self.data.b))
            in_line, in_column = (
                self.is_all(is_tiny, own) | (self.sizes < _ROUNDING_LEVEL * self._largest_in(own))
                for own in (lines[self.rows], self.columns)
            )
            is_tiny &= (in_line & in_column) | self.is_all(is_tiny, self.rows)
        return is_tiny

    def _largest_in(self, groups: Array) -> Array:
        return largest_by(groups, self.sizes, groups.max() + 1)[groups]

    def noise(self, is_droppable: Array) -> tuple[Array, Array]:
        """The noise, and that part of it which is a whole side."""
        row_logs, logs = self._scaled_logs(is_droppable)
        in_rows, in_columns = self._matrix_entries()
        by_row = self.sizes / self._largest_in(self.rows)
        is_droppable = is_droppable & ~(
            self._in_small_rows(in_rows, np.exp(logs), is_droppable)
            | self._in_small_rows(in_columns, by_row, is_droppable)
        )
        is_noise = is_droppable & self.is_matrix & (logs - row_logs < np.log(_TINY))
        is_doubtful = np.zeros(len(logs), dtype=bool)
        for side in (self.is_cost, self.is_constant):
            least = (logs - row_logs)[side & ~is_droppable].min(initial=np.inf)
            is_noise |= is_droppable & side & (logs - row_logs < least + np.log(_TINY))
            is_doubtful |= side & (least == np.inf)
        # Tiny inequalities with a constant are meant, unless the data show noise elsewhere too.
        is_meant = self.is_all(is_noise, self.rows)
        is_meant &= np.isin(self.rows, np.flatnonzero(self.data.sets.is_inequality))
        for kind in (self.is_matrix, self.is_constant):
            is_meant &= np.isin(self.rows, self.rows[kind])
        if (is_meant == is_noise).all():
            is_noise[:] = False
        return is_noise, is_doubtful & is_noise

    def _scaled_logs(self, is_droppable: Array) -> tuple[Array, Array]:
        """The logarithms of each number's row scale, and of its size in its column's scale."""
        rows, columns, logs = (
            self.rows,
            self.columns,
            np.log(self.sizes.clip(_FLOAT64.tiny, _FLOAT64.max)),
        )
        sure = self.is_matrix & ~is_droppable
        ones, shape = np.ones(sure.sum()), (rows.max() + 1, len(self.data.cost) + 1)
        by_row, by_column = fit_logarithms(rows[sure], columns[sure], logs[sure], ones, ones, shape)
        # What only droppable numbers could scale gets the most favourable scale of the rest.
        least = np.full(shape[0], by_row[rows[sure]].min(initial=0))
        constants = self.is_constant & ~is_droppable
        np.minimum.at(least, rows[constants], logs[constants])
        row_logs = np.where(np.isin(rows, rows[sure]), by_row[rows], least[rows])
        has_scale = np.isin(columns, columns[sure]) | self.is_constant
        return row_logs, logs + np.where(has_scale, by_column[columns], by_column.max())

    def _matrix_entries(self) -> tuple[Array, Array]:
        """For each number, the coordinate of a matrix that its row is, and that its variable is.

        Otherwise -1.
        """
        first, second = self.data.sets.diagonals
        in_matrix = np.isin(first, np.append(first, second)[np.tile(first != second, 2)])
        in_rows = np.where(np.isin(self.rows, np.flatnonzero(in_matrix)), self.rows, -1)
        is_alone = (in_rows >= 0) & (np.bincount(self.rows)[self.rows] == 1) & self.is_matrix
        of_column = np.full(len(self.data.cost) + 1, -1)
        of_column[self.columns[is_alone]] = self.rows[is_alone]
        return in_rows, np.where(is_alone, -1, of_column[self.columns])

    def _in_small_rows(self, coordinates: Array, sizes: Array, is_droppable: Array) -> Array:
        """The entries of matrices that a congruence would bring up to size.

        A row scaled by d has entries of size d beside the diagonal, and d^2 on it. Noise is as
        large on the diagonal as beside it.
        """
        sets, flags = self.data.sets, np.zeros(len(sizes), dtype=bool)
        at = np.flatnonzero(coordinates >= 0)
        (i, j), sizes = (own[coordinates[at]] for own in sets.diagonals), sizes[at]
        roots = np.sqrt(largest_by(i[i == j], sizes[i == j], sets.size))
        shares = sizes / roots[i] / roots[j]
        beside = np.where((i != j) & np.isfinite(shares), shares, 0)
        widest = largest_by(np.append(i, j), np.tile(beside, 2), sets.size)
        is_real = (widest == 0) | ((widest > 1 / _PROPORTIONATE) & (widest < _PROPORTIONATE))
        is_real[i[(i == j) & ~is_droppable[at]]] = True
        flags[at] = is_real[i] & is_real[j] & (shares > _TINY) & np.isfinite(shares)
        return flags

"""Splits the columns of a float64 matrix into a basis and the rest, keeping sparsity.

Pivots that cause no fill are taken first. What remains falls apart into blocks that share no
column, and block elimination of each reveals its rank, by a pivoted QR factorisation of a few
rows at a time.
"""

from typing import Any

import attrs
import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gradipm import Array, Triplets
from gradipm.limits import check_time, require_memory

_EPSILON = float(np.finfo(np.float64).eps)
# Wide enough for BLAS to run at full speed, and narrow enough to look at the clock often.
_COLUMNS_AT_ONCE = _ROWS_AT_ONCE = 256
# Threshold pivoting in a dense block, over its largest entry.
_LEAST_PIVOT = 0.1
# Likewise for a pivot that is alone in its row, over its column; alone in its column, over its row;
# and in any case. The second is strict, since a chain of such pivots multiplies their ratios.
_ROW_SINGLETON, _COLUMN_SINGLETON, _SMALLEST_SINGLETON = 1e-3, 0.9, 1e-8
# In epsilons: a pivot that counts as zero, for each row or column; and an entry of the null space.
_RANK_ROUNDINGS, _ENTRY_ROUNDINGS = 20, 4
# Of a dense block, that its elimination holds at once.
_COPIES = 4
# A basis with more places than this, of which over that share are filled, is factored densely.
_DENSE_ENTRIES, _DENSE_SHARE = 10_000, 1 / 4


@attrs.frozen(eq=False)
class FloatElimination:
    shape: tuple[int, int]
    rows: Array
    columns: Array
    basis: Any
    """The LU factors of `matrix[rows, columns]`."""
    free: Array
    null_space: Triplets

    def solve(self, right_side: Array) -> Array:
        solution = np.zeros(self.shape[1])
        solution[self.columns] = self.basis.solve(right_side[self.rows])
        return solution

    def solve_transposed(self, right_side: Array) -> Array:
        solution = np.zeros(self.shape[0])
        solution[self.rows] = self.basis.solve(right_side[self.columns], trans="T")
        return solution


def eliminate(triplets: Triplets) -> FloatElimination:
    matrix = triplets.to_scipy()
    rows, columns = _choose_basis(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), columns)
    kept = matrix[rows].tocsc()
    basis = _factored(kept[:, columns])
    null_space = _null_space(basis, kept[:, free], columns, free)
    return FloatElimination(triplets.shape, rows, columns, basis, free, null_space)


@attrs.frozen(eq=False)
class _DenseLU:
    factors: tuple[Array, Array]

    def solve(self, right_side: Array, trans: str = "N") -> Array:
        turned: Any = int(trans == "T")
        solution: Array = scipy.linalg.lu_solve(self.factors, right_side, turned, False, False)
        return solution


def _factored(square: Any) -> Any:
    if square.nnz / _DENSE_SHARE > square.shape[0] ** 2 > _DENSE_ENTRIES:
        return _DenseLU(scipy.linalg.lu_factor(square.toarray(), True, False))
    return splu(square)


def _choose_basis(matrix: Any) -> tuple[Array, Array]:
    entries = matrix.tocoo()
    rows, columns, sizes = entries.row, entries.col, np.abs(entries.data)
    pivots = [(rows[:0], columns[:0])]
    while len(found := _singletons(rows, columns, sizes)):
        check_time()
        pivots.append((rows[found], columns[found]))
        left = ~(np.isin(rows, rows[found]) | np.isin(columns, columns[found]))
        rows, columns, sizes = rows[left], columns[left], sizes[left]
    for block_rows, block_columns in _blocks(rows, columns, matrix.shape):
        height, width = len(block_rows), len(block_columns)
        require_memory(
            _COPIES * 8 * height * width,
            f"eliminating {height:,} equalities in {width:,} variables",
            "use the blocks schedule",
        )
        block = matrix[block_rows][:, block_columns].toarray()
        chosen_rows, chosen_columns = _reveal_rank(block)
        pivots.append((block_rows[chosen_rows], block_columns[chosen_columns]))
    pivot_rows, pivot_columns = zip(*pivots, strict=True)
    return np.concatenate(pivot_rows), np.concatenate(pivot_columns)


def _singletons(rows: Array, columns: Array, sizes: Array) -> Array:
    """Entries that are alone in their row or column and large in it, no two on one line."""
    if not len(rows):
        return rows
    row_largest, column_largest = np.zeros(rows.max() + 1), np.zeros(columns.max() + 1)
    np.maximum.at(row_largest, rows, sizes)
    np.maximum.at(column_largest, columns, sizes)
    alone_in_row = (np.bincount(rows)[rows] == 1) & (
        sizes >= _ROW_SINGLETON * column_largest[columns]
    )
    alone_in_column = (np.bincount(columns)[columns] == 1) & (
        sizes >= _COLUMN_SINGLETON * row_largest[rows]
    )
    found = np.flatnonzero((alone_in_row | alone_in_column) & (sizes > _SMALLEST_SINGLETON))
    found = found[np.argsort(-sizes[found], kind="stable")]
    for lines in (rows, columns):
        found = found[np.sort(np.unique(lines[found], return_index=True)[1])]
    return found


def _blocks(rows: Array, columns: Array, shape: tuple[int, int]) -> list[tuple[Array, Array]]:
    nodes = sum(shape)
    graph = scipy.sparse.coo_array(
        (np.ones(len(rows)), (rows, columns + shape[0])), shape=(nodes, nodes)
    )
    labels = connected_components(graph, directed=False)[1]
    row_labels, column_labels = labels[: shape[0]], labels[shape[0] :]
    return [
        (np.flatnonzero(row_labels == label), np.flatnonzero(column_labels == label))
        for label in np.unique(row_labels[rows])
    ]


def _reveal_rank(block: Array) -> tuple[Array, Array]:
    """The rows and columns of a basis. The block is replaced by its Schur complement each round."""
    rows, columns = map(np.arange, block.shape)
    pivots = [(rows[:0], columns[:0])]
    negligible = _RANK_ROUNDINGS * max(block.shape) * _EPSILON
    negligible *= max(np.linalg.norm(block, axis=0).max(), 1)
    while block.size:
        check_time()
        is_last = len(block) <= _ROWS_AT_ONCE
        sizes = np.abs(block).max(axis=1)
        panel = np.sort(np.argsort(-sizes)[:_ROWS_AT_ONCE])
        # A small pivot waits for the larger ones of other rows, which it would spoil.
        least = negligible if is_last else max(negligible, sizes.max() * _LEAST_PIVOT)
        own_rows, own_columns = _basis_of_panel(block[panel], least)
        own_rows = panel[own_rows]
        pivots.append((rows[own_rows], columns[own_columns]))
        if is_last or not len(own_rows):
            break
        top, rest = block[own_rows], np.delete(block, own_rows, axis=0)
        factors = scipy.linalg.lu_factor(top[:, own_columns], check_finite=False)
        shares = scipy.linalg.lu_solve(
            factors, np.delete(top, own_columns, axis=1), check_finite=False
        )
        block = np.delete(rest, own_columns, axis=1)
        block -= rest[:, own_columns] @ shares
        rows, columns = np.delete(rows, own_rows), np.delete(columns, own_columns)
    pivot_rows, pivot_columns = zip(*pivots, strict=True)
    return np.concatenate(pivot_rows), np.concatenate(pivot_columns)


def _basis_of_panel(panel: Array, least: float) -> tuple[Array, Array]:
    triangle, order = scipy.linalg.qr(panel, mode="r", pivoting=True, check_finite=False)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > least)
    columns = order[:rank]
    if rank in (0, len(panel)):
        return np.arange(rank), columns
    _, row_order = scipy.linalg.qr(panel[:, columns].T, mode="r", pivoting=True, check_finite=False)
    return row_order[:rank], columns


def _null_space(basis: Any, rest: Any, columns: Array, free: Array) -> Triplets:
    rows, places, values = [free], [np.arange(len(free))], [np.ones(len(free))]
    used = np.flatnonzero(np.diff(rest.indptr))
    for start in range(0, len(used), _COLUMNS_AT_ONCE):
        check_time()
        chunk = used[start : start + _COLUMNS_AT_ONCE]
        solved = -basis.solve(rest[:, chunk].toarray())
        # What cancels in exact arithmetic leaves rounding errors here, which would fill the matrix.
        noise = _ENTRY_ROUNDINGS * _EPSILON * np.abs(solved).max(axis=0, initial=0)
        i, j = np.nonzero(np.abs(solved) > noise)
        rows.append(columns[i])
        places.append(chunk[j])
        values.append(solved[i, j])
    shape = (len(columns) + len(free), len(free))
    return Triplets(np.concatenate(rows), np.concatenate(places), np.concatenate(values), shape)

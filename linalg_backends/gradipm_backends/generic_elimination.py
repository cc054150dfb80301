"""Splits the columns of a matrix into a basis and the rest, in any type of numbers."""

import attrs
import numpy as np

from gradipm import Array, Backend, Operator, Triplets
from gradipm.limits import check_time, require_memory

# An entry is rounding error if it is within so many epsilons of the terms that it came from.
_ROUNDINGS = 4


@attrs.frozen(eq=False)
class GenericElimination:
    free: Array
    null_space: Triplets
    inverse: Operator
    """The inverse of the basis, with zeros for the rows and columns outside it."""

    def solve(self, right_side: Array) -> Array:
        return self.inverse.times(right_side)

    def solve_transposed(self, right_side: Array) -> Array:
        return self.inverse.transposed_times(right_side)


def eliminate(matrix: Triplets, backend: Backend) -> GenericElimination:
    """Gauss-Jordan elimination of `[A I]`: short rows first, each pivot the largest in its row.

    Zeros are never multiplied, so the work follows the fill.
    """
    (height, width), dtype = matrix.shape, backend.zeros(0).dtype
    what = f"eliminating {height:,} equalities in {width:,} variables"
    require_memory(3 * height * (width + height) * dtype.itemsize, what)
    table = np.zeros((height, width + height), dtype)
    np.fill_diagonal(table[:, width:], backend.number(1))
    np.add.at(table, (matrix.rows, matrix.columns), matrix.values)
    noise = backend.epsilon * _ROUNDINGS
    negligible = noise * (height + width) ** 0.5 * np.abs(matrix.values).max(initial=1)
    pivots = []
    for row in np.argsort(np.bincount(matrix.rows, minlength=height), kind="stable"):
        check_time()
        used = np.flatnonzero(table[row])
        sizes, in_matrix = np.abs(table[row, used]), used < width
        # The right half tells how many rows were combined, and so how much rounding to expect.
        if not sizes[in_matrix].max(initial=0) > negligible * sizes[~in_matrix].sum():
            continue
        column = used[sizes[in_matrix].argmax()]
        line, touched = table[row, used] / table[row, column], np.flatnonzero(table[:, column])
        table[np.ix_(touched, used)] -= np.outer(table[touched, column], line)
        table[row, used] = line
        pivots.append((row, column))

    rows, basic = np.array(pivots, dtype=np.intp).reshape(-1, 2).T
    free = np.setdiff1d(np.arange(width), basic)
    solved, inverse = (
        _entries(table[rows][:, own], basic, width) for own in (free, slice(width, None))
    )
    largest = backend.zeros(len(free))
    np.maximum.at(largest, solved.columns, np.abs(solved.values))
    solved = solved.select(np.abs(solved.values) > largest[solved.columns] * noise)
    null_space = Triplets(
        np.append(free, solved.rows),
        np.append(np.arange(len(free)), solved.columns),
        np.append(backend.zeros(len(free)) + 1, -solved.values),
        solved.shape,
    )
    return GenericElimination(free, null_space, backend.operator(inverse))


def _entries(block: Array, rows: Array, height: int) -> Triplets:
    """Of the matrix that has the block in these rows, and zeros in the others."""
    i, j = np.nonzero(block)
    return Triplets(rows[i], j, block[i, j], (height, block.shape[1]))

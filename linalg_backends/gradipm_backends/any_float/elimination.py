"""Splits the columns of a matrix into a basis and the rest, densely and in any floating type."""

from typing import Any

import attrs
import numpy as np

from gradipm import Array, Triplets
from gradipm.limits import check_time, require_memory


@attrs.frozen(eq=False)
class DenseElimination:
    free: Array
    null_space: Triplets
    inverse: Array
    """The inverse of the basis, with zeros for the rows and columns outside it."""

    def solve(self, right_side: Array) -> Array:
        solution: Array = self.inverse @ right_side
        return solution

    def solve_transposed(self, right_side: Array) -> Array:
        solution: Array = right_side @ self.inverse
        return solution


def eliminate(matrix: Triplets, dtype: type[np.floating[Any]]) -> DenseElimination:
    """Gauss-Jordan elimination of `[A I]`, each pivot the largest entry that is left."""
    height, width = matrix.shape
    what = f"eliminating {height:,} equalities in {width:,} variables"
    require_memory(3 * height * (width + height) * np.dtype(dtype).itemsize, what)
    table = np.eye(height, width + height, width, dtype=dtype)
    np.add.at(table, (matrix.rows, matrix.columns), matrix.values)
    noise = 4 * np.finfo(dtype).eps
    negligible = noise * (height + width) ** 0.5 * np.abs(table).max(initial=1)
    waiting, rows, columns = list(range(height)), list[int](), list[int]()
    while waiting and width:
        check_time()
        sizes = np.abs(table[waiting, :width])
        place, column = divmod(int(sizes.argmax()), width)
        # The right half tells how many rows were combined, and so how much rounding to expect.
        if not sizes[place, column] > negligible * np.abs(table[waiting[place], width:]).sum():
            break
        row = waiting.pop(place)
        line, touched = table[row] / table[row, column], np.flatnonzero(table[:, column])
        table[touched] -= np.outer(table[touched, column], line)
        table[row] = line
        rows.append(row)
        columns.append(column)
    free = np.setdiff1d(np.arange(width), columns)
    inverse, solved = np.zeros((width, height), dtype), -table[rows][:, free]
    inverse[columns] = table[rows, width:]
    i, j = np.nonzero(np.abs(solved) > noise * np.abs(solved).max(axis=0, initial=0))
    null_space = Triplets(
        np.append(free, np.array(columns)[i]),
        np.append(np.arange(len(free)), j),
        np.append(np.ones(len(free), dtype), solved[i, j]),
        (width, len(free)),
    )
    return DenseElimination(free, null_space, inverse)

"""Sparse products and elimination on mpf. Zeros are never multiplied."""

from __future__ import annotations

import attrs
import mpmath
import numpy as np

from gradipm import Array, Backend, Operator, Scalar, Triplets
from gradipm.limits import check_time

Line = dict[int, Scalar]


def _lines(count: int, lines: Array, places: Array, values: Array) -> list[Line]:
    grouped: list[Line] = [{} for _ in range(count)]
    for line, place, value in zip(lines.tolist(), places.tolist(), values, strict=True):
        grouped[line][place] = grouped[line].get(place, 0) + value
    return grouped


def _product(lines: list[Line], vector: Array) -> Array:
    entries, zero = vector.tolist(), mpmath.mpf(0)
    sums = [
        mpmath.fdot(line.values(), map(entries.__getitem__, line)) if line else zero
        for line in lines
    ]
    return np.fromiter(sums, dtype=object, count=len(sums))


@attrs.frozen(eq=False)
class MpOperator:
    rows: list[Line]
    columns: list[Line]

    @classmethod
    def of(cls, matrix: Triplets) -> MpOperator:
        return cls(
            _lines(matrix.shape[0], matrix.rows, matrix.columns, matrix.values),
            _lines(matrix.shape[1], matrix.columns, matrix.rows, matrix.values),
        )

    def times(self, vector: Array) -> Array:
        return _product(self.rows, vector)

    def transposed_times(self, vector: Array) -> Array:
        return _product(self.columns, vector)


@attrs.frozen(eq=False)
class MpElimination:
    free: Array
    null_space: Triplets
    inverse: Operator
    """The inverse of the basis, with zeros for the rows and columns outside it."""

    def solve(self, right_side: Array) -> Array:
        return self.inverse.times(right_side)

    def solve_transposed(self, right_side: Array) -> Array:
        return self.inverse.transposed_times(right_side)


def eliminate(matrix: Triplets, backend: Backend) -> MpElimination:
    """Gauss-Jordan elimination of `[A I]`, each pivot the largest in its row of A."""
    height, width = matrix.shape
    rows = _lines(height, matrix.rows, matrix.columns, matrix.values)
    negligible = 1000 * (height + width) * backend.epsilon
    pivots: dict[int, Line] = {}
    for index, row in sorted(enumerate(rows), key=lambda pair: len(pair[1])):
        check_time()
        row[width + index] = backend.number(1)
        for column in [column for column in row if column in pivots]:
            _subtract(row, row.pop(column), pivots[column])
        size, column = max(((abs(v), j) for j, v in row.items() if j < width), default=(0, 0))
        if size <= negligible * max(map(abs, row.values())):
            continue
        pivot = row.pop(column)
        row = {place: value / pivot for place, value in row.items()}
        for other in pivots.values():
            if column in other:
                _subtract(other, other.pop(column), row)
        pivots[column] = row
    return _from_reduced_rows(pivots, height, width, backend)


def _subtract(row: Line, multiple: Scalar, other: Line) -> None:
    for place, value in other.items():
        row[place] = row.get(place, 0) - multiple * value
        if not row[place]:
            del row[place]


def _from_reduced_rows(
    pivots: dict[int, Line], height: int, width: int, backend: Backend
) -> MpElimination:
    free = [column for column in range(width) if column not in pivots]
    position = {column: index for index, column in enumerate(free)}
    null_space = [(column, position[column], backend.number(1)) for column in free]
    inverse = []
    for column, row in pivots.items():
        null_space += [(column, position[j], -value) for j, value in row.items() if j < width]
        inverse += [(column, j - width, value) for j, value in row.items() if j >= width]
    return MpElimination(
        np.array(free, dtype=np.intp),
        _triplets(null_space, (width, len(free))),
        backend.operator(_triplets(inverse, (width, height))),
    )


def _triplets(entries: list[tuple[int, int, Scalar]], shape: tuple[int, int]) -> Triplets:
    table = np.array(entries, dtype=object).reshape(-1, 3)
    return Triplets(table[:, 0], table[:, 1], table[:, 2], shape)

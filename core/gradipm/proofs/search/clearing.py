"""Changes a vector slightly, so that it satisfies linear equations exactly."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import attrs
import numpy as np
from flint import fmpq, fmpq_mat

from gradipm.choices import named_backend
from gradipm.engine.vectors import largest_by
from gradipm.engine.verify.least_change import least_change
from gradipm.limits import check_time, require_memory
from gradipm.proofs.checker.statement import rationals, times
from gradipm.protocols import Array, Backend
from gradipm.sparse import Triplets

# Weights further apart than this would make float64 take independent columns for dependent ones.
_LEAST_WEIGHT = 1e-5
# Of a dense rational matrix, with the work space of its solve.
_BYTES_PER_ENTRY = 64
_RANGE = 1e150


def floats(values: Array) -> Array:
    """Of rationals. Sizes beyond float64's only serve as large or small."""
    try:
        return np.array(values, dtype=float).clip(-_RANGE, _RANGE)
    except OverflowError:
        return np.array(np.clip(values, -int(_RANGE), int(_RANGE)), dtype=float)


def cleared(matrix: Triplets, target: Array, v: Array, weights: Array) -> Array:
    """A vector near v with `matrix v = target`, unless dependent equations contradict each other.

    Most of the change is the least in the weighted norm, found in float64. The exact rest goes into
    a basis. An entry with a larger weight changes more, and one whose weight is zero not at all.
    """
    residual = target - times(matrix, v)
    movable = matrix.select(weights[matrix.columns] > 0)
    if not (residual.any() and len(movable.rows)):
        return v
    backend, v = named_backend("numpy"), v.copy()
    rows, i = np.unique(movable.rows, return_inverse=True)
    columns, j = np.unique(movable.columns, return_inverse=True)
    entries = Triplets(i, j, floats(movable.values), (len(rows), len(columns)))
    scaled, row_scales, column_scales = _equilibrated(entries, weights[columns])
    with backend.activate(len(columns)):
        unit = power_of_two(np.abs(residual).max())
        change = least_change(scaled, backend)(floats(residual[rows] / unit) * row_scales)
        v[columns] += rationals(np.nan_to_num(change * column_scales)) * unit
        basic_rows, basic_columns = _basis(scaled, backend)
    is_basic = np.isin(i, basic_rows) & np.isin(j, basic_columns)
    for column, rest in _solved(movable.select(is_basic), target - times(matrix, v)).items():
        v[column] += rest
    return v


def power_of_two(size: Any) -> Any:
    """Within a factor of two of a positive rational."""
    return fmpq(2) ** (size.p.bit_length() - size.q.bit_length())


def _equilibrated(matrix: Triplets, weights: Array) -> tuple[Triplets, Array, Array]:
    """With columns in proportion to their weights and rows of size 1, and the factors on both."""
    i, j, (height, width) = matrix.rows, matrix.columns, matrix.shape

    def inverse_sizes(lines: Array, values: Array, count: int) -> Array:
        inverses: Array = 1 / largest_by(lines, np.abs(values), count).clip(1 / _RANGE)
        return inverses

    columns = inverse_sizes(j, matrix.values * inverse_sizes(i, matrix.values, height)[i], width)
    moves = weights / columns
    columns = columns * (moves / moves.max()).clip(_LEAST_WEIGHT)
    rows = inverse_sizes(i, matrix.values * columns[j], height)
    return attrs.evolve(matrix, values=matrix.values * rows[i] * columns[j]), rows, columns


def _basis(matrix: Triplets, backend: Backend) -> tuple[Array, Array]:
    """Independent rows and columns, as float64 sees them."""
    rows, columns = map(np.arange, matrix.shape)
    columns = np.delete(columns, backend.eliminate(matrix).free)
    if len(columns) < len(rows):
        kept = matrix.select(np.isin(matrix.columns, columns))
        j = np.searchsorted(columns, kept.columns)
        values = kept.values / largest_by(j, np.abs(kept.values), len(columns))[j]
        wide = Triplets(j, kept.rows, values, (len(columns), len(rows)))
        rows = np.delete(rows, backend.eliminate(wide).free)
    return rows, columns


def _solved(square: Triplets, right_side: Array) -> dict[int, Any]:
    """By column. Singletons cost no fill, and FLINT takes the rest. Empty if that is singular."""
    rows: dict[int, dict[int, Any]] = defaultdict(lambda: defaultdict(int))
    columns: dict[int, set[int]] = defaultdict(set)
    for i, j, value in zip(
        square.rows.tolist(), square.columns.tolist(), square.values, strict=True
    ):
        rows[i][j] += value
        columns[j].add(i)
    rest, pivots = {i: right_side[i] for i in rows}, []
    while singletons := _singletons(rows, columns):
        check_time()
        for i, j in singletons:
            if i not in rows or j not in columns or not rows[i][j]:
                continue
            row = rows.pop(i)
            pivots.append((i, j, row))
            for own in row:
                columns[own].discard(i)
            for other in columns.pop(j):
                rest[other] -= rows[other].pop(j) * rest[i] / row[j]
    found = _dense_solution(rows, [j for j in columns if columns[j]], rest)
    for i, j, row in reversed(pivots):
        known = sum(value * found.get(own, 0) for own, value in row.items() if own != j)
        found[j] = (rest[i] - known) / row[j]
    return found


def _singletons(
    rows: dict[int, dict[int, Any]], columns: dict[int, set[int]]
) -> list[tuple[int, int]]:
    alone = [(i, *row) for i, row in rows.items() if len(row) == 1]
    alone += [(*column, j) for j, column in columns.items() if len(column) == 1]
    return [(i, j) for i, j in alone if rows[i][j]]


def _dense_solution(
    rows: dict[int, dict[int, Any]], columns: list[int], rest: dict[int, Any]
) -> dict[int, Any]:
    used = [i for i, row in rows.items() if row]
    if not used or len(used) != len(columns):
        return {}
    require_memory(_BYTES_PER_ENTRY * len(used) ** 2, f"an exact solve of order {len(used):,}")
    dense, position = fmpq_mat(len(used), len(used)), {j: k for k, j in enumerate(columns)}
    for k, i in enumerate(used):
        for j, value in rows[i].items():
            dense[k, position[j]] = value
    try:
        solution = dense.solve(fmpq_mat([[rest[i]] for i in used]))
    except ZeroDivisionError:
        return {}
    return dict(zip(columns, solution.entries(), strict=True))

"""The scale factors that the standard form multiplies in, by Ruiz's equilibration (2001)."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array, Backend, Scalar
from gradipm.sparse import Triplets

# Each pass takes the square root of what is left of the spread of the rows and columns.
_PASSES = 4
# Paths are shortest in the user's own scales. So presolve's column factors count only for how far
# they are beyond this multiple of their median.
_TRUSTED_SPREAD = 1000


@attrs.frozen(eq=False)
class RuizScales:
    """The model's x is `columns * x`, its slack `s / rows`, and its dual `z * rows * cost`."""

    columns: Array
    rows: Array
    cost: Scalar


def scaled(matrix: Triplets, rows: Array, columns: Array) -> Triplets:
    return attrs.evolve(matrix, values=matrix.values * rows[matrix.rows] * columns[matrix.columns])


def equilibrate(model: Model, M: Triplets, q: Array, leaders: Array, sources: Array) -> RuizScales:
    """So that M has entries of size 1, and the solution should have too.

    For each row of M, `leaders` has the row whose factor it shares, and `sources` the model's row.
    """
    sets, backend, height = model.sets, model.backend, len(q)

    def by_row(flags: Array) -> Array:
        return np.append(flags, np.zeros(len(model.b) + 1, dtype=bool))[sources]

    columns = _first_columns(model.column_scales)
    lines, sizes = leaders[M.rows], np.abs(M.values)
    rows = 1 / _largest(lines, sizes * columns[M.columns], height, backend)
    # A bound says nothing about its variable's scale, since its own row can make up for any.
    is_bound = by_row(sets.is_inequality) & (np.bincount(M.rows, minlength=height) == 1)
    rest = Triplets(lines, M.columns, sizes, M.shape).select(~is_bound[M.rows])
    for _ in range(_PASSES):
        entries = scaled(rest, rows, columns).values
        rows = rows / backend.sqrt(_largest(rest.rows, entries, height, backend))
        columns = columns / backend.sqrt(_largest(rest.columns, entries, len(columns), backend))
    rows = 1 / _largest(lines, sizes * columns[M.columns], height, backend)[leaders]

    is_idle = by_row(model.is_idle)
    size = _root_mean_square((q * rows)[~is_idle], backend)
    rows, columns = rows / size, columns * size
    # Or the rounding errors of an idle row's huge constant would swamp all other residuals.
    distances = _largest(leaders, np.abs(q * rows), height, backend)[leaders]
    rows = rows / np.where(is_idle, np.maximum(distances, 1), 1)
    cost = _root_mean_square(
        np.append(model.cost * columns, model.curvatures * columns**2), backend
    )
    is_nonpositive = by_row(sets.is_inequality & (sets.interior < 0))
    return RuizScales(columns, np.where(is_nonpositive, -rows, rows), cost)


def _first_columns(factors: Array) -> Array:
    median = np.sort(factors)[len(factors) // 2 :][:1]
    trusted = np.minimum(np.maximum(factors, median / _TRUSTED_SPREAD), median * _TRUSTED_SPREAD)
    excess: Array = factors / trusted
    return excess


def _largest(groups: Array, sizes: Array, count: int, backend: Backend) -> Array:
    """In each group; 1 for an empty one."""
    found = backend.zeros(count)
    np.maximum.at(found, groups, sizes)
    return np.where(found > 0, found, backend.number(1))


def _root_mean_square(values: Array, backend: Backend) -> Scalar:
    """Of the entries that are not zero; 1 if there are none."""
    sizes = np.abs(values[values != 0])
    return backend.sqrt(sizes @ sizes / len(sizes)) if len(sizes) else backend.number(1)

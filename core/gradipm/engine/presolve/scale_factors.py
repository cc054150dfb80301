"""Scale factors for rows and columns, by Curtis and Reid's fit to the logarithms of the entries.

Unlike Ruiz's iteration the fit has one answer, so rescaling a row or a column rescales the factors
to match. They are picked in float64; no digit of an answer depends on their precision.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from gradipm.engine.data.data import Data
from gradipm.protocols import Array, Backend
from gradipm.sparse import Triplets

# Costs and right-hand sides often span many magnitudes, so they count for less than the matrix.
_SIDE_WEIGHT = 0.1
# Of conjugate gradients. A long chain of rows may not converge, which only makes the fit worse.
_ACCURACY, _ITERATIONS = 1e-6, 500
# A ridge settles whatever no constant is connected to, and a penalty holds the constants' log at 0.
_RIDGE, _PENALTY = 1e-9, 1e6
# A table of all places beats sorting, if it has at most so many for each entry.
_TABLE = 4


def shared_lines(data: Data) -> Array:
    """For each row of G and then of A, its *line*: the rows of one set must scale together."""
    sets = data.sets
    return np.append(sets.copy_of_row, len(sets.first_rows) + np.arange(len(data.b)))


def scale_factors(data: Data, constants: Array, line_of_row: Array) -> tuple[Array, Array]:
    """For the rows of G and A, which have these constants, and for the columns."""
    backend, width = data.backend, len(data.cost)
    matrix = Triplets.stack([data.G.entries, data.A.entries], width)
    lines = int(line_of_row.max(initial=-1)) + 1
    with_constant, with_cost = np.flatnonzero(constants), np.flatnonzero(data.cost)
    # The constants form an extra column and the cost an extra line.
    line, column, size = _largest_per_place(
        np.concatenate(
            [line_of_row[matrix.rows], line_of_row[with_constant], np.full(len(with_cost), lines)]
        ),
        np.concatenate([matrix.columns, np.full(len(with_constant), width), with_cost]),
        _log_sizes([matrix.values, constants[with_constant], data.cost[with_cost]], backend),
    )
    inner = (line < lines) & (column < width)
    # A curvature is an entry of the cost's line that meets its column's factor twice.
    curved = np.flatnonzero(data.curvatures > 0)
    line_logs, column_logs = fit_logarithms(
        np.append(line, np.full(len(curved), lines)),
        np.append(column, curved),
        np.append(size, _log_sizes([data.curvatures[curved]], backend)),
        np.append(np.where(inner, 1, _SIDE_WEIGHT), np.full(len(curved), _SIDE_WEIGHT)),
        np.repeat([1, 2], [len(line), len(curved)]),
        (lines + 1, width + 1),
    )
    reach = np.full(lines, -np.inf)
    np.maximum.at(reach, line[inner], (size + column_logs[column])[inner])
    line_logs = np.where(np.isfinite(reach), reach, line_logs[:lines])
    rows, columns = (backend.exp(backend.array(logs)) for logs in (line_logs, column_logs[:width]))
    return rows[line_of_row], columns


def _log_sizes(arrays: list[Array], backend: Backend) -> Array:
    return np.asarray(backend.log(np.abs(np.concatenate(arrays))), dtype=np.float64)


def _largest_per_place(lines: Array, columns: Array, sizes: Array) -> tuple[Array, Array, Array]:
    if not len(sizes):
        return lines, columns, sizes
    places = lines * (columns.max() + 1) + columns
    if places.max() < _TABLE * len(places):
        largest = np.full(places.max() + 1, -np.inf)
        np.maximum.at(largest, places, sizes)
        used = np.flatnonzero(largest > -np.inf)
        return *np.divmod(used, columns.max() + 1), largest[used]
    order = np.argsort(places, kind="stable")
    firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
    return lines[order[firsts]], columns[order[firsts]], np.maximum.reduceat(sizes[order], firsts)


def fit_logarithms(
    lines: Array,
    columns: Array,
    sizes: Array,
    weights: Array,
    powers: Array,
    shape: tuple[int, int],
) -> tuple[Array, Array]:
    """Minimise `sum(weight (size + power column_log - line_log)^2)`; the last column_log is 0."""
    height, width = shape
    across = weights * powers
    right_side = np.append(
        np.bincount(lines, weights * sizes, height), -np.bincount(columns, across * sizes, width)
    )
    degrees = np.append(
        np.bincount(lines, weights, height), np.bincount(columns, across * powers, width)
    )
    degrees = degrees * (1 + _RIDGE) + _RIDGE
    degrees[-1] += _PENALTY
    nodes, ends = np.arange(height + width), height + columns
    places = np.concatenate([nodes, lines, ends]), np.concatenate([nodes, ends, lines])
    laplacian = scipy.sparse.csr_array((np.concatenate([degrees, -across, -across]), places))
    jacobi = LinearOperator(laplacian.shape, lambda v: v / degrees, dtype=float)
    logs, _ = cg(laplacian, right_side, rtol=_ACCURACY, maxiter=_ITERATIONS, M=jacobi)
    return logs[: shape[0]], logs[shape[0] :]

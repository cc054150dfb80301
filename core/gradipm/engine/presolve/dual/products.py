"""Products of sparse matrices in any backend's numbers."""

from __future__ import annotations

import numpy as np

from gradipm.protocols import Array, Scalar
from gradipm.sparse import Triplets


def with_rows(matrix: Triplets, rows: Array) -> Triplets:
    """`matrix[rows]`, for rows that may repeat."""
    owners, entries = _entries_of(matrix, rows)
    shape = len(rows), matrix.shape[1]
    return Triplets(owners, matrix.columns[entries], matrix.values[entries], shape)


def with_columns(matrix: Triplets, is_kept: Array) -> Triplets:
    own, places = matrix.select(is_kept[matrix.columns]), np.cumsum(is_kept) - 1
    return Triplets(own.rows, places[own.columns], own.values, (own.shape[0], int(is_kept.sum())))


def product(
    left: Triplets, right: Triplets, noise: Scalar, scales: tuple[Array, Array] | None = None
) -> Triplets:
    """Sorted by row, and without the sums that cancel to `noise` times their terms.

    With the scales of the rows and columns, to `noise` times an entry's natural size will do.
    """
    owners, entries = _entries_of(right, left.columns)
    rows, columns = left.rows[owners], right.columns[entries]
    places = rows * right.shape[1] + columns
    order = np.argsort(places, kind="stable")
    values = (left.values[owners] * right.values[entries])[order]
    firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
    rows, columns = rows[order[firsts]], columns[order[firsts]]
    shape = left.shape[0], right.shape[1]
    if len(firsts) == len(values):
        return Triplets(rows, columns, values, shape)
    sums, terms = np.add.reduceat(values, firsts), np.add.reduceat(np.abs(values), firsts)
    sizes = terms if scales is None else np.maximum(terms, scales[0][rows] / scales[1][columns])
    is_real = np.abs(sums) > np.minimum(sizes * noise, terms / 2)
    return Triplets(rows, columns, sums, shape).select(is_real)


def _entries_of(matrix: Triplets, rows: Array) -> tuple[Array, Array]:
    """For each entry of these rows: the place of its row among them, and its own in the matrix."""
    lengths = np.bincount(matrix.rows, minlength=matrix.shape[0])
    counts, starts = lengths[rows], (np.cumsum(lengths) - lengths)[rows]
    owners = np.repeat(np.arange(len(rows)), counts)
    within = np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]
    return owners, np.argsort(matrix.rows, kind="stable")[within]

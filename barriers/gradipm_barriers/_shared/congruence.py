"""The Hessian of `-log det S`, which maps D to `W D W` with `W = S^-1`."""

from collections.abc import Callable

import numpy as np

from gradipm import Array, Backend, Triangle
from gradipm_barriers._shared.spectral import sandwich

_STRIP = 32


def congruence(
    W: Array, triangle: Triangle, support: Array | None, backend: Backend
) -> Callable[[Array], Array]:
    """The product, on the coordinates in `support` or on all, by the cheapest way."""

    def whole(v: Array) -> Array:
        return triangle.pack_dual(sandwich(W, triangle.unpack(v, backend), W, backend), backend)

    # Objects gain more from the backend's product than from strips or from fewer calls.
    is_wide = support is None or len(support) > 2 * triangle.order
    if triangle.hermitian or triangle.scaled or (W.dtype == object and is_wide):
        if support is None:
            return whole
        return lambda v: whole(_scattered(v, support, triangle.size, backend))[support]
    if support is None:
        # The same, without the calls that cost a small matrix as much as the arithmetic does.
        places, flat, weights = triangle.places, triangle.flat_entries, triangle.counts
        shape = (*W.shape[:-2], -1)
        return lambda v: (W @ v.take(places, -1) @ W).reshape(shape).take(flat, -1) * weights

    order = triangle.order
    rows, columns = (indices[support] for indices in triangle.entries[:2])
    counts = triangle.multiplicity[support].astype(W.dtype)
    if (rows == columns).all():
        # As on max-cut: O(n^2) for each product, where a gradient takes O(n^3).
        block = W if len(rows) == order else W[np.ix_(rows, rows)]
        return (block * block).__matmul__
    if len(support) <= 2 * order:
        first, second = W[rows], W[columns]
        pairs = first[:, rows] * second[:, columns] + first[:, columns] * second[:, rows]
        return lambda v: pairs @ (v * counts) * (counts / 2)

    return _by_strips(W, rows, columns, counts, backend)


def congruence_matrix(R: Array, triangle: Triangle, backend: Backend) -> Array:
    """For each R: the coordinates of `R E R'` in a column, for each E of an orthonormal basis."""
    rows, columns, is_imaginary = triangle.entries
    upper, lower = R.take(rows, -2), R.conj().take(columns, -2)
    straight = upper.take(rows, -1) * lower.take(columns, -1)
    crossed = upper.take(columns, -1) * lower.take(rows, -1)
    if triangle.hermitian:
        unit = backend.complex(backend.zeros(1), backend.array([1]))
        entries = np.where(is_imaginary, (straight - crossed) * unit, straight + crossed)
        entries = np.where(is_imaginary[:, None], backend.imaginary(entries), backend.real(entries))
    else:
        entries = straight + crossed
    roots = backend.sqrt(backend.array(triangle.counts))
    matrix: Array = entries * (roots / 2 * (roots[:, None] if triangle.scaled else 1))
    return matrix


def _by_strips(
    W: Array, rows: Array, columns: Array, counts: Array, backend: Backend
) -> Callable[[Array], Array]:
    """Matrix products on strips of rows, each only as wide as the entries in it reach."""
    order = len(W)
    D, half, result = (backend.zeros((order, order)) for _ in range(3))
    upper, lower = rows * order + columns, columns * order + rows
    strips = []
    for top in range(0, order, _STRIP):
        # The coordinates are sorted by column, and no row is beyond its column.
        first, last = np.searchsorted(columns, [top, top + _STRIP])
        left = min(rows[first:last].min(initial=top), top)
        right = columns[(rows >= top) & (rows < top + _STRIP)].max(initial=top + _STRIP - 1) + 1
        strips.append((slice(top, top + _STRIP), slice(left, right), slice(left, top + _STRIP)))

    def product(v: Array) -> Array:
        D.ravel()[upper] = D.ravel()[lower] = v
        for strip, reach, _ in strips:
            np.matmul(D[strip, reach], W[reach], out=half[strip])
        for strip, _, below in strips:
            np.matmul(W[strip], half[:, below], out=result[strip, below])
        entries: Array = result.take(lower) * counts
        return entries

    return product


def _scattered(values: Array, places: Array, size: int, backend: Backend) -> Array:
    vector = backend.zeros(size)
    vector[places] = values
    return vector

"""The Hessian of `-log det S`, which maps D to `W D W` with `W = S^-1`."""

from collections.abc import Callable

import numpy as np

from gradipm import Array, Backend, Triangle


def congruence(
    W: Array, triangle: Triangle, support: Array | None, backend: Backend
) -> Callable[[Array], Array]:
    """The product, on the coordinates in `support` or on all, by the cheapest way."""

    def whole(v: Array) -> Array:
        return triangle.pack_dual(W @ triangle.unpack(v, backend) @ W, backend)

    if support is None:
        return whole
    if triangle.hermitian or triangle.scaled:
        return lambda v: whole(_scattered(v, support, triangle.size, backend))[support]

    order = triangle.order
    rows, columns = (indices[support] for indices in triangle.entries[:2])
    counts = triangle.multiplicity[support]
    if (rows == columns).all():
        # As on max-cut: O(n^2) for each product, where a gradient takes O(n^3).
        block = W if len(rows) == order else W[np.ix_(rows, rows)]
        return (block * block).__matmul__
    if len(support) <= 2 * order:
        first, second = W[rows], W[columns]
        pairs = first[:, rows] * second[:, columns] + first[:, columns] * second[:, rows]
        return lambda v: pairs @ (v * counts) * (counts / 2)

    upper, lower = rows * order + columns, columns * order + rows
    D = backend.zeros(order * order)

    def through_matrices(v: Array) -> Array:
        D[upper] = D[lower] = v
        product: Array = (W @ D.reshape(order, order) @ W).take(lower) * counts
        return product

    return through_matrices


def _scattered(values: Array, places: Array, size: int, backend: Backend) -> Array:
    vector = backend.zeros(size)
    vector[places] = values
    return vector

"""A barrier's gradient at many points, whether or not it takes batches."""

from collections.abc import Callable

import numpy as np

from gradipm import Array, Backend, Barrier
from gradipm.abilities import offers


def each_row(function: Callable[[Array], Array | None], rows: Array) -> Array | None:
    results = []
    for row in rows:
        if (result := function(row)) is None:
            return None
        results.append(result)
    return np.array(results)


def at_rows(
    barrier: Barrier,
    rows: Array,
    backend: Backend,
    method: Callable[[Array, Backend], Array | None] | None = None,
) -> Array | None:
    """The gradient, or another method like it, at each row. None if any row is outside."""
    function = method or barrier.gradient
    if len(rows) > 1 and offers(barrier, "is_batched"):
        return function(rows, backend)
    return each_row(lambda row: function(row, backend), rows)

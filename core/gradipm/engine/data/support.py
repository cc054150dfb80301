"""The slack's coordinates that the variables can move, so that exact products skip the others."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.abilities import offers
from gradipm.engine.data.sets import Sets
from gradipm.protocols import Array, Operator
from gradipm.sparse import Triplets

# With a larger share of its coordinates in use, a whole product is as fast.
_SPARSE = 0.5


@attrs.frozen(eq=False)
class Support:
    rows: Array
    by_group: Sequence[Array | None]
    """Within each group, or None for all of its coordinates."""
    G: Operator
    """The rows `rows` of G."""


def find_support(sets: Sets, G: Triplets) -> Support | None:
    """None if no barrier can make use of the zeros."""
    is_used = np.zeros(sets.size, dtype=bool)
    is_used[G.rows] = True
    by_group: list[Array | None] = []
    for group in sets.groups:
        own = is_used[group.rows]
        if (
            group.count == 1
            and offers(group.barrier, "sparse_hessian")
            and 0 < own.mean() < _SPARSE
        ):
            by_group.append(np.flatnonzero(own))
        else:
            by_group.append(None)
            own[:] = True
    if is_used.all():
        return None
    rows = np.flatnonzero(is_used)
    compact = Triplets(np.searchsorted(rows, G.rows), G.columns, G.values, (len(rows), G.shape[1]))
    return Support(rows, by_group, sets.backend.operator(compact))

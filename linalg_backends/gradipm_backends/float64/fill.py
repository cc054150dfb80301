"""The multiply-adds of a sparse `L D L'` factorisation, counted from the pattern alone.

Patterns are symmetric, in CSR form, and have the whole diagonal.
"""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from gradipm.limits import check_time

# A row with this many times the median degree would widen the band of all the others.
_DENSE_ROW = 10


def envelope_cost(pattern: Any) -> float:
    """An upper bound: the dense rows come last, and the rest fills a Cuthill-McKee band."""
    if not pattern.shape[0]:
        return 0
    degrees = np.diff(pattern.indptr)
    sparse = np.flatnonzero(degrees <= _DENSE_ROW * np.median(degrees))
    size, dense = len(sparse), len(degrees) - len(sparse)
    pattern = pattern[sparse][:, sparse] if dense else pattern
    ranks = np.empty(size, dtype=np.intp)
    ranks[reverse_cuthill_mckee(pattern, symmetric_mode=True)] = np.arange(size)
    firsts = np.minimum.reduceat(ranks[pattern.indices], pattern.indptr[:-1])
    heights = np.cumsum(np.bincount(firsts, minlength=size) - 1) + float(dense)
    return float(heights @ heights / 2 + dense**3 / 6)


def minimum_degree_cost(pattern: Any, enough: float) -> float:
    """In the minimum-degree order, on rows of bits. The count ends once it has reached `enough`."""
    size, cost = pattern.shape[0], 0.0
    rows = np.packbits(pattern.astype(bool).toarray(), axis=1)
    rows = np.pad(rows, [(0, 0), (0, -rows.shape[1] % 8)]).view(np.uint64)
    degrees, is_left = np.diff(pattern.indptr), np.ones(size, dtype=bool)
    while cost < enough and is_left.any():
        check_time()
        pivot = np.where(is_left, degrees, size + 1).argmin()
        left = np.packbits(np.pad(is_left, (0, -size % 64))).view(np.uint64)
        clique = np.flatnonzero(np.unpackbits((rows[pivot] & left).view(np.uint8)))
        rows[clique] = merged = (rows[clique] | rows[pivot]) & left
        counts = np.bitwise_count(merged).sum(axis=1)
        # The members with no neighbour outside the clique go with the pivot.
        gone = clique[counts == len(clique)]
        degrees[clique], is_left[gone] = counts - len(gone), False
        cost += float(((len(clique) - 1.0 - np.arange(len(gone))) ** 2).sum() / 2)
    return cost

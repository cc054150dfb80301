"""Whether a quadratic objective is convex exactly, and not only to rounding."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from gradipm.limits import check_time
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import Undecided
from gradipm.sparse import Triplets

# In a matrix with more than this share of entries, exact elimination makes very long numbers.
_DENSE = 0.02


def is_semidefinite(P: Triplets, backend: BallBackend) -> bool:
    """Of a symmetric matrix of rationals."""
    rows: dict[int, dict[int, Any]] = defaultdict(lambda: defaultdict(int))
    for i, j, value in zip(P.rows.tolist(), P.columns.tolist(), P.values, strict=True):
        rows[i][j] += value
    used = sorted(rows)
    if sum(map(len, rows.values())) > _DENSE * len(used) ** 2:
        with suppress(Undecided):
            dense = np.array([[rows[i].get(j, 0) for j in used] for i in used], dtype=object)
            if backend.is_definite(backend.array(dense)):
                return True
    # Each pivot leaves a Schur complement, which is semidefinite just if the matrix is.
    for k in sorted(used, key=lambda own: len(rows[own])):
        check_time()
        row = {j: value for j, value in rows.pop(k).items() if value and (j == k or j in rows)}
        pivot = row.pop(k, 0)
        if pivot < 0 or (row and not pivot):
            return False
        for i, value in row.items():
            for j, other in row.items():
                rows[i][j] -= value * other / pivot
    return True

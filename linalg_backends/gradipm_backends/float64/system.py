"""Sparse quasi-definite systems in float64, factored by QDLDL unless their factor is dense."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import qdldl
import scipy.sparse

from gradipm import Array
from gradipm_backends.float64.dense_tail import DenseTail

# In multiply-adds. A cheaper factor is not worth a plan for a dense tail.
_LONG = 10_000_000
# Up to this order, even a full factor takes QDLDL about a second.
_SMALL = 1800


class FloatSystem:
    """The first factorisation finds an ordering, which the later ones reuse."""

    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        self.order = np.argsort(columns * size + rows)
        starts = np.append(0, np.cumsum(np.bincount(columns, minlength=size)))
        parts = np.zeros(len(rows)), rows[self.order], starts
        self.matrix = scipy.sparse.csc_matrix(parts, shape=(size, size))
        self.solver: Any = None
        self.tail: DenseTail | None = None
        degrees = np.bincount(rows, minlength=size) + np.bincount(columns, minlength=size)
        # QDLDL only tells its cost after a factorisation, which nothing can cut short.
        self._consider_tail(np.minimum(degrees[rows], degrees[columns]).sum() / 3)
        if self.tail is None and size > _SMALL:
            self.tail = DenseTail.planned(self.matrix)

    def __getstate__(self) -> dict[str, Any]:
        # QDLDL's solver cannot be pickled, and the next factorisation makes another.
        return vars(self) | {"solver": None}

    def factor(self, values: Array) -> Callable[[Array], Array] | None:
        self.matrix.data = values[self.order]
        if self.tail is not None:
            return self.tail.factor(self.matrix)
        try:
            if self.solver is None:
                self._factor_first()
            elif not self._factor_again():
                return None
        except RuntimeError:
            return None
        solve: Callable[[Array], Array] = self.solver.solve
        return solve

    def _factor_first(self) -> None:
        self.solver = qdldl.Solver(self.matrix, upper=True)
        lower, _, order = self.solver.factors()
        self.last_axis = (np.arange(len(order)) == order[-1]) * 1.0
        self.last_pivot = self._inverse_of_last_pivot()
        self._consider_tail((np.diff(lower.indptr) ** 2.0).sum() / 2)

    def _factor_again(self) -> bool:
        """`update` stops at a zero pivot without a word, and leaves the last one as it was."""
        self.solver.update(self.matrix, upper=True)
        before, self.last_pivot = self.last_pivot, self._inverse_of_last_pivot()
        # Copying the factors costs more than a solve does.
        return self.last_pivot != before or bool(self.solver.factors()[1].all())

    def _inverse_of_last_pivot(self) -> float:
        found = float(self.solver.solve(self.last_axis)[self.last_axis.argmax()])
        return found if math.isfinite(found) else 0

    def _consider_tail(self, multiply_adds: float) -> None:
        if multiply_adds > _LONG:
            self.tail = DenseTail.planned(self.matrix, multiply_adds)

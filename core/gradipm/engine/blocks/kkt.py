"""The KKT matrix `[[P, M'], [M, -W]]`, its static regularisation, and its factorisation.

Regularisation makes it quasi-definite, so that one ordering serves every step and dependent rows do
no harm. The iterative refinement in `newton.py` makes up for it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

import attrs
import numpy as np

from gradipm.abilities import SparseSolver, SparseSystem
from gradipm.engine.blocks.newton import DirectionError
from gradipm.engine.blocks.sets.scaling import BlockPattern
from gradipm.engine.blocks.standard_form import StandardForm
from gradipm.protocols import Array, Backend, Scalar

# The first regularisation, over the square root of epsilon. Without pivoting, rounding errors grow
# like epsilon over the product of the two, which these make a hundredth. The dual part starts
# as the smaller, since it shows as a primal residual.
_PRIMAL, _DUAL = 250, 0.4
# The factors on the two parts for when refinement fails: it may be slowed by too much damping, or
# by too little stability.
_LESS, _MORE = (1 / 30, 1 / 3), (10, 10)
# The most that a step moves from one part to the other. One direction says little of the next.
_LARGEST_TRADE = 10


@attrs.frozen
class Regularisation:
    primal: Scalar
    dual: Scalar
    tolerance: Scalar = 0.1
    """The relative error of a direction beyond which the alternatives are worth a try."""

    @classmethod
    def first(cls, backend: Backend) -> Regularisation:
        root = backend.sqrt(backend.epsilon)
        return cls(root * _PRIMAL, root * _DUAL)

    def balanced(self, error: DirectionError, backend: Backend) -> Regularisation:
        """With the same product, and less of the part whose error refinement could not remove.

        The primal part leaves `primal dx` in the dual equation, and the other `dual dz` in the
        primal one. Where the solution is not unique, one of dx and dz never gets small.
        """
        if not (error.is_unrefined and error.primal > 0 and error.dual > 0):
            return self
        ratio = backend.sqrt(error.primal / error.dual)
        ratio = min(max(ratio, 1 / backend.number(_LARGEST_TRADE)), _LARGEST_TRADE)
        return Regularisation(self.primal * ratio, self.dual / ratio, self.tolerance)

    def alternatives(self) -> list[Regularisation]:
        return [Regularisation(self.primal * a, self.dual * b) for a, b in (_LESS, _MORE)]


class SymbolicFactor:
    """Holds a backend's system, for one later solve with the same pattern to take over."""

    def __init__(self, *held: tuple[Array, SparseSystem]) -> None:
        self._held = list(held)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return SymbolicFactor, ()

    def taken(self, keys: Array) -> SparseSystem | None:
        try:
            own, system = self._held.pop()
        except IndexError:
            return None
        return system if np.array_equal(own, keys) else None


class KktMatrix:
    """Its unknowns are x, the duals of all rows but the bounds, and the auxiliary ones."""

    def __init__(
        self, form: StandardForm, patterns: Sequence[BlockPattern], earlier: SymbolicFactor
    ) -> None:
        self.form, backend = form, form.backend
        M, P, width = form.M_entries, form.P_entries, len(form.c)
        self.order = size = width + form.bounds.start
        """Without the auxiliary unknowns."""
        is_kept, is_upper = M.rows < form.bounds.start, P.rows <= P.columns
        rows = [M.columns[is_kept], P.rows[is_upper]]
        columns = [width + M.rows[is_kept], P.columns[is_upper]]
        signs = []
        for span, block in zip(form.spans, patterns, strict=True):
            top, length = width + span.start, span.stop - span.start
            rows.append(block.rows + top)
            columns.append(block.columns + np.where(block.columns < length, top, size - length))
            signs += block.signs.tolist()
            size += len(block.signs)

        diagonal = np.arange(size)
        keys = np.concatenate([*columns, diagonal]) * size + np.concatenate([*rows, diagonal])
        keys, places = np.unique(keys, return_inverse=True)
        fixed = np.concatenate([M.values[is_kept], P.values[is_upper]])
        fixed_places, self.block_places, self.diagonal_places = np.split(
            places, [len(fixed), len(places) - size]
        )
        self.fixed_values = backend.zeros(len(keys))
        self.fixed_values[fixed_places] = fixed
        self.fixed_values[self.diagonal_places[self.order :]] = backend.array(signs)
        solver = cast(SparseSolver, backend)
        self.system = earlier.taken(keys) or solver.sparse_system(keys % size, keys // size, size)
        self.symbolic = SymbolicFactor((keys, self.system))

        by_row = np.argsort(M.rows[~is_kept])
        self.bound_columns = M.columns[~is_kept][by_row]
        self.bound_entries = M.values[~is_kept][by_row]

    def factor(
        self, linear: Array, blocks: Sequence[Array], regularisation: Regularisation
    ) -> Callable[[Array], Array] | None:
        """The inverse, for W's diagonal on the inequalities and the batches' entries."""
        form, width, order, bounded = self.form, len(self.form.c), self.order, self.bound_columns
        general = form.bounds.start - form.inequalities.start
        diagonal = form.backend.zeros(len(self.diagonal_places))
        diagonal[:width], diagonal[width:order] = regularisation.primal, -regularisation.dual
        diagonal[order - general : order] -= linear[:general]
        # The dual of a bound is eliminated, which adds to its variable's diagonal entry.
        bound_inverses = 1 / linear[general:]
        weights = self.bound_entries * bound_inverses
        np.add.at(diagonal, bounded, self.bound_entries * weights)
        values = self.fixed_values.copy()
        values[self.diagonal_places] += diagonal
        if blocks:
            np.add.at(values, self.block_places, np.concatenate(blocks))
        if (inverse := self.system.factor(values) if len(values) else np.copy) is None:
            return None
        auxiliary = form.backend.zeros(len(diagonal) - order)

        def solve(right_side: Array) -> Array:
            kept, of_bounds = np.concatenate([right_side[:order], auxiliary]), right_side[order:]
            np.add.at(kept, bounded, weights * of_bounds)
            kept = inverse(kept)
            eliminated = weights * kept[bounded] - bound_inverses * of_bounds
            return np.concatenate([kept[:order], eliminated])

        return solve

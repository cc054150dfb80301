"""Purifies a certificate, which tells it from a vector that is merely close to being one.

A problem whose solution is huge has near-certificates whose errors vanish in any norm. But some
equation of theirs is then wrong by as much as its own terms. A true certificate has such equations
too, made of entries that are on their way to zero. So those entries are dropped and the linear ones
adjusted, and what is left must hold each equation to the rounding error of its own terms.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.abilities import is_congruent
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import CURVED_ROUNDING, ROUNDINGS, largest_by
from gradipm.engine.verify.least_change import least_change
from gradipm.protocols import Array, Backend, Scalar
from gradipm.sparse import Triplets

# An equation with a larger componentwise backward error is not adjusted: its terms are dropped.
_LARGEST_BACKWARD_ERROR = 0.01
# Of dropping and adjusting. Each one drops something, and a true certificate needs two or three.
_PASSES = 8
# Of the damped least-squares solve, each of which wins back most of what the damping costs.
_REFINEMENTS = 3
# The margin on the rule that along a curved boundary, an error buys its square root elsewhere.
_ROOT_MARGIN = 10


@attrs.frozen(eq=False)
class Equations:
    """`matrix v = 0`, for a v that proves something by `gains . v > 0`.

    The first entries of v lie in the sets, or in their duals. The rest are free.
    """

    matrix: Triplets
    gains: Array
    sets: Sets

    @property
    def backend(self) -> Backend:
        return self.sets.backend

    @property
    def is_curved(self) -> Array:
        return self._padded(~self.sets.is_inequality)

    def purified(self, v: Array) -> Array | None:
        """The v that holds every equation, or None. The sets have yet to allow what was dropped."""
        for _ in range(_PASSES):
            v = self._without_gross_errors(v)
            if not self._violated(v).any():
                return v
            adjusted = self._adjusted(v)
            is_flipped = self._padded(self.sets.is_inequality) & (adjusted * v < 0)
            if is_flipped.any():
                v = np.where(is_flipped, self.backend.number(0), adjusted)
            else:
                v = self._without(adjusted, self._violated(adjusted))
        return None if self._violated(v).any() else v

    def curved_errors(self, v: Array) -> Array:
        """For each row of the sets: the largest error of an equation that its set has a term in.

        That is relative to the equation's terms from curved sets.
        """
        matrix, (errors, _, curved) = self.matrix, self._sums(v)
        shares = np.abs(errors) * (curved > 0) / np.where(curved > 0, curved, 1)
        own = largest_by(matrix.columns, shares[matrix.rows], len(v))[: self.sets.size]
        return self._largest_in_copy(np.maximum(own, self.backend.epsilon))

    def significant_gain(self, v: Array) -> Scalar:
        """The gain without the entries for which errors could account.

        Along a curved boundary, an error in one coordinate buys its square root in another.
        """
        matrix, count = self.matrix, len(self.sets.copy_of_row)
        uncertainty = self.backend.zeros(len(v))
        uncertainty[:count] = self._largest_in_copy(np.abs(v[:count])) * ~self.sets.is_inequality
        uncertainty[:count] *= _ROOT_MARGIN * self.backend.sqrt(self.curved_errors(v))
        in_equations = self.backend.zeros(matrix.shape[0])
        np.add.at(in_equations, matrix.rows, np.abs(matrix.values) * uncertainty[matrix.columns])
        in_equations, terms = in_equations[matrix.rows], np.abs(matrix.values * v[matrix.columns])
        is_insignificant = np.abs(v) < uncertainty
        is_insignificant[matrix.columns[terms < in_equations]] = True
        is_insignificant[matrix.columns[(terms >= in_equations) & (in_equations > 0)]] = False
        return self.gains @ self._without_gross_errors(
            np.where(is_insignificant, self.backend.number(0), v)
        )

    def _largest_in_copy(self, sizes: Array) -> Array:
        return self.sets.over_copies(np.maximum, sizes)

    def _padded(self, flags: Array) -> Array:
        return np.append(flags, np.zeros(len(self.gains) - len(flags), dtype=bool))

    def _sums(self, v: Array) -> tuple[Array, Array, Array]:
        """For each equation: its error, the size of all its terms, and that of the curved ones."""
        terms = self.matrix.values * v[self.matrix.columns]
        sizes = np.abs(terms)
        sums = self.backend.zeros((3, self.matrix.shape[0]))
        parts = terms, sizes, sizes * self.is_curved[self.matrix.columns]
        for total, part in zip(sums, parts, strict=True):
            np.add.at(total, self.matrix.rows, part)
        return sums[0], sums[1], sums[2]

    def _allowed(self, terms: Array, curved: Array) -> Array:
        # Entries of curved sets cannot be adjusted here, so they are only as good as the run.
        epsilon = self.backend.epsilon
        allowed: Array = terms * (ROUNDINGS * epsilon) + curved * epsilon**CURVED_ROUNDING
        return allowed

    def _violated(self, v: Array) -> Array:
        errors, terms, curved = self._sums(v)
        violated: Array = ~(np.abs(errors) <= self._allowed(terms, curved))
        return violated

    def _without_gross_errors(self, v: Array) -> Array:
        while True:
            errors, terms, _ = self._sums(v)
            if not (is_gross := np.abs(errors) > terms * _LARGEST_BACKWARD_ERROR).any():
                return v
            v = self._without(v, is_gross)

    def _without(self, v: Array, equations: Array) -> Array:
        """Drop the terms of these equations, and what a curved set held only by them."""
        is_dropped = np.zeros(len(v), dtype=bool)
        is_dropped[self.matrix.columns[equations[self.matrix.rows]]] = True
        sizes = np.abs(v[: len(self.sets.interior)])
        lost = self._largest_in_copy(sizes * (is_dropped[: len(sizes)] & (self.sets.interior != 0)))
        is_lost = sizes * sizes <= _ROOT_MARGIN * lost * self._largest_in_copy(sizes)
        # A semidefinite matrix loses just the rows whose diagonal entries are gone.
        for group in self.sets.groups:
            is_lost[group.rows] &= not is_congruent(group.barrier)
        first, second = self.sets.diagonals
        is_dropped[: len(sizes)] |= is_lost | is_dropped[first] | is_dropped[second]
        return np.where(is_dropped, self.backend.number(0), v)

    def _adjusted(self, v: Array) -> Array:
        """The least change of the linear entries that meets the equations."""
        matrix, zero = self.matrix, self.backend.number(0)
        _, terms, curved = self._sums(v)
        scales = np.where(terms > 0, self._allowed(terms, curved), 1)
        scales = scales / (ROUNDINGS * self.backend.epsilon)
        # An entry may change by as much as its most sensitive equation bears, and the gain.
        sensitivity = np.abs(self.gains) / (np.abs(self.gains) @ np.abs(v) or 1)
        np.maximum.at(sensitivity, matrix.columns, np.abs(matrix.values) / scales[matrix.rows])
        is_held = self.is_curved | (v == 0) | (sensitivity == 0)
        weights = np.where(is_held, zero, 1 / np.where(is_held, 1, sensitivity))
        values = matrix.values * weights[matrix.columns] / scales[matrix.rows]
        solve = least_change(attrs.evolve(matrix, values=values), self.backend)
        adjusted = v
        for _ in range(_REFINEMENTS):
            adjusted = adjusted - weights * solve(self._sums(adjusted)[0] / scales)
        return adjusted

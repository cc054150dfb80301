"""The steps that scale: `Equilibration` finds the factors, after `Congruence` has made room."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.abilities import is_congruent
from gradipm.engine.claims import Candidate, Claim, DualRay, Feasible, Multipliers, PrimalRay
from gradipm.engine.data.data import Data
from gradipm.engine.presolve.model import Model
from gradipm.engine.presolve.scale_factors import scale_factors, shared_lines
from gradipm.engine.presolve.steps import PresolveStep
from gradipm.engine.vectors import largest, random_signs
from gradipm.protocols import Array, Scalar
from gradipm.report.progress import scientific

# An inequality this many times further away than anything that x must reach is presumed idle.
_FAR = 100
# Beside a solution of some size, constants this many times smaller are as good as zero.
_NEGLIGIBLE_RATIO = 1e8
# Up to this ratio between the sizes of its diagonal entries, a matrix stays as it is.
_SPREAD = 1e4
# Of two. Products of two such factors with the data still fit float64.
_LARGEST_POWER = 250


@attrs.frozen(eq=False)
class Equilibration(PresolveStep):
    """Changes no number, so there is nothing to undo."""

    data: Model
    description: str = ""


class Equilibrations:
    """One for each guess at how far x reaches. Rows far beyond that are presumed idle.

    An inequality or a bound on a norm that holds at x = 0 may be a placeholder that x never comes
    near. So it is the other rows that make the first guess.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.constants = data, np.append(data.h, data.b)
        self.is_optional = is_optional = _may_be_idle(data)
        self.smallest = model = _model(data, self.constants * ~is_optional, is_optional)
        sizes = np.append(data.sets.over_copies(np.maximum, np.abs(data.h)), np.abs(data.b))
        self.distances = sizes / np.append(model.slack_scales, model.equality_scales)
        # In the user's own scale, a size of 1 is not far either.
        ordinary = max(1, 1 / (largest(model.column_scales) or 1))
        self.least = self.first = max(largest(self.distances[~is_optional]), ordinary)
        if data.P.is_zero and data.cost.any() and sizes.any() and not sizes[~is_optional].any():
            # With no other constants, the optimum is either zero or set by these rows.
            self.first = max(self.least, self.distances[is_optional].min())

    def at(self, reach: Scalar) -> Equilibration:
        is_idle = self.is_optional & (self.distances > reach * _FAR)
        if reach == self.least and self.constants[~self.is_optional].any():
            model = attrs.evolve(self.smallest, is_idle=is_idle[: self.data.sets.size])
        else:
            counts = ~is_idle & (
                (self.distances > reach / _NEGLIGIBLE_RATIO) | (reach <= self.first)
            )
            model = _model(self.data, self.constants * counts, is_idle)
        size = scientific(largest(model.column_scales), 0)
        return Equilibration(model, "" if reach == self.first else f"scaled for an x near {size}")

    def larger(self, reach: Scalar, model: Model, objective: Scalar | None) -> Scalar | None:
        """The next guess, if a run that ended at this objective was on its way to an idle row."""
        further = self.distances[self.is_optional & (self.distances > reach * _FAR)]
        is_falling = objective is not None and objective - model.offset < model.cost_scale * -_FAR
        return further.min() if is_falling and len(further) else None


def _may_be_idle(data: Data) -> Array:
    """The rows of G and A whose cones have constants only on their bounds, and all inwards."""
    sets = data.sets
    is_inward = np.where(sets.interior == 0, data.h == 0, data.h * sets.interior > 0)
    holds = sets.over_copies(np.logical_and, is_inward & sets.in_cone)
    return np.append(holds, np.zeros(len(data.b), dtype=bool))


def _model(data: Data, constants: Array, is_idle: Array) -> Model:
    sets = data.sets
    # An operator shows no entries, so a random product stands in for the size of its rows.
    for rows, operator in data.G.inserts:
        signs = random_signs(np.random.default_rng(0), len(data.cost)).astype(float)
        constants[rows] = np.maximum(np.abs(constants[rows]), np.abs(operator.times(signs)))
    sets.budget.check_time()
    row_scales, column_scales = scale_factors(data, constants, shared_lines(data))
    sets.budget.check_time()
    return Model(
        **{field.name: getattr(data, field.name) for field in attrs.fields(Data)},
        column_scales=column_scales,
        slack_scales=row_scales[: sets.size],
        equality_scales=row_scales[sets.size :],
        is_idle=is_idle[: sets.size],
    )


@attrs.frozen(eq=False)
class Congruence(PresolveStep):
    """Turns each matrix S whose rows have very different sizes into `D S D`.

    The rows of a set share one scale factor, in which a small row of a matrix would go unseen.
    D holds powers of two, so no digit of the data changes.
    """

    data: Data
    factors: Array
    """For each row of G."""

    description = "with matrices balanced"

    @classmethod
    def of(cls, data: Data) -> Congruence | None:
        sets, G = data.sets, data.G.entries
        groups = [group for group in sets.groups if is_congruent(group.barrier)]
        if not groups or data.G.inserts:
            return None
        is_matrix = np.zeros(sets.size, dtype=bool)
        for group in groups:
            is_matrix[group.rows] = True
        logs, powers = _diagonal_logs(data, is_matrix), np.zeros(sets.size, dtype=int)
        for group in groups:
            own = group.points(logs)
            is_skewed = np.fmax.reduce(own, axis=1) - np.fmin.reduce(own, axis=1) > np.log(_SPREAD)
            excess = own[is_skewed] - np.nanmedian(own[is_skewed], axis=1, keepdims=True)
            group.points(powers)[is_skewed] = np.round(np.nan_to_num(excess) / (-2 * np.log(2)))
        if not powers.any():
            return None
        powers = powers.clip(-_LARGEST_POWER, _LARGEST_POWER)
        factors = data.backend.array(2.0 ** sum(powers[own] for own in sets.diagonals))
        balanced = data.G.with_values(G.values * factors[G.rows])
        return cls(attrs.evolve(data, G=balanced, h=data.h * factors), factors)

    def restore(self, claim: Claim) -> Claim:
        match claim:
            case Candidate():
                return self._candidate(claim)
            case Feasible():
                return Feasible(self._candidate(claim.candidate))
            case DualRay():
                return DualRay(self._multipliers(claim.dual))
            case PrimalRay():
                return PrimalRay(claim.direction, claim.receding / self.factors)

    def _candidate(self, found: Candidate) -> Candidate:
        slack = found.slack / self.factors
        return attrs.evolve(found, slack=slack, dual=self._multipliers(found.dual))

    def _multipliers(self, found: Multipliers) -> Multipliers:
        return attrs.evolve(found, z=found.z * self.factors, point=found.point / self.factors)


def _diagonal_logs(data: Data, is_matrix: Array) -> Array:
    """The logarithm of each diagonal entry's own scale. NaN elsewhere, and without data."""
    sets, lines = data.sets, shared_lines(data)
    is_diagonal = is_matrix & sets.is_diagonal
    is_kept = is_diagonal | ~is_matrix
    G = attrs.evolve(data.G, entries=data.G.entries.select(is_kept[data.G.entries.rows]))
    lines[np.flatnonzero(is_diagonal)] = lines.max() + 1 + np.arange(is_diagonal.sum())
    h = data.h * (is_kept & (is_matrix | ~_may_be_idle(data)[: sets.size]))
    scales, _ = scale_factors(attrs.evolve(data, G=G), np.append(h, data.b), lines)
    has_data = np.asarray(h != 0)
    has_data[G.entries.rows] = True
    known, logs = np.flatnonzero(is_diagonal & has_data), np.full(sets.size, np.nan)
    logs[known] = data.backend.log(scales[known] + np.abs(h[known]))
    return logs

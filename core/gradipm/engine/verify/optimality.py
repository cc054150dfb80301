"""The errors of a candidate on the user's data. docs/verdicts.md has the formulas.

For a semidefinite program, the gap and the two norms are the DIMACS measures.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from gradipm.engine.claims import Candidate
from gradipm.engine.data.data import Data
from gradipm.engine.data.layout import Layout
from gradipm.engine.vectors import ROUNDINGS, largest, norm
from gradipm.protocols import Array, Scalar

# A single row or column is held to this many times the tolerance of the norms,
_LINE_FACTOR = 100
# apart from this many epsilons of the sum of its terms, which in float64 is 1e-11.
_LINE_ROUNDINGS = 45_000


@attrs.frozen(eq=False)
class Measured:
    """Each error passes if it is at most the tolerance."""

    candidate: Candidate
    floor: Scalar
    objective: Scalar
    dual_objective: Scalar
    gap: Scalar
    primal_residual: Scalar
    dual_residual: Scalar
    residual_share: Scalar
    """How far either residual moves the objective. In the gap, the two could cancel."""
    rows: Array
    unexcused_rows: Array
    """The same, with no allowance for rounding."""
    columns: Array

    @property
    def infeasibility(self) -> Scalar:
        return _worst(self.primal_residual, largest(self.rows))

    @property
    def error(self) -> Scalar:
        dual = self.dual_residual, largest(self.columns)
        return _worst(self.infeasibility, *dual, self.gap, self.residual_share)

    def worst_test(self, layout: Layout, *, primal_only: bool = False) -> str:
        tests = {"the primal residual": self.primal_residual}
        if len(self.rows):
            tests[layout.name_row(int(self.rows.argmax()))] = self.rows.max()
        if not primal_only:
            tests |= {"the dual residual": self.dual_residual}
            tests |= {"the gap": max(self.gap, self.residual_share)}
            if len(self.columns):
                variable = layout.name_variable(int(self.columns.argmax()))
                tests[f"the dual equation of {variable}"] = self.columns.max()
        return max(tests, key=tests.__getitem__)


def measure(data: Data, candidate: Candidate, floor: Scalar) -> Measured:
    """`floor` is a lower bound on `z.s` over the sets."""
    x, slack, z, y = candidate.x, candidate.slack, candidate.dual.z, candidate.dual.y
    backend, slope = data.backend, data.slope(x)
    in_sets, in_equalities = data.G.times(x) + data.h - slack, data.A.times(x) - data.b
    in_columns = slope - data.G.transposed_times(z) - data.A.transposed_times(y)

    quadratic = (slope - data.cost) @ x / 2
    primal = data.cost @ x + quadratic + data.offset
    dual = data.b @ y - data.h @ z + floor - quadratic + data.offset
    gap_scale = data.gap_scale(primal, dual)
    squares = (in_sets * data.sets.norm_weights) @ in_sets + in_equalities @ in_equalities
    residuals, (allowed, terms) = np.append(in_sets, in_equalities), _row_allowances(data, x)
    return Measured(
        candidate,
        floor,
        objective=primal,
        dual_objective=dual,
        gap=max(abs(primal - dual), z @ slack - floor) / gap_scale,
        primal_residual=backend.sqrt(squares) / (1 + max(largest(data.h), largest(data.b))),
        dual_residual=norm(in_columns, backend) / (1 + max(largest(data.cost), largest(slope))),
        residual_share=max(abs(z @ in_sets + y @ in_equalities), abs(x @ in_columns)) / gap_scale,
        rows=np.maximum(_line_errors(data, residuals, allowed, terms), _crossings(data)),
        unexcused_rows=_line_errors(data, residuals, allowed, terms * 0),
        columns=_column_errors(data, candidate, slope, in_columns),
    )


def snapped(data: Data, candidate: Candidate) -> Candidate:
    """The candidate without the residuals that bounds and inequalities can take up exactly.

    x goes within its bounds, since a big-M coefficient would turn the slightest violation into a
    large one elsewhere. A bound's multiplier only ever shrinks, which cannot widen the gap.
    """
    bounds, sets, dual, (lower, upper) = data.bounds, data.sets, candidate.dual, data.limits
    x, z = np.minimum(np.maximum(candidate.x, lower), upper), dual.z.copy()
    # Slacks and multipliers stay strictly inside.
    tiny, exact = data.backend.epsilon**2, data.G.times(x) + data.h
    linear = np.where(exact * sets.interior > 0, exact, candidate.slack * tiny)
    slack = np.where(sets.is_inequality, linear, candidate.slack)

    pushes, z[bounds.rows] = bounds.values * z[bounds.rows], data.backend.number(0)
    needed = data.slope(x) - data.G.transposed_times(z) - data.A.transposed_times(dual.y)
    is_needed, offered = pushes * needed[bounds.columns] > 0, data.backend.zeros(len(x))
    np.add.at(offered, bounds.columns, pushes * is_needed)
    shares = needed[bounds.columns] * is_needed / np.where(is_needed, offered[bounds.columns], 1)
    z[bounds.rows] = dual.z[bounds.rows] * np.maximum(np.minimum(shares, 1), tiny)
    return attrs.evolve(candidate, x=x, slack=slack, dual=attrs.evolve(dual, z=z))


def _row_allowances(data: Data, x: Array) -> tuple[Array, Array]:
    """For each row of G and A: what its residual is relative to, and the sum of its terms."""
    sets, (lower, upper), (first, second) = data.sets, data.limits, data.sets.diagonals
    # A fixed variable is part of the constant, which it may cancel, as in `x <= M (1 - y)`.
    fixed, q = x * (lower >= upper), np.append(data.h, -data.b)
    constants = np.minimum(
        np.abs(q), np.abs(q + np.append(data.G.times(fixed), data.A.times(fixed)))
    )

    def terms_of(vector: Array) -> Array:
        return np.append(data.G.row_terms(vector), data.A.row_terms(vector))

    terms = terms_of(x - fixed + fixed * (ROUNDINGS / _LINE_ROUNDINGS)) + constants
    sizes = terms + terms_of(x * 0 + 1)
    # In a curved cone, the rows that hold the others in are the ones that may be small.
    in_sets, is_alone = sizes[: sets.size], sets.is_inequality | sets.is_diagonal
    in_sets[:] = np.where(is_alone, in_sets, sets.over_copies(np.maximum, in_sets)) * sets.in_cone
    allowed = _capped(sizes) + constants
    # An entry of a matrix may be judged by its diagonal.
    for own in (allowed[: sets.size], terms[: sets.size]):
        own[:] = np.maximum(own, data.backend.sqrt(own[first] * own[second]))
    return allowed, terms


def _crossings(data: Data) -> Array:
    """For each row: how far the bounds on its one variable cross, beside their own sizes.

    No residual shows that, if they are small or x is between them.
    """
    bounds, errors = data.bounds, data.backend.zeros(len(data.h) + len(data.b))
    lower, upper = (limit[bounds.columns] for limit in data.limits)
    crossed = np.flatnonzero(lower > upper)
    lower, upper = lower[crossed], upper[crossed]
    errors[bounds.rows[crossed]] = (lower - upper) / (np.abs(lower) + np.abs(upper)) / _LINE_FACTOR
    return errors


def _column_errors(data: Data, candidate: Candidate, slope: Array, residuals: Array) -> Array:
    z, y = candidate.dual.z, candidate.dual.y
    constants = np.abs(data.cost) + np.abs(slope - data.cost)
    terms = np.abs(data.cost) + data.P.row_terms(candidate.x) + data.A.column_terms(y)
    # A bound's coefficient of 1 says nothing about the size of its column.
    reach = np.abs(z) + 1
    reach[data.bounds.rows] *= 0
    sizes = terms + data.G.column_terms(reach) + data.A.column_terms(y * 0 + 1) + data.curvatures
    allowed = _capped(sizes * (not data.G.inserts)) + constants
    return _line_errors(data, residuals, allowed, terms + data.G.column_terms(z))


def _capped(sizes: Array) -> Array:
    """The 1 in `1 + |constant|`, or less for a row or column that is small throughout."""
    return np.where((sizes > 0) & (sizes < 1), sizes, sizes * 0 + 1)


def _line_errors(data: Data, residuals: Array, allowed: Array, terms: Array) -> Array:
    excess = np.abs(residuals) - terms * (_LINE_ROUNDINGS * data.backend.epsilon)
    errors: Array = np.maximum(excess, data.backend.number(0)) / (allowed * _LINE_FACTOR)
    return errors


def _worst(*errors: Scalar) -> Scalar:
    """Infinite if any is NaN."""
    return max(errors) if sum(errors) < math.inf else math.inf

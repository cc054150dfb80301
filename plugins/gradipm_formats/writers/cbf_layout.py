"""Decides which of a problem's sets a CBF file states as cones of variables, and which as rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

import attrs
import numpy as np

from gradipm import Array, Problem
from gradipm_formats.writers.cbf_cones import CbfCone
from gradipm_formats.writers.rows import AffineRows, bound_rows, limits

MATRIX = "PSD"
"""The name of a cone in PSDCON or PSDVAR."""
# With no bound of zero, a lower one, an upper one, and both.
_LINEAR = "F", "L+", "L-", "L="


@attrs.frozen(eq=False)
class Stated:
    """Rows in `count` copies of a cone, in the format's own coordinates."""

    cone: CbfCone
    count: int
    rows: AffineRows
    place: str

    @property
    def start(self) -> int | None:
        """If the rows are just some variables in a row, the first of these."""
        rows = self.rows
        if not len(rows.rows) == rows.height > 0 or rows.columns.min() < 0:
            return None
        offsets = rows.columns - rows.rows
        return (
            int(offsets[0]) if (offsets == offsets[0]).all() and (rows.values == 1).all() else None
        )


@attrs.frozen(eq=False)
class CbfLayout:
    variables: list[tuple[str, int]]
    """The cones of VAR, and their sizes."""
    matrices: list[Stated]
    """Those of PSDVAR, which are the end of x."""
    rows: list[Stated]


def layout(problem: Problem, sets: Sequence[Stated], *, is_qics: bool) -> CbfLayout:
    """Read back, the constraints come in the order CON, PSDCON, VAR, PSDVAR."""
    matrices = _matrix_variables(sets, problem.variables)
    scalars = problem.variables - sum(own.rows.height for own in matrices)
    cones = _cones_of_variables(sets[: len(sets) - len(matrices)], scalars)
    rows = list(sets[: len(sets) - len(matrices) - len(cones)])

    # The other variables have a linear cone, which states their bounds of zero.
    is_linear, (lower, upper) = np.arange(problem.variables) < scalars, limits(problem)
    for start, own in cones.items():
        is_linear[start : start + own.rows.height] = False
    is_above, is_below = is_linear & (lower == 0), is_linear & (upper == 0)
    rows += _bounds(np.where(is_above, -math.inf, lower), np.where(is_below, math.inf, upper))
    # QICS takes either one free cone, or cones for all variables and no other rows than equalities.
    if is_qics and (rows or is_below.any() or (is_linear & ~is_above).any()):
        return CbfLayout([("F", scalars)], [], [*sets, *_bounds(lower, upper)])
    return CbfLayout(_variables(is_above + 2 * is_below, is_linear, cones), matrices, rows)


def _matrix_variables(sets: Sequence[Stated], end: int) -> list[Stated]:
    """The last sets, as far as they are matrices that fill the end of x."""
    rest = list(sets)
    while rest and rest[-1].cone.name == MATRIX and rest[-1].start == end - rest[-1].rows.height:
        end -= rest.pop().rows.height
    # PSDCON can refer to scalar variables only.
    if any(own.cone.name == MATRIX and own.rows.columns.max(initial=-1) >= end for own in rest):
        return []
    return list(sets[len(rest) :])


def _cones_of_variables(sets: Sequence[Stated], end: int) -> dict[int, Stated]:
    """The last sets, as far as they are curved cones on parts of x in order; by their starts."""
    cones = {}
    for own in reversed(sets):
        start = None if own.cone.name in (MATRIX, *_LINEAR) else own.start
        if start is None or start + own.rows.height > end:
            break
        cones[start], end = own, start
    return cones


def _bounds(lower: Array, upper: Array) -> list[Stated]:
    rows = bound_rows(lower, upper)
    return [Stated(CbfCone("L+", rows.height), 1, rows, "the bounds")] if rows.height else []


def _variables(kinds: Array, is_linear: Array, cones: dict[int, Stated]) -> list[tuple[str, int]]:
    found: list[tuple[str, int]] = []
    firsts = np.union1d(np.flatnonzero(is_linear), list(cones)).astype(int).tolist()
    for key, run in groupby(firsts, lambda k: cones.get(k) or _LINEAR[kinds[k]]):
        if isinstance(key, Stated):
            found += [(key.cone.name, key.cone.size)] * key.count
        else:
            found.append((key, len(list(run))))
    return found

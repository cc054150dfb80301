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
_FREE, _NONNEGATIVE, _NONPOSITIVE, _ZERO = range(4)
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
    rows, matrices, cones, end = list(sets), list[Stated](), dict[int, Stated](), problem.variables
    while rows and rows[-1].cone.name == MATRIX and rows[-1].start == end - rows[-1].rows.height:
        end -= rows[-1].rows.height
        matrices.insert(0, rows.pop())
    # PSDCON can refer to scalar variables only.
    if any(own.cone.name == MATRIX and own.rows.columns.max(initial=-1) >= end for own in rows):
        rows, matrices, end = list(sets), [], problem.variables
    first = end
    while rows and rows[-1].cone.name not in (MATRIX, *_LINEAR):
        if (start := rows[-1].start) is None or start + rows[-1].rows.height > first:
            break
        first, cones[start] = start, rows.pop()

    lower, upper = limits(problem)
    kinds = (lower == 0) * _NONNEGATIVE + (upper == 0) * _NONPOSITIVE
    is_linear = np.arange(problem.variables) < end
    for start, own in cones.items():
        is_linear[start : start + own.rows.height] = False
    kinds[~is_linear] = _FREE
    rest = _bounds_beyond(kinds, lower, upper)
    # QICS takes either one free cone, or cones for all variables and no other rows than equalities.
    if is_qics and (rows or rest or (kinds[is_linear] != _NONNEGATIVE).any()):
        return CbfLayout([("F", end)], [], [*sets, *_bounds_beyond(kinds * 0, lower, upper)])
    return CbfLayout(_variables(kinds[:end], is_linear, cones), matrices, rows + rest)


def _bounds_beyond(kinds: Array, lower: Array, upper: Array) -> list[Stated]:
    """Those that the variables' cones do not state."""
    lower = np.where(kinds & _NONNEGATIVE, -math.inf, lower)
    rows = bound_rows(lower, np.where(kinds & _NONPOSITIVE, math.inf, upper))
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

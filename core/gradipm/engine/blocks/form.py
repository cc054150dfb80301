"""The model, equilibrated and in the order in which the blocks schedule works.

    minimise  x.P x / 2 + c.x   with   M x + q = s

The rows are the equalities (s = 0), then the sheets, then the inequalities (s >= 0). Those with
one entry come last, since the linear solves take them out.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from gradipm.engine.blocks.sheets import Sheet, sheets_of
from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array, Backend, Operator, Scalar
from gradipm.sparse import Triplets

_RUIZ_PASSES = 4
# Paths are shortest in the user's own scales, so units count only for how far they are beyond this.
_TRUSTED_SPREAD = 1000


@attrs.frozen(eq=False)
class Scales:
    """The model's x is `columns * x`, its slack `s / rows`, and its dual `w * rows * cost`."""

    columns: Array
    rows: Array
    cost: Scalar


@attrs.frozen(eq=False)
class Form:
    model: Model
    scales: Scales
    c: Array
    q: Array
    entries: Triplets
    curvature: Triplets
    M: Operator
    P: Operator | None
    sheets: Sequence[Sheet]
    spans: Sequence[slice]
    equalities: slice
    inequalities: slice
    bounds: slice
    places: Array
    """The row here of each row of the model's G, and then of its A."""

    @property
    def backend(self) -> Backend:
        return self.model.backend

    def joined(self, curved: Sequence[Array], linear: Array) -> Array:
        """A vector for all rows, from one for each sheet and one for the inequalities."""
        equalities = self.backend.zeros(self.equalities.stop)
        return np.concatenate([equalities, *(part.reshape(-1) for part in curved), linear])

    def cut(self, vector: Array) -> list[Array]:
        return [
            vector[span].reshape(sheet.shape)
            for sheet, span in zip(self.sheets, self.spans, strict=True)
        ]


def standard_form(model: Model, scales: Scales | None) -> Form:
    sets, backend, width, G = model.sets, model.backend, len(model.cost), model.G.entries
    sheets, equalities = sheets_of(sets), len(model.b)
    is_bound = np.bincount(G.rows, minlength=sets.size) == 1
    linear = [np.flatnonzero(sets.is_inequality & flags) for flags in (~is_bound, is_bound)]
    parts = [
        sets.size + np.arange(equalities),
        *(sheet.rows.reshape(-1) for sheet in sheets),
        *linear,
    ]
    sources, ends = np.concatenate(parts), np.cumsum([len(part) for part in parts]).tolist()
    places = np.zeros(sets.size + equalities, dtype=np.intp)
    places[sources[sources >= 0]] = np.flatnonzero(sources >= 0)
    spans = [slice(start, end) for start, end in pairwise(ends[:-2])]

    stacked = Triplets.stack([G, model.A.entries], width)
    M = Triplets(places[stacked.rows], stacked.columns, stacked.values, (len(sources), width))
    q = np.concatenate([model.h, -model.b, backend.array([1])])[sources]
    if scales is None or len(scales.rows) != len(q):
        # The rows of one cone share a scale, which that of its first row stands for.
        leaders = np.arange(len(sources))
        for sheet, span in zip(sheets, spans, strict=True):
            leaders[span] = np.tile(leaders[span][: sheet.shape[1]], sheet.shape[0])
        scales = _equilibrate(model, M, q, leaders, sources[leaders])
    M = _scaled(M, scales.rows, scales.columns)
    P = _scaled(model.P.entries, scales.columns / scales.cost, scales.columns)
    return Form(
        model,
        scales,
        model.cost * scales.columns / scales.cost,
        q * scales.rows,
        M,
        P,
        backend.operator(M),
        None if model.P.is_zero else backend.operator(P),
        sheets,
        spans,
        slice(0, equalities),
        slice(ends[-3], ends[-1]),
        slice(ends[-2], ends[-1]),
        places,
    )


def _scaled(matrix: Triplets, rows: Array, columns: Array) -> Triplets:
    return attrs.evolve(matrix, values=matrix.values * rows[matrix.rows] * columns[matrix.columns])


def _equilibrate(model: Model, M: Triplets, q: Array, leaders: Array, sources: Array) -> Scales:
    """By Ruiz's iteration, and then so that the solution should be of size 1."""
    sets, backend, units = model.sets, model.backend, model.column_scales

    def by_row(flags: Array) -> Array:
        return np.append(flags, np.zeros(len(model.b) + 1, dtype=bool))[sources]

    middle = np.sort(units)[len(units) // 2 :][:1]
    columns = units / np.minimum(
        np.maximum(units, middle / _TRUSTED_SPREAD), middle * _TRUSTED_SPREAD
    )
    lines, sizes = leaders[M.rows], np.abs(M.values)
    rows = 1 / _largest(lines, sizes * columns[M.columns], len(q), backend)
    # A bound says nothing about its variable's scale, since its own row can make up for any.
    is_bound = by_row(sets.is_inequality) & (np.bincount(M.rows, minlength=len(q)) == 1)
    rest = Triplets(lines, M.columns, sizes, M.shape).select(~is_bound[M.rows])
    for _ in range(_RUIZ_PASSES):
        scaled = _scaled(rest, rows, columns).values
        rows = rows / backend.sqrt(_largest(rest.rows, scaled, len(q), backend))
        columns = columns / backend.sqrt(_largest(rest.columns, scaled, len(columns), backend))
    rows = 1 / _largest(lines, sizes * columns[M.columns], len(q), backend)[leaders]
    size = _typical((q * rows)[~by_row(model.is_idle)], backend)
    rows, columns = rows / size, columns * size
    # Or the rounding errors of an idle row's huge constant would swamp all other residuals.
    distances = _largest(leaders, np.abs(q * rows), len(q), backend)[leaders]
    rows = rows / np.where(by_row(model.is_idle), np.maximum(distances, 1), 1)
    cost = _typical(np.append(model.cost * columns, model.curvatures * columns**2), backend)
    return Scales(
        columns, np.where(by_row(sets.is_inequality & (sets.interior < 0)), -rows, rows), cost
    )


def _largest(groups: Array, sizes: Array, count: int, backend: Backend) -> Array:
    found = backend.zeros(count)
    np.maximum.at(found, groups, sizes)
    return np.where(found > 0, found, backend.number(1))


def _typical(values: Array, backend: Backend) -> Scalar:
    sizes = np.abs(values[values != 0])
    return backend.sqrt(sizes @ sizes / len(sizes)) if len(sizes) else backend.number(1)

"""The SDPA formats: minimise `c.x` with `sum(x_i F_i) - F_0` positive semidefinite."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from gradipm import Array, InputError, Problem, Triangle
from gradipm.limits import require_memory
from gradipm_barriers import LogDet
from gradipm_formats.writers.numbers import Spelling
from gradipm_formats.writers.rows import (
    AffineRows,
    blocks_of,
    bound_rows,
    equalities,
    is_orthant,
    limits,
    require_linear_objective,
    table,
)

# Of an entry of the dense format, as a word in a list and then in the text.
_BYTES_PER_WORD = 16


@attrs.frozen(eq=False)
class _Entries:
    """Of the upper triangles. Blocks, rows and columns count from 0, and F_0 is matrix 0."""

    orders: list[int]
    """Negative for a diagonal block."""
    places: Array
    """A row for each entry, sorted: its matrix, block, row and column."""
    texts: list[str]


def write_sparse(problem: Problem, *, hermitian: bool = False) -> str:
    spelling = Spelling()
    entries = _entries(problem, spelling, hermitian)
    matrices, *others = entries.places.T
    lines = _header(problem, entries, spelling) + table(
        matrices, *(own + 1 for own in others), entries.texts
    )
    if not len(matrices) or matrices[-1] < problem.variables:
        # Otherwise the file would look truncated.
        lines.append(f"{problem.variables} 1 1 1 0")
    spelling.close()
    return "\n".join([*lines, ""])


def write_dense(problem: Problem) -> str:
    spelling = Spelling()
    entries = _entries(problem, spelling, hermitian=False)
    orders = np.array(entries.orders)
    sizes = np.where(orders < 0, -orders, orders**2)
    count = int(sizes.sum()) * (problem.variables + 1)
    require_memory(_BYTES_PER_WORD * count, "the dense format", "use the sparse one, .dat-s")
    words = np.full((problem.variables + 1, sizes.sum()), "0", dtype=object)
    (matrices, blocks, rows, columns), starts = entries.places.T, sizes.cumsum() - sizes
    for i, j in ((rows, columns), (columns, rows)):
        words[matrices, starts[blocks] + i * np.maximum(orders[blocks], 0) + j] = entries.texts
    widths = [abs(order) for order in entries.orders for _ in range(max(order, 1))]
    lines = _header(problem, entries, spelling)
    lines += [" ".join(row) for own in words for row in np.split(own, np.cumsum(widths)[:-1])]
    spelling.close()
    return "\n".join([*lines, ""])


def _header(problem: Problem, entries: _Entries, spelling: Spelling) -> list[str]:
    cost = " ".join(spelling.texts(problem.c, "the objective"))
    return [
        str(problem.variables),
        str(len(entries.orders)),
        " ".join(map(str, entries.orders)),
        cost,
    ]


def _entries(problem: Problem, spelling: Spelling, hermitian: bool) -> _Entries:
    _check_objective(problem)
    orders: list[int] = []
    places, texts = [], []
    for rows, triangle, place in _blocks(problem, spelling, hermitian):
        size = rows.height if triangle is None else triangle.size
        copies, own = np.divmod(rows.rows, size)
        i, j, is_imaginary = (
            (own, own, own < 0) if triangle is None else (e[own] for e in triangle.entries)
        )
        places.append(np.column_stack([rows.columns + 1, len(orders) + copies, i, j, is_imaginary]))
        texts += spelling.texts(rows.times(np.where(rows.columns < 0, -1, 1)).values, place)
        orders += [-size] if triangle is None else [triangle.order] * (rows.height // size)
    if not (orders and problem.variables):
        raise InputError("an SDPA file needs at least one variable and one constraint")
    joined = np.concatenate(places)
    ascending = np.lexsort(joined.T[::-1])
    joined, texts = joined[ascending], [texts[k] for k in ascending.tolist()]
    return _Entries(orders, *(_complex(joined, texts) if hermitian else (joined[:, :4], texts)))


def _complex(places: Array, parts: list[str]) -> tuple[Array, list[str]]:
    """Joins each entry's real and imaginary part, which follow each other."""
    is_new = np.diff(places[:, :4], axis=0, prepend=-1).any(axis=1)
    pairs = np.full((is_new.sum(), 2), "0", dtype=object)
    pairs[is_new.cumsum() - 1, places[:, 4]] = parts
    return places[is_new, :4], [f"{re}{'' if im[0] == '-' else '+'}{im}j" for re, im in pairs]


def _blocks(
    problem: Problem, spelling: Spelling, hermitian: bool
) -> Iterator[tuple[AffineRows, Triangle | None, str]]:
    """The rows, the triangle of their matrices unless they are a diagonal, and their place."""
    for block in blocks_of(problem):
        cone: Any = block.barrier
        if is_orthant(cone):
            yield block.rows.times(cone.sign), None, block.place
            continue
        if type(cone) is not LogDet:
            raise block.refusal("SDPA holds only LogDet and the orthants; CBF holds most cones")
        if cone.hermitian and not hermitian:
            raise block.refusal("it is Hermitian, which needs the extension .dat-c")
        block.require_size(cone.triangle.size)
        yield block.rescaled(cone.parts, spelling, scaled=False), cone.triangle, block.place
    if (bounds := bound_rows(*limits(problem))).height:
        yield bounds, None, "the bounds"
    if (zero := equalities(problem)).height:
        spelling.doubt(
            "equalities",
            "SDPA has no equalities, so each is written as two inequalities. Those leave no "
            "interior, which some solvers bear badly; CBF keeps equalities",
        )
        yield AffineRows.stack([zero, zero.times(-1)]), None, "the equalities"


def _check_objective(problem: Problem) -> None:
    require_linear_objective(problem, "SDPA")
    if problem.maximize:
        raise InputError("SDPA holds no maximisation; minimise minus the objective, or use CBF")
    if problem.offset:
        raise InputError("SDPA holds no constant in the objective; set offset to 0, or use CBF")

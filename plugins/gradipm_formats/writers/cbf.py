"""The Conic Benchmark Format, in the standard's form or in that of the solver QICS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from gradipm import Array, InputError, Problem, Triangle, Triplets
from gradipm_formats.cbf_qics import MARKS, OWN_CONES
from gradipm_formats.writers.cbf_cones import CbfCone, ConeNames
from gradipm_formats.writers.cbf_layout import MATRIX, Stated, layout
from gradipm_formats.writers.numbers import Spelling, as_given
from gradipm_formats.writers.rows import (
    AffineRows,
    SetRows,
    blocks_of,
    equalities,
    require_linear_objective,
    table,
)


def write(problem: Problem, *, qics: bool | None = None) -> str:
    """Unless `qics` says which form, the entropy and Hermitian cones tell, as in reading."""
    require_linear_objective(problem, "CBF")
    if not problem.variables:
        raise InputError("a CBF file needs at least one variable")
    spelling = Spelling()
    names = ConeNames(spelling)
    cones = list(_cones(problem, names))
    if qics is None:
        qics = any(cone.name.rpartition(":")[2] in OWN_CONES for _, cone in cones)
    sets = [_stated(block, cone, spelling, qics) for block, cone in cones]
    placed, zero = layout(problem, sets, is_qics=qics), equalities(problem)
    scalars = [own for own in placed.rows if own.cone.name != MATRIX]
    if zero.height:
        scalars.append(Stated(CbfCone("L=", zero.height), 1, zero, "the equalities"))
    inequalities = [own for own in placed.rows if own.cone.name == MATRIX]

    cost = AffineRows.of(Triplets.from_dense(problem.c[None]), None)
    coordinates = _Coordinates(spelling, sum(size for _, size in placed.variables), placed.matrices)
    of_matrices, of_scalars, _ = coordinates.of_rows(
        [Stated(CbfCone("F", 1), 1, cost, "the objective")], 1
    )
    F, A, b = coordinates.of_rows(scalars, -1 if qics else 1)
    H, D = coordinates.of_matrices(inequalities)
    rows = [(own.cone.name, own.cone.size) for own in scalars for _ in range(own.count)]
    offset = spelling.text(as_given(problem.offset), "the offset")
    sections = [
        [MARKS[qics], "VER", str(4 if qics else max([1, *(own.cone.version for own in sets)]))],
        *names.sections(),
        ["OBJSENSE", "MAX" if problem.maximize else "MIN"],
        _counted("PSDVAR", _orders(placed.matrices)),
        _cone_list("VAR", placed.variables),
        _counted("PSDCON", _orders(inequalities)),
        _cone_list("CON", rows),
        _counted("OBJFCOORD", [line.partition(" ")[2] for line in of_matrices]),
        _counted("OBJACOORD", [line.partition(" ")[2] for line in of_scalars], is_needed=qics),
        ["OBJBCOORD", offset] if problem.offset else [],
        _counted("FCOORD", F),
        _counted("ACOORD", A, is_needed=bool(rows) and (qics or not F)),
        _counted("BCOORD", b, is_needed=bool(rows) and qics),
        _counted("HCOORD", H, is_needed=bool(inequalities)),
        _counted("DCOORD", D),
    ]
    spelling.close()
    return "\n".join("\n".join([*section, ""]) for section in sections if section)


def _cones(problem: Problem, names: ConeNames) -> Iterator[tuple[SetRows, CbfCone]]:
    known: dict[int, tuple[SetRows, CbfCone | None]] = {}
    for block in blocks_of(problem):
        # The block is kept too, so that no other barrier takes over its id.
        if id(block.barrier) not in known:
            known[id(block.barrier)] = block, names.cone(block.barrier)
        if (cone := known[id(block.barrier)][1]) is None:
            raise block.refusal("CBF has no such cone")
        block.require_size(cone.size)
        yield block, cone


def _stated(block: SetRows, cone: CbfCone, spelling: Spelling, is_qics: bool) -> Stated:
    rows, barrier = block.rows, block.barrier
    if "VEC" in cone.name:
        # Readers differ on the order of SVECPSD, and QICS knows no PSDCON.
        cone = CbfCone(MATRIX, cone.size) if cone.name == "SVECPSD" and not is_qics else cone
        parts: Any = getattr(barrier, "parts", ())
        rows = block.rescaled(parts, spelling, scaled=cone.name != MATRIX)
    if cone.name == "L-" and is_qics:
        cone, rows = CbfCone("L+", cone.size), rows.times(-1)
    if cone.places is not None:
        own = rows.rows % cone.size
        rows = attrs.evolve(rows, rows=rows.rows - own + cone.places[own])
    return Stated(cone, block.count, rows, block.place)


@attrs.frozen(eq=False)
class _Coordinates:
    """Makes the lines of the sections of coordinates."""

    spelling: Spelling
    scalars: int
    matrices: Sequence[Stated]
    """The variables that follow the scalar ones."""

    def of_rows(self, sets: Sequence[Stated], sign: int) -> tuple[list[str], list[str], list[str]]:
        """Of matrix variables, of scalar ones, and of the constants, which get this sign."""
        rows = AffineRows.stack([own.rows for own in sets])
        in_matrix, is_constant = rows.columns >= self.scalars, rows.columns < 0
        matrix, i, j = _entries(self.matrices, rows.columns[in_matrix] - self.scalars)
        factors = np.where(is_constant, sign, 1.0)
        # An inner product of symmetric matrices counts both triangles.
        factors[in_matrix] = np.where(i == j, 1, 0.5)
        texts, is_scalar = self._texts(sets, rows.times(factors)), ~(in_matrix | is_constant)
        return (
            table(rows.rows[in_matrix], matrix, i, j, texts[in_matrix]),
            table(rows.rows[is_scalar], rows.columns[is_scalar], texts[is_scalar]),
            table(rows.rows[is_constant], texts[is_constant]),
        )

    def of_matrices(self, sets: Sequence[Stated]) -> tuple[list[str], list[str]]:
        """Of the variables in matrix inequalities, and of the constants."""
        rows = AffineRows.stack([own.rows for own in sets])
        (matrix, i, j), texts, fixed = (
            _entries(sets, rows.rows),
            self._texts(sets, rows),
            rows.columns < 0,
        )
        linear = table(*(own[~fixed] for own in (matrix, rows.columns, i, j, texts)))
        return linear, table(*(own[fixed] for own in (matrix, i, j, texts)))

    def _texts(self, sets: Sequence[Stated], stacked: AffineRows) -> Array:
        parts = np.split(stacked.values, np.cumsum([len(own.rows.rows) for own in sets], dtype=int))
        pairs = zip(parts, sets, strict=False)
        return np.array(
            [text for part, own in pairs for text in self.spelling.texts(part, own.place)],
            dtype=object,
        )


def _entries(matrices: Sequence[Stated], coordinates: Array) -> tuple[Array, Array, Array]:
    """The matrix, and the row and column in its lower triangle, of coordinates of them all."""
    orders = np.array(_orders(matrices), dtype=int)
    sizes = orders * (orders + 1) // 2
    owners = np.searchsorted(sizes.cumsum(), coordinates, side="right")
    # A triangle begins with all the smaller ones.
    low, high, _ = Triangle(int(orders.max(initial=1))).entries
    within = coordinates - (sizes.cumsum() - sizes)[owners]
    return owners, high[within], low[within]


def _orders(matrices: Sequence[Stated]) -> list[int]:
    return [math.isqrt(2 * own.cone.size) for own in matrices for _ in range(own.count)]


def _cone_list(section: str, cones: Sequence[tuple[str, int]]) -> list[str]:
    header = f"{sum(size for _, size in cones)} {len(cones)}"
    return [section, header, *(f"{name} {size}" for name, size in cones)] if cones else []


def _counted(section: str, lines: Sequence[object], *, is_needed: bool = False) -> list[str]:
    return [section, str(len(lines)), *map(str, lines)] if lines or is_needed else []

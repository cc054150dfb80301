"""MPS in free format. With short names and numbers, the fields lie in the fixed columns too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np

from gradipm import Array, InputError, Problem
from gradipm_barriers import Nonnegative
from gradipm_formats.mps.names import INFINITE
from gradipm_formats.writers.mps_names import distinct_names
from gradipm_formats.writers.numbers import Spelling, as_given, times
from gradipm_formats.writers.rows import AffineRows, blocks_of, equalities, is_orthant, limits


@attrs.frozen(eq=False)
class _Row:
    kind: str
    name: str | None
    entries: list[tuple[int, str]]
    """Columns and values."""
    side: str
    width: str | None = None
    """Of a range."""


def write(problem: Problem) -> str:
    spelling = Spelling()
    rows = _rows(problem, spelling)
    given = problem.variable_names or [f"x{k}" for k in range(problem.variables)]
    columns = distinct_names(given, starts_lines=True)
    *names, objective = _row_names(rows)
    taken = [*names, objective, *columns]
    rhs, ranges, bounds = distinct_names(["RHS", "RNG", "BND"], taken=taken)

    lines = ["NAME          PROBLEM", *(["OBJSENSE", "    MAX"] if problem.maximize else [])]
    lines += ["ROWS", _line("N", objective)]
    lines += [_line(row.kind, name) for row, name in zip(rows, names, strict=True)]
    in_column: list[list[tuple[str, str]]] = [[] for _ in columns]
    for k, row in enumerate(rows):
        for index, value in row.entries:
            in_column[index].append((names[k], value))
    lines.append("COLUMNS")
    costs = spelling.texts(problem.c, "the objective")
    for column, cost, entries in zip(columns, costs, in_column, strict=True):
        # A column must be declared, even if nothing uses it.
        first = [(objective, cost)] if cost != "0" or not entries else []
        lines += [_line("", column, *entry) for entry in first + entries]

    constant = _finite(spelling.text(as_given(-problem.offset), "the offset"), "the offset")
    sides = [(objective, constant), *((names[k], row.side) for k, row in enumerate(rows))]
    lines += ["RHS", *(_line("", rhs, *side) for side in sides if side[1] != "0")]
    optional = {
        "RANGES": [
            _line("", ranges, names[k], row.width) for k, row in enumerate(rows) if row.width
        ],
        "BOUNDS": [
            _line(kind, bounds, *rest) for kind, *rest in _bounds(problem, columns, spelling)
        ],
        "QUADOBJ": [_line("", *entry) for entry in _quadratic(problem, columns, spelling)],
    }
    for section, own in optional.items():
        lines += [section, *own] if own else []
    spelling.close()
    return "\n".join([*lines, "ENDATA", ""])


def _row_names(rows: Sequence[_Row]) -> list[str]:
    """With the objective's last. Those that the user chose have the first pick."""
    chosen = distinct_names([row.name for row in rows if row.name is not None])
    wishes = [f"r{k}" for k, row in enumerate(rows) if row.name is None]
    own, made = iter(chosen), iter(distinct_names([*wishes, "COST"], taken=chosen))
    return [next(made if row.name is None else own) for row in rows] + list(made)


def _line(kind: str, *words: str) -> str:
    return f" {kind:<2} {'  '.join(word.ljust(8) for word in words)}".rstrip()


def _finite(text: str, place: str) -> str:
    if abs(float(text)) >= INFINITE:
        raise InputError(
            f"{place} has the constant {Decimal(text):.3g}, but MPS takes {INFINITE:g} or more as "
            "infinite; rescale it, or leave it out"
        )
    return text


def _rows(problem: Problem, spelling: Spelling) -> list[_Row]:
    sided: dict[str, list[_Row]] = {"G": [], "L": []}
    for block in blocks_of(problem):
        if not is_orthant(block.barrier):
            raise block.refusal("MPS holds only linear constraints; CBF holds most cones")
        kind = "G" if type(block.barrier) is Nonnegative else "L"
        sided[kind] += _each_row(kind, block.rows, block.names, block.place, spelling)
    equal = _each_row("E", equalities(problem), problem.equality_names, "the equalities", spelling)
    return [*_with_ranges(sided["G"], sided["L"], spelling), *equal]


def _each_row(
    kind: str, rows: AffineRows, names: Sequence[str] | None, place: str, spelling: Spelling
) -> list[_Row]:
    entries: list[list[tuple[int, str]]] = [[] for _ in range(rows.height)]
    sides = ["0"] * rows.height
    texts = spelling.texts(times(rows.values, np.where(rows.columns < 0, -1, 1)), place)
    for row, column, text in zip(rows.rows.tolist(), rows.columns.tolist(), texts, strict=True):
        if column < 0:
            sides[row] = _finite(text, place)
        else:
            entries[row].append((column, text))
    return [
        _Row(kind, names[k] if names else None, entries[k], sides[k]) for k in range(rows.height)
    ]


def _with_ranges(lower: list[_Row], upper: list[_Row], spelling: Spelling) -> Iterator[_Row]:
    """Two rows of one name that limit the same sum become one. Each kind keeps its order."""
    places, done = {row.name: k for k, row in enumerate(upper) if row.name is not None}, 0
    for row in lower:
        k = places.get(row.name or "", -1)
        if k >= done and upper[k].entries == row.entries:
            width = Fraction(Decimal(upper[k].side)) - Fraction(Decimal(row.side))
            if width > 0 and float(width) < INFINITE:
                yield from upper[done:k]
                # Readers find the other side in floats, which would lose the smaller one.
                row = min(row, upper[k], key=lambda own: abs(float(own.side)))
                row, done = attrs.evolve(row, width=spelling.text(width, "a range")), k + 1
        yield row
    yield from upper[done:]


def _bounds(
    problem: Problem, columns: Sequence[str], spelling: Spelling
) -> Iterator[tuple[str, ...]]:
    """Those that differ from MPS's default, which is from 0 to infinity."""
    lowers, uppers = (own.tolist() for own in limits(problem))
    for column, lower, upper in zip(columns, lowers, uppers, strict=True):
        values = {"FX": lower} if lower == upper else {"LO": lower, "UP": upper}
        if lower == -math.inf:
            yield ("FR" if upper == math.inf else "MI"), column
        elif lower == 0 < upper:
            del values["LO"]
        place = f"a bound of {column!r}"
        for kind, value in values.items():
            if abs(value) != math.inf:
                yield kind, column, _finite(spelling.text(value, place), place)


def _quadratic(
    problem: Problem, columns: Sequence[str], spelling: Spelling
) -> Iterator[tuple[str, ...]]:
    if (P := problem.P) is not None:
        upper: Array = np.flatnonzero(P.rows <= P.columns)
        texts = spelling.texts(P.values[upper], "P")
        for i, j, text in zip(
            P.rows[upper].tolist(), P.columns[upper].tolist(), texts, strict=True
        ):
            yield columns[i], columns[j], text

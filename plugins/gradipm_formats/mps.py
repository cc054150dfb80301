"""The MPS format for linear programs. docs/file-formats.md lists the conventions."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import attrs

from gradipm import InputError, Problem
from gradipm_formats.linear_program import Bound, LinearProgram
from gradipm_formats.mps_fields import needs_fixed_format, records
from gradipm_formats.source import Source, is_number

_INFINITE = 10**20
_SENSES = {
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE"), False),
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), True),
}
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


def read(path: Path, *, relax: bool) -> Problem:
    source = Source(path)
    failures = []
    # Short free-format lines can fall within the fixed columns by chance.
    for fixed in (True, False) if needs_fixed_format(source) else (False,):
        try:
            return _Parser(source, relax).parse(fixed)
        except InputError as error:
            failures.append((source.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]


@attrs.define
class _Parser:
    source: Source
    relax: bool
    program: LinearProgram = attrs.field(factory=LinearProgram)
    kinds: dict[str, str] = attrs.field(factory=dict)
    objective: str | None = None
    column: str | None = None
    in_integers: bool = False
    integers: set[str] = attrs.field(factory=set)
    right_sides: dict[str, Bound] = attrs.field(factory=lambda: defaultdict(Fraction))
    ranges: dict[str, Bound] = attrs.field(factory=dict)
    set_names: dict[str, str] = attrs.field(factory=dict)
    upper_lines: dict[str, int] = attrs.field(factory=dict)

    def parse(self, fixed: bool) -> Problem:
        readers = {
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._right_side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
        }
        for section, fields in records(self.source, fixed=fixed):
            readers[section](fields)
        self._finish_rows()
        self._finish_bounds()
        return self.program.problem()

    def _stray(self, fields: list[str]) -> None:
        if len(fields) > 1:
            raise self.source.error(f"expected ROWS, not {fields[0][:40]!r}")

    def _sense(self, fields: list[str]) -> None:
        if fields[0].upper() not in _SENSES:
            raise self.source.error(f"OBJSENSE must be MIN or MAX, not {fields[0]!r}")
        self.program.maximize = _SENSES[fields[0].upper()]

    def _objective_name(self, fields: list[str]) -> None:
        if self.program.cost:
            raise self.source.error("OBJNAME must come before COLUMNS")
        self.objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        if len(fields) < 2 or (fields[2:] and fields[2][0] not in "$*"):
            raise self.source.error("a row needs a type and a name, and nothing more")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "E", "L", "G"):
            raise self.source.error(f"the row type must be N, E, L or G, not {fields[0]!r}")
        if name in self.kinds:
            raise self.source.error(f"the row {name!r} is declared twice")
        self.kinds[name] = kind
        if kind == "N" and self.objective is None:
            self.objective = name

    def _column(self, fields: list[str]) -> None:
        if any(field.strip("'\"").upper() == "MARKER" for field in fields[:-1]) and (
            not is_number(fields[-1]) and "MARKER" not in self.kinds
        ):
            self._marker(fields[-1].strip("'\"").upper())
            return
        name, pairs = self._name_and_pairs(fields)
        column = self.column = name or self.column
        if column is None:
            raise self.source.error("the entry has no column name")
        self.program.cost.setdefault(column, Fraction(0))
        if self.in_integers:
            self.integers.add(column)
        for row, token in pairs:
            value = self.source.number(token, f"the entry of {column!r} in row {row!r}")
            if row == self.objective:
                self.program.cost[column] += value
            elif self.kinds[row] != "N":
                self.program.entries[row].append((column, value))

    def _marker(self, kind: str) -> None:
        if kind not in ("INTORG", "INTEND"):
            raise self.source.error(f"the marker {kind} cannot be represented")
        if not self.relax:
            raise self.source.refuse_integers(f"the marker {kind}")
        self.in_integers = kind == "INTORG"

    def _right_side(self, fields: list[str]) -> None:
        for row, value in self._row_values("RHS", fields):
            self.right_sides[row] += value

    def _range(self, fields: list[str]) -> None:
        for row, value in self._row_values("RANGES", fields):
            if self.ranges.setdefault(row, value) != value:
                raise self.source.error(f"the row {row!r} has two different ranges")

    def _row_values(self, section: str, fields: list[str]) -> Iterator[tuple[str, Bound]]:
        name, pairs = self._name_and_pairs(fields)
        self._check_set(section, name)
        for row, token in pairs:
            yield row, self._limit(token, f"the {section} entry of row {row!r}")

    def _name_and_pairs(self, fields: list[str]) -> tuple[str | None, list[tuple[str, str]]]:
        """The leading name, which may be left blank, and the (row, value) pairs after it."""
        for index, field in enumerate(fields[2:], 2):
            if field[0] in "$*" and field not in self.kinds:
                fields = fields[:index]
                break
        name, rest = (fields[0], fields[1:]) if len(fields) % 2 else (None, fields)
        if not rest or (name is None and not is_number(rest[1]) and rest[1] in self.kinds):
            raise self.source.error("expected a name, then pairs of a row and a value")
        for row in rest[::2]:
            if row not in self.kinds:
                raise self.source.error(f"the row {row!r} is not declared in ROWS")
        return name, list(zip(rest[::2], rest[1::2], strict=True))

    def _check_set(self, section: str, name: str | None) -> None:
        if name is not None and self.set_names.setdefault(section, name) != name:
            raise self.source.error(
                f"{section} has two sets, {self.set_names[section]!r} and {name!r}. Solvers differ "
                "on whether they use the first or all; keep one, or give both one name"
            )

    def _limit(self, token: str, what: str) -> Bound:
        if token.lower().lstrip("+-") in ("inf", "infinity"):
            return -math.inf if token[0] == "-" else math.inf
        value = self.source.number(token, what)
        return value if abs(value) < _INFINITE else math.inf * (1 if value > 0 else -1)

    def _bound(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise self.source.error(f"the semi-continuous bound {kind} cannot be represented")
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            raise self.source.error(f"unknown bound type {fields[0]!r}")
        if kind in ("LI", "UI", "BV") and not self.relax:
            raise self.source.refuse_integers(f"the bound {kind}")
        column, value = self._bound_operands(kind, fields[1:])
        lower = {"LO": value, "LI": value, "FX": value, "BV": Fraction(0)}
        upper = {"UP": value, "UI": value, "FX": value, "BV": Fraction(1)}
        lower |= dict.fromkeys(("FR", "MI"), -math.inf)
        upper |= dict.fromkeys(("FR", "PL"), math.inf)
        if lower.get(kind) == math.inf or upper.get(kind) == -math.inf:
            raise self.source.error(f"no number satisfies the {kind} bound of {column!r}")
        if kind in lower:
            self.program.lower[column] = lower[kind]
        if kind in upper:
            self.program.upper[column], self.upper_lines[column] = upper[kind], self.source.line

    def _bound_operands(self, kind: str, fields: list[str]) -> tuple[str, Bound]:
        columns = self.program.cost
        for index, field in enumerate(fields[1:], 1):
            if field[0] in "$*" and field not in columns:
                fields = fields[:index]
                break
        if kind in _BOUNDS_WITHOUT_VALUE:
            # Some writers add a value, which means nothing.
            has_value = len(fields) == 3 or (len(fields) == 2 and fields[1] not in columns)
            fields = [*(fields[:-1] if has_value and is_number(fields[-1]) else fields), "0"]
        if len(fields) not in (2, 3):
            raise self.source.error(f"a {kind} bound needs a set name, a column and a value")
        *name, column, token = fields
        if column not in columns:
            cause = "has no value" if token in columns else f"names the unknown column {column!r}"
            raise self.source.error(f"the {kind} bound {cause}")
        self._check_set("BOUNDS", name[0] if name else None)
        return column, self._limit(token, f"the {kind} bound of {column!r}")

    def _finish_rows(self) -> None:
        if self.objective is not None and self.kinds.get(self.objective) != "N":
            raise self.source.error(f"OBJNAME names {self.objective!r}, which is not an N row")
        for row, kind in self.kinds.items():
            side, width = self.right_sides[row], self.ranges.get(row)
            if row == self.objective and isinstance(side, Fraction):
                self.program.offset = -side
            elif kind != "N" or row == self.objective:
                low, high = _row_limits(kind, side, width)
                if not (low < math.inf and high > -math.inf):
                    raise self.source.error(f"no number satisfies the infinite RHS of row {row!r}")
                self.program.rows[row] = low, high

    def _finish_bounds(self) -> None:
        lower, upper = self.program.lower, self.program.upper
        for column in self.integers - lower.keys() - upper.keys():
            upper[column] = Fraction(1)
        for column, value in upper.items():
            if value < 0 and column not in lower:
                raise self.source.error(
                    f"{column!r} has a negative upper bound and no lower one. Solvers differ on "
                    "whether that is then 0 or -infinity; add an LO or an MI bound",
                    self.upper_lines[column],
                )


def _row_limits(kind: str, side: Bound, width: Bound | None) -> tuple[Bound, Bound]:
    if kind == "E":
        other = side + (width or 0)
        return min(side, other), max(side, other)
    reach = math.inf if width is None else max(width, -width)
    return (side, side + reach) if kind == "G" else (side - reach, side)

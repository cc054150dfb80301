"""The BOUNDS section of an MPS file."""

import math
from itertools import repeat

import attrs
import numpy as np

from gradipm import Array
from gradipm.exact import Decimals
from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines, Words
from gradipm_formats.mps.names import Names, are_numbers, filled, limits, without_remarks

_GIVEN = math.nan
# For each type: what it makes the lower and the upper bound, and whether it declares an integer.
_TYPES: dict[bytes, tuple[float | None, float | None, bool]] = {
    b"LO": (_GIVEN, None, False),
    b"UP": (None, _GIVEN, False),
    b"FX": (_GIVEN, _GIVEN, False),
    b"FR": (-math.inf, math.inf, False),
    b"MI": (-math.inf, None, False),
    b"PL": (None, math.inf, False),
    b"LI": (_GIVEN, None, True),
    b"UI": (None, _GIVEN, True),
    b"BV": (0, 1, True),
}
_INDEX = {name: index for index, name in enumerate(_TYPES)}
_SETS = np.array([[side is not None for side in sides] for *sides, _ in _TYPES.values()])
_CONSTANTS = np.array([[side or 0 for side in sides] for *sides, _ in _TYPES.values()])
_HAS_VALUE = np.isnan(_CONSTANTS).any(axis=1)
_IS_INTEGER = np.array([is_integer for *_, is_integer in _TYPES.values()])


@attrs.define
class Bounds:
    names: Names
    relax: bool
    omits_columns: bool
    """Whether the file's writer is known to leave columns without entries out of COLUMNS."""
    parts: list[MatrixEntries] = attrs.field(factory=list)
    """Row 0 holds lower bounds, and row 1 upper ones."""

    def read(self, lines: Lines) -> None:
        lines = without_remarks(lines, self.names.columns)
        spelled = lines.field(0)
        types = self._types(spelled)
        has_value = _HAS_VALUE[types]
        # Between the type and the value stand the set, if it is named, and the column.
        between = lines.counts - 1 - (has_value | self._has_idle_value(lines, ~has_value))
        spelled.refuse(
            (between < 1) | (between > 2),
            lambda k: f"a {spelled.word(k)} bound needs a set name, a column and a value",
        )
        named, given = lines.field(between), np.flatnonzero(has_value)
        words = lines[given].field(between[given] + 1)
        columns = self._columns(spelled, named, words, given)
        self.names.check_set("BOUNDS", lines[between == 2].field(1))

        def what(index: int) -> str:
            return f"the {spelled.word(index)} bound of {named.word(index)!r}"

        values = limits(words, lambda k: what(given[k]))
        for side, impossible in enumerate((math.inf, -math.inf)):
            bounds = Decimals.of(_CONSTANTS[types, side]).replaced(given, values)
            is_set = _SETS[types, side]
            is_empty = is_set & (bounds.rounded == impossible)
            spelled.refuse(is_empty, lambda k: f"no number satisfies {what(k)}")
            self.parts.append(
                MatrixEntries(np.full(len(lines), side), columns, bounds, spelled.lines)[is_set]
            )

    def _types(self, spelled: Words) -> Array:
        names = map(bytes.upper, spelled.spellings())
        types = np.fromiter(map(_INDEX.get, names, repeat(-1)), np.intp, len(spelled))
        spelled.refuse(types < 0, lambda k: _unknown_type(spelled.word(k)))
        if not self.relax and len(integers := spelled[_IS_INTEGER[types]]):
            self.names.source.line = int(integers.lines[0])
            raise self.names.source.refuse_integers(f"the bound {integers.word(0).upper()}")
        return types

    def _has_idle_value(self, lines: Lines, needs_none: Array) -> Array:
        """Some writers add a value, which means nothing, to a type that needs none."""
        is_idle, known = needs_none & (lines.counts == 4), self.names.columns
        short = np.flatnonzero(needs_none & (lines.counts == 3))
        second, third = (lines[short].field(place).look_up(known) for place in (1, 2))
        is_idle[short] = (second >= 0) & (third < 0)
        suspects = lines[is_idle]
        is_idle[is_idle.copy()] = are_numbers(suspects.field(suspects.counts - 1))
        has_idle_value: Array = is_idle
        return has_idle_value

    def _columns(self, spelled: Words, named: Words, values: Words, given: Array) -> Array:
        known = self.names.columns
        columns = named.look_up(known)
        is_new = columns < 0
        suspects = values[is_new[given]]
        suspects.refuse(
            suspects.look_up(known) >= 0,
            lambda k: f"the {spelled.word(given[is_new[given]][k])} bound has no value",
        )
        # With a space, it is more likely a free-format line that falls within the fixed columns.
        new = named[is_new]
        new.refuse(
            np.array([b" " in name for name in new.spellings()], dtype=bool),
            lambda k: f"the bound names the unknown column {new.word(k)!r}",
        )
        if not self.omits_columns:
            named.doubt(
                "column only in BOUNDS",
                is_new,
                lambda k: (
                    f"the unknown column {named.word(k)!r} is added as a variable that nothing "
                    "uses; CPLEX refuses it. If it is misspelt, a bound is lost"
                ),
            )
        columns[is_new] = new.enter(known)
        return columns

    def finish(self, integers: Array) -> tuple[Decimals, Decimals]:
        """The lower and upper bounds. `integers` are the columns between integer markers."""
        entries, width = MatrixEntries.join(self.parts), len(self.names.columns)
        self.parts.clear()
        again, before = entries.repeats()
        self._doubt_changes(entries[again], entries[before])
        if len(before):
            entries = entries[np.delete(np.arange(len(entries)), before)]
        lower, upper = entries[entries.rows == 0], entries[entries.rows == 1]
        negative = upper[(upper.values.signs < 0) & ~np.isin(upper.columns, lower.columns)]
        if len(negative):
            raise self.names.source.error(
                f"{self.names.column(negative.columns[0])} has a negative upper bound and no lower "
                "one. Solvers differ on whether that is then 0 or -infinity; add an LO or an MI "
                "bound",
                int(negative.lines[0]),
            )
        binary = np.setdiff1d(integers, entries.columns)
        ceilings = filled(math.inf, width).replaced(binary, filled(1, len(binary)))
        return (
            filled(0, width).replaced(lower.columns, lower.values),
            ceilings.replaced(upper.columns, upper.values),
        )

    def _doubt_changes(self, again: MatrixEntries, before: MatrixEntries) -> None:
        changed = np.flatnonzero(~again.values.equals(before.values))
        if len(changed):
            k = changed[again.lines[changed].argmin()]
            self.names.source.doubt(
                "repeated bound",
                f"this {('lower', 'upper')[again.rows[k]]} bound of "
                f"{self.names.column(again.columns[k])} replaces that of line {before.lines[k]}; "
                "HiGHS and Gurobi keep the first",
                int(again.lines[k]),
                len(np.unique(again.lines[changed])),
            )


def _unknown_type(word: str) -> str:
    if word.upper() in ("SC", "SI"):
        return f"the semi-continuous bound {word.upper()} cannot be represented"
    return f"unknown bound type {word!r}"

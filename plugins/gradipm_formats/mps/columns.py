"""The COLUMNS section of an MPS file."""

import attrs
import numpy as np

from gradipm import Array
from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines
from gradipm_formats.mps.names import Names, pairs
from gradipm_formats.source import is_number


@attrs.define
class Columns:
    names: Names
    relax: bool
    parts: list[MatrixEntries] = attrs.field(factory=list)
    integers: list[Array] = attrs.field(factory=lambda: [np.zeros(0, np.int32)])
    """The columns between integer markers."""
    current: int = -1
    in_integers: bool = False

    def read(self, lines: Lines) -> None:
        lines, is_integer = self._without_markers(lines)
        if not len(lines):
            return
        found = pairs(lines, self.names.rows, "row", "ROWS")
        # A line without a name continues the column before it.
        named = np.append(np.int32(self.current), found.names.enter(self.names.columns))
        columns = named[found.is_named.cumsum()]
        lines.field(0).refuse(columns < 0, "the entry has no column name")
        self.current = int(columns[-1])
        self.integers.append(columns[is_integer])
        starts = lines.field(0)

        def what(k: int) -> str:
            owner = found.owners[k]
            column = f" of {starts.word(owner)!r}" if found.is_named[owner] else ""
            return f"the entry{column} in row {found.keys.word(k)!r}"

        values = found.values.numbers(what)
        self.parts.append(
            MatrixEntries(found.indices, columns[found.owners], values, found.keys.lines)
        )

    def _without_markers(self, lines: Lines) -> tuple[Lines, Array]:
        """The other lines, and which of them lie between integer markers."""
        is_marker, states = np.zeros(len(lines), dtype=bool), [self.in_integers]
        is_possible = ~lines.field(lines.counts - 1).begin_with(b"0123456789+-.")
        for index in np.flatnonzero(is_possible & (b"MARKER" not in self.names.rows)).tolist():
            *words, last = (word.strip("'\"").upper() for word in lines.visit(index))
            if "MARKER" in words and not is_number(last):
                if last not in ("INTORG", "INTEND"):
                    raise self.names.source.error(f"the marker {last} cannot be represented")
                if not self.relax:
                    raise self.names.source.refuse_integers(f"the marker {last}")
                is_marker[index] = True
                states.append(last == "INTORG")
        self.in_integers = states[-1]
        return lines[~is_marker], np.array(states)[is_marker.cumsum()][~is_marker]

    def finish(self, is_used: Array) -> MatrixEntries:
        """The entries of the rows that are used, sorted and without repeats."""
        entries = MatrixEntries.join(self.parts)
        self.parts.clear()
        if not is_used.all():
            entries = entries[is_used[entries.rows]]
        again, before = entries.repeats()
        if len(again):
            k = again[0]
            self.names.source.doubt(
                "repeated entry",
                f"the entry of {self.names.column(entries.columns[k])} in row "
                f"{self.names.row(entries.rows[k])} is added to that of line "
                f"{entries.lines[before[0]]}; HiGHS and Gurobi keep only one of them",
                int(entries.lines[k]),
                len(again),
            )
        return entries.merged()

"""The sections of a CBF file that list coordinates."""

from collections.abc import Iterable

import numpy as np

from gradipm import Array
from gradipm_formats.conic_program import ConicProgram
from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines
from gradipm_formats.source import Source

# For each section: what its indices count. A matrix's index is followed, last, by a place in it.
SECTIONS = {
    "OBJACOORD": ("VAR",),
    "ACOORD": ("CON", "VAR"),
    "BCOORD": ("CON",),
    "OBJFCOORD": ("PSDVAR",),
    "FCOORD": ("CON", "PSDVAR"),
    "HCOORD": ("PSDCON", "VAR"),
    "DCOORD": ("PSDCON",),
}


class Coordinates:
    """Reads one such section."""

    def __init__(self, section: str, program: ConicProgram) -> None:
        self.section, self.program, self.counted = section, program, SECTIONS[section]
        self.matrices = next((name for name in self.counted if name.startswith("PSD")), None)
        self.width = len(self.counted) + (3 if self.matrices else 1)
        self.blocks = program.blocks(self.matrices or "")
        self.orders = np.sqrt(2 * self.blocks.sizes).astype(np.intp)
        self.counts = [
            len(self.orders) if name == self.matrices else program.size(name)
            for name in self.counted
        ]

    def read(self, source: Source, batches: Iterable[Lines]) -> MatrixEntries:
        entries = MatrixEntries.join([self._entries(lines) for lines in batches])
        again, _ = entries.repeats()
        if len(again):
            line = int(entries.lines[again[0]])
            raise source.error(
                f"{self.section} gives the entry {' '.join(source.words(line)[: self.width - 1])} "
                "twice" + ("; one entry stands for both triangles" if self.matrices else ""),
                line,
            )
        return entries

    def _entries(self, lines: Lines) -> MatrixEntries:
        indices = {
            name: lines.field(place).integers(f"{self.section}: the {name} index", 0, count - 1)
            for place, (name, count) in enumerate(zip(self.counted, self.counts, strict=True))
        }
        words = lines.field(self.width - 1)
        values = words.numbers(f"{self.section}: the value")
        if self.section == "ACOORD" and not self.program.has_bare_integers:
            is_float = np.isin(words.letters(), list(b".e")).any(axis=1)
            self.program.has_bare_integers = not is_float.all()
        if self.matrices:
            matrices = indices[self.matrices]
            low, high = self._places(lines, matrices)
            indices[self.matrices] = self.blocks.starts[matrices] + high * (high + 1) // 2 + low
            if self.matrices == "PSDVAR":
                # An inner product of symmetric matrices counts both triangles.
                values = values.times(np.where(low == high, 1, 2))
        zeros = np.zeros(len(lines), np.int32)
        rows = indices.get("CON", indices.get("PSDCON", zeros))
        columns = indices.get("VAR", indices.get("PSDVAR", zeros))
        return MatrixEntries(rows, columns, values, words.lines)

    def _places(self, lines: Lines, matrices: Array) -> tuple[Array, Array]:
        what, last = f"{self.section}: the matrix index", self.orders[matrices] - 1
        row, column = (lines.field(self.width - back).integers(what, 0, last) for back in (3, 2))
        return np.minimum(row, column), np.maximum(row, column)

"""The quadratic objective of an MPS file."""

import attrs
import numpy as np

from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines
from gradipm_formats.mps.names import Names, declared, pairs
from gradipm_formats.mps.sections import Heading


@attrs.define
class Quadratic:
    names: Names
    heading: Heading
    parts: list[MatrixEntries] = attrs.field(factory=list)

    def read(self, lines: Lines) -> None:
        known = self.names.columns
        found = pairs(lines, known, "column", "COLUMNS")
        lines.field(0).refuse(~found.is_named, "expected two columns and a value")
        rows = declared(found.names, known, "column", "COLUMNS")[found.owners]
        values = found.values.numbers(f"an entry of {self.heading.section}")
        self.parts.append(MatrixEntries(rows, found.indices, values, found.keys.lines))

    def finish(self) -> MatrixEntries:
        """Both triangles. A section that breaks its own rule is refused, since solvers differ."""
        entries, section = MatrixEntries.join(self.parts), self.heading.section
        if section == "QMATRIX":
            self._refuse(entries[entries.repeats()[0]], "is given twice")
            entries = entries[entries.values.is_nonzero]
            self._refuse(
                entries[entries.unmatched(entries.transposed())],
                "differs from its mirror image; QMATRIX holds both triangles, and QUADOBJ one",
            )
            return entries
        ends = entries.rows, entries.columns
        upper = attrs.evolve(entries, rows=np.minimum(*ends), columns=np.maximum(*ends))
        self._refuse(
            entries[upper.repeats()[0]],
            f"is given twice; {section} holds one triangle, and QMATRIX both",
        )
        return MatrixEntries.join([upper, upper[upper.rows != upper.columns].transposed()])

    def _refuse(self, wrong: MatrixEntries, cause: str) -> None:
        if len(wrong):
            first, second = self.names.column(wrong.rows[0]), self.names.column(wrong.columns[0])
            cause = f"the entry of {first} and {second} {cause}"
            raise self.names.source.error(cause, int(wrong.lines[0]))

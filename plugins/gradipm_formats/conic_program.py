"""The contents of a CBF file, and their translation to a Problem.

x holds the scalar variables, then the lower triangle of each matrix variable, row by row.
"""

import math
from fractions import Fraction

import attrs
import numpy as np

from gradipm import Array, Barrier, Problem
from gradipm_formats.entries import Blocks, MatrixEntries, affine

_BOUNDS = {"L+": (0, math.inf), "L-": (-math.inf, 0), "L=": (0, 0)}


@attrs.frozen(unsafe_hash=False)
class FileCone:
    name: str
    size: int
    barrier: Barrier | None
    line: int = attrs.field(eq=False)
    """Where it first occurs."""

    def __hash__(self) -> int:
        # A geometric mean's size says all, and its many weights are slow to hash.
        return hash((self.name, self.size, "MEAN" not in self.name and self.barrier))


@attrs.define
class ConicProgram:
    version: int = 0
    maximize: bool = False
    offset: Fraction = Fraction(0)
    kinds: list[FileCone] = attrs.field(factory=list)
    """The distinct cones."""
    members: dict[str, Array] = attrs.field(factory=dict)
    """For VAR, CON, PSDVAR and PSDCON, the kind of each cone."""
    entries: dict[str, MatrixEntries] = attrs.field(factory=dict)
    """By section. The rows and columns of matrices count from the first of PSDCON or PSDVAR."""
    section_lines: dict[str, int] = attrs.field(factory=dict)
    has_bare_integers: bool = False
    """Whether ACOORD has a value such as 1, where Python would print 1.0."""

    def coordinates(self, section: str) -> MatrixEntries:
        return self.entries.get(section) or MatrixEntries.join([])

    def blocks(self, *sections: str) -> Blocks:
        kinds = np.concatenate([self.members.get(name, np.zeros(0, np.intp)) for name in sections])
        return Blocks(kinds, np.array([cone.size for cone in self.kinds], dtype=np.intp)[kinds])

    def cones_of(self, section: str) -> list[FileCone]:
        return [self.kinds[kind] for kind in self.blocks(section).kinds.tolist()]

    def size(self, *sections: str) -> int:
        return int(self.blocks(*sections).sizes.sum())

    def problem(self) -> Problem:
        variables, rows = self.blocks("VAR", "PSDVAR"), self.blocks("CON", "PSDCON")
        width = self.size("VAR", "PSDVAR")
        objective = self._placed(OBJACOORD=(0, 0), OBJFCOORD=(0, self.size("VAR")))
        entries = self._placed(
            ACOORD=(0, 0),
            FCOORD=(0, self.size("VAR")),
            BCOORD=(0, width),
            HCOORD=(self.size("CON"), 0),
            DCOORD=(self.size("CON"), width),
        )
        self.entries.clear()
        on_rows = [cone.barrier for cone in self.kinds]
        on_variables = [None if cone.name in _BOUNDS else cone.barrier for cone in self.kinds]
        constraints = [
            *rows.constraints(on_rows, self._names("CON"), entries, width),
            *variables.constraints(on_variables, self._names("VAR"), None, width),
        ]
        A, b = affine(*self._equalities(rows, entries, width), width)
        return Problem(
            objective.values.spread(objective.columns, width),
            constraints,
            A=A,
            b=b,
            lower=self._bounds(variables, 0),
            upper=self._bounds(variables, 1),
            offset=self.offset,
            maximize=self.maximize,
        )

    def _placed(self, **corners: tuple[int, int]) -> MatrixEntries:
        """The sections in one matrix, each moved down and to the right."""
        return MatrixEntries.join(
            [
                attrs.evolve(part, rows=part.rows + down, columns=part.columns + right)
                for section, (down, right) in corners.items()
                for part in [self.coordinates(section)]
            ]
        )

    def _names(self, scalars: str) -> list[str]:
        return [
            f"{section} {index}"
            for section in (scalars, f"PSD{scalars}")
            for index in range(len(self.members.get(section, ())))
        ]

    def _equalities(
        self, rows: Blocks, entries: MatrixEntries, width: int
    ) -> tuple[MatrixEntries, int]:
        """The entries of `A x = b`, and its number of rows."""
        is_zero = np.array([cone.name == "L=" for cone in self.kinds], dtype=bool)[rows.kinds]
        entries = entries[is_zero[rows.owners(entries.rows)]]
        skipped = np.where(is_zero, 0, rows.sizes).cumsum()
        moved = attrs.evolve(
            entries,
            rows=entries.rows - skipped[rows.owners(entries.rows)],
            values=entries.values.times(np.where(entries.columns == width, -1, 1)),
        )
        return moved, int(rows.sizes[is_zero].sum())

    def _bounds(self, variables: Blocks, side: int) -> Array:
        limits = [_BOUNDS.get(cone.name, (-math.inf, math.inf))[side] for cone in self.kinds]
        each = np.array(limits, dtype=np.float64)[variables.kinds]
        # One number for all takes no memory, however many variables a header declares.
        return np.array(each[0]) if len(set(each)) == 1 else np.repeat(each, variables.sizes)

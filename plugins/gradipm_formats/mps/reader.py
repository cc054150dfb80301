"""Hands each section of an MPS file to its reader, and puts the program together."""

from pathlib import Path

import numpy as np

from gradipm import Array, InputError, Problem
from gradipm_formats.fields import Lines
from gradipm_formats.mps import sections
from gradipm_formats.mps.bounds import Bounds
from gradipm_formats.mps.columns import Columns
from gradipm_formats.mps.names import Names
from gradipm_formats.mps.preamble import Preamble
from gradipm_formats.mps.program import MpsProgram
from gradipm_formats.mps.quadratic import Quadratic
from gradipm_formats.mps.rows import FREE, Rows
from gradipm_formats.mps.sections import Heading
from gradipm_formats.source import Source, quoted


def read(path: Path, *, relax: bool) -> Problem:
    source = Source(path)
    program = _program(source, relax)
    source.close()
    try:
        return program.problem()
    except InputError as error:
        # Only a quadratic objective can still be refused.
        line = int(program.quadratic.lines.min()) if program.quadratic else None
        raise source.error(str(error), line) from None


def _program(source: Source, relax: bool) -> MpsProgram:
    failures = []
    # Short free-format lines can fall within the fixed columns by chance.
    for fixed in (True, False) if sections.needs_fixed_format(source) else (False,):
        source.doubts.clear()
        try:
            return _MpsParser(source, relax).parse(fixed)
        except InputError as error:
            failures.append((source.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]


class _MpsParser:
    def __init__(self, source: Source, relax: bool) -> None:
        self.source, self.names, self.preamble = source, Names(source), Preamble(source)
        self.rows, self.columns = Rows(self.names), Columns(self.names, relax)
        self.bounds = Bounds(self.names, relax, self.preamble.is_from_or_tools)
        self.quadratic: Quadratic | None = None
        self.has_ended = False

    def parse(self, fixed: bool) -> MpsProgram:
        for heading, lines in sections.records(self.source):
            if lines is None:
                self.source.line = heading.line
                self._open(heading)
            elif not sections.has_fields(heading.section):
                self._read_words(heading.section, lines)
            elif len(lines := sections.fixed_fields(lines) if fixed else lines):
                self._read_fields(heading.section, lines)
        if not fixed:
            # No other reading is left to try, and sorting the entries needs the room.
            self.source.text = b""
        return self._finish()

    def _open(self, heading: Heading) -> None:
        section, words = heading.section, heading.arguments
        self.has_ended |= section == "ENDATA"
        if section == "NAME":
            self.preamble.awaits_name = not words
        elif section in ("OBJSENSE", "OBJNAME") and words:
            self._objective_line(section, words)
        elif section in sections.QUADRATIC:
            self._open_quadratic(heading)
        else:
            self.preamble.skip(words)

    def _open_quadratic(self, heading: Heading) -> None:
        words = heading.arguments
        if words and words[0][0] not in "$*":
            row = self.names.rows.get(" ".join(words).encode())
            if row != self._objective():
                raise self.source.error(
                    f"this {heading.section} section is for {quoted(words[0])}, not the objective; "
                    "gradipm cannot represent quadratic constraints from an MPS file"
                )
        if self.quadratic is not None:
            first = self.quadratic.heading.line
            raise self.source.error(f"a second quadratic objective, after that of line {first}")
        self.quadratic = Quadratic(self.names, heading)

    def _objective_line(self, section: str, words: list[str]) -> None:
        if section == "OBJSENSE":
            self.preamble.sense(words)
        elif self.names.columns:
            raise self.source.error("OBJNAME must come before COLUMNS")
        else:
            self.preamble.objective = " ".join(words).encode()

    def _read_words(self, section: str, lines: Lines) -> None:
        if self.has_ended:
            first = lines.field(0)
            cause = f"the text after ENDATA is ignored, from {quoted(first.word(0))} on"
            self.source.doubt("after the end", cause, int(first.lines[0]), len(lines))
        elif section == "NAME":
            self.preamble.strays(lines)
        else:
            for index in range(len(lines)):
                self._objective_line(section, lines.visit(index))

    def _read_fields(self, section: str, lines: Lines) -> None:
        if section in ("ROWS", "LAZYCONS"):
            self.rows.declare(lines)
        elif section == "COLUMNS":
            self.columns.read(lines)
        elif section in ("RHS", "RANGES"):
            self.rows.read(section, lines)
        elif section == "BOUNDS":
            self.bounds.read(lines)
        elif self.quadratic is not None:
            self.quadratic.read(lines)

    def _objective(self) -> int:
        """Its row, or -1."""
        if (name := self.preamble.objective) is None:
            return self.rows.letters.find(FREE)
        row = self.names.rows.get(name)
        if row is None or self.rows.letters[row] != FREE:
            raise self.source.error(f"OBJNAME names {name.decode()!r}, which is not an N row")
        return row

    def _finish(self) -> MpsProgram:
        objective, names = self._objective(), self.names
        low, high, offset = self.rows.finish(objective, self.preamble.is_from_glpk)
        lower, upper = self.bounds.finish(np.concatenate(self.columns.integers))
        is_used = (self.rows.types != FREE) | (np.arange(len(names.rows)) == objective)
        self._doubt_objective(objective, is_used)
        quadratic = None if self.quadratic is None else self.quadratic.finish()
        entries, spellings = self.columns.finish(is_used), b"\n".join(names.columns)
        # The names are freed before they are made again as text.
        names.columns.clear()
        return MpsProgram(
            entries=entries,
            row_names=np.array([name.decode() for name in names.rows], dtype=object),
            column_names=spellings.decode().split("\n") if spellings else [],
            low=low,
            high=high,
            objective=objective,
            offset=offset,
            maximize=self.preamble.maximize,
            lower=lower,
            upper=upper,
            quadratic=quadratic,
        )

    def _doubt_objective(self, objective: int, is_used: Array) -> None:
        """Further N rows are free rows to every solver, but beside an empty one they look meant."""
        parts = self.columns.parts
        if self.preamble.objective or any((part.rows == objective).any() for part in parts):
            return
        for part in parts:
            if len(free := part[~is_used[part.rows]]):
                cause = (
                    f"the N row {self.names.row(free.rows[0])} is ignored; the objective is the "
                    f"first one, {self.names.row(objective)}, which is empty; OBJNAME picks another"
                )
                self.source.doubt("objective", cause, int(free.lines[0]))
                return

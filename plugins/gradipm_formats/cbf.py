"""The Conic Benchmark Format, versions 1 to 4. docs/file-formats.md lists the conventions."""

from fractions import Fraction
from pathlib import Path

import attrs
import numpy as np

from gradipm import Array, InputError, Problem
from gradipm_barriers import LogDet
from gradipm_formats import cbf_coordinates
from gradipm_formats.cbf_cones import MEAN_CONES, barrier_for
from gradipm_formats.cbf_qics import is_qics
from gradipm_formats.cbf_quantum import QuantumCones
from gradipm_formats.cbf_sections import SectionReader
from gradipm_formats.conic_program import ConicProgram, FileCone
from gradipm_formats.limits import MAX_COORDINATES, MAX_VARIABLES, MAX_WEIGHTS
from gradipm_formats.source import Source

_LIMITS = {"VAR": MAX_VARIABLES, "CON": MAX_COORDINATES}


def read(path: Path, *, relax: bool, qics: bool | None = None) -> Problem:
    """Read a file in the standard's form `A x + b`, or in that of the solver QICS, `A x - b`.

    Unless `qics` says which, the entropy and Hermitian cones tell: they are QICS's own addition.
    """
    source = Source(path)
    program = _CbfParser(source, relax).parse()
    if is_qics(source, program) if qics is None else qics:
        constants = program.coordinates("BCOORD")
        program.entries["BCOORD"] = attrs.evolve(constants, values=constants.values.times(-1))
    source.close()
    return program.problem()


class _CbfParser(SectionReader):
    def __init__(self, source: Source, relax: bool) -> None:
        super().__init__(source)
        self.relax = relax
        self.quantum = QuantumCones(self)
        self.program = ConicProgram()
        self.weights: dict[str, list[list[Fraction]]] = {}
        self.kinds: dict[FileCone, int] = {}
        self.spelled: dict[tuple[bytes, int], int] = {}
        self.room_for_weights = MAX_WEIGHTS

    def parse(self) -> ConicProgram:
        readers = {
            "VER": self._version,
            "OBJSENSE": self._sense,
            "INT": self._integers,
            "OBJBCOORD": self._offset,
            **dict.fromkeys(("POWCONES", "POW*CONES"), self._weights),
            **self.quantum.readers(),
            **dict.fromkeys(("VAR", "CON"), self._cones),
            **dict.fromkeys(("PSDVAR", "PSDCON"), self._orders),
            **dict.fromkeys(cbf_coordinates.SECTIONS, self._coordinates),
        }
        seen = self.program.section_lines
        while fields := self.cursor.line():
            keyword = " ".join(fields).upper()
            if not seen and keyword != "VER":
                raise self.source.error(f"expected VER, not {keyword[:40]!r}; is this a CBF file?")
            if keyword == "CHANGE":
                raise self.source.error("CHANGE starts a second problem; give each its own file")
            if keyword not in readers:
                raise self._unknown_keyword(keyword)
            if keyword in seen:
                raise self.source.error(f"a second {keyword} section")
            self.section, seen[keyword] = keyword, self.source.line
            readers[keyword]()
        self._check_complete(set(seen))
        return self.program

    def _unknown_keyword(self, keyword: str) -> InputError:
        if keyword[0].isalpha():
            return self.source.error(f"the keyword {keyword[:40]!r} is not supported")
        return self.source.error(f"{self.section} has more lines than its header declares")

    def _check_complete(self, seen: set[str]) -> None:
        """The format has no end mark, so a cut between sections shows only as a missing one."""
        needs = [({"OBJSENSE"}, True), ({"VAR", "PSDVAR"}, True)]
        needs.append(({"ACOORD", "FCOORD", "BCOORD"}, self.program.size("CON") > 0))
        needs.append(({"HCOORD", "DCOORD"}, self.program.size("PSDCON") > 0))
        for sections, is_needed in needs:
            if is_needed and not sections & seen:
                names = " or ".join(sorted(sections))
                raise self.source.error(f"the file ends without {names}; is it truncated?")

    def _version(self) -> None:
        self.program.version = self.whole("the version", 1, 4)

    def _sense(self) -> None:
        sense = self.next(1, "MIN or MAX")[0].upper()
        if sense not in ("MIN", "MAX"):
            raise self.source.error(f"OBJSENSE must be MIN or MAX, not {sense!r}")
        self.program.maximize = sense == "MAX"

    def _integers(self) -> None:
        count, variables = self.count(), self.program.size("VAR")
        if count and not self.relax:
            raise self.source.refuse_integers("the INT section")
        for lines in self.lines(count, 1, "a variable"):
            lines.field(0).integers("INT: a variable", 0, variables - 1)

    def _offset(self) -> None:
        self.program.offset = self.source.number(self.next(1, "a number")[0], "OBJBCOORD")

    def _weights(self) -> None:
        count, total = self.header("the number of cones", "of weights", limit=MAX_COORDINATES)
        cones = [
            [self._weight() for _ in range(self.whole("a cone's number of weights", 1, total))]
            for _ in range(count)
        ]
        if (found := sum(map(len, cones))) != total:
            raise self.source.error(f"{self.section} declares {total} weights, but has {found}")
        self.weights[self.section.removesuffix("CONES")] = cones

    def _weight(self) -> Fraction:
        weight = self.source.number(self.next(1, "a weight")[0], "a weight")
        if weight <= 0:
            raise self.source.error("the weights of a power cone must be positive")
        return weight

    def _cones(self) -> None:
        total, count = self.header("the size", "the number of cones", limit=_LIMITS[self.section])
        if total > self._room():
            raise self.source.error(self._too_large())
        members = []
        for lines in self.lines(count, 2, "a cone and its size"):
            sizes = lines.field(1).integers("the cone's size", 0, total)
            names = lines[sizes > 0].field(0)
            spelled = zip(names.spellings(), sizes[sizes > 0].tolist(), strict=True)
            members += list(map(self._spelled_kind, spelled, names.lines.tolist()))
        self.program.members[self.section] = np.array(members, dtype=np.intp)
        if (found := self.program.size(self.section)) != total:
            raise self.source.error(f"{self.section} declares size {total}, but its cones {found}")

    def _spelled_kind(self, spelled: tuple[bytes, int], line: int) -> int:
        if spelled not in self.spelled:
            name, size = spelled[0].decode().upper(), spelled[1]
            self.room_for_weights -= size * (name in MEAN_CONES)
            if self.room_for_weights < 0:
                cause = f"the geometric mean cones exceed the limit of {MAX_WEIGHTS:,} coordinates"
                raise self.source.error(cause, line)
            try:
                barrier = self.quantum.barrier(name, size) or barrier_for(name, size, self.weights)
            except InputError as error:
                raise self.source.error(str(error), line) from None
            # Writers repeat equal weights under new numbers, so the number is no part of a kind.
            self.spelled[spelled] = self._kind(
                FileCone(name.rpartition(":")[2], size, barrier, line)
            )
        return self.spelled[spelled]

    def _kind(self, cone: FileCone) -> int:
        kind = self.kinds.setdefault(cone, len(self.kinds))
        if kind == len(self.program.kinds):
            self.program.kinds.append(cone)
        return kind

    def _orders(self) -> None:
        room, members = self._room(), [np.zeros(0, np.intp)]
        for lines in self.lines(self.count(), 1, "a matrix's order"):
            words = lines.field(0)
            orders = words.integers(f"{self.section}: a matrix's order", 1, MAX_COORDINATES)
            used = (orders * (orders + 1) // 2).cumsum()
            words.refuse(used > room, self._too_large())
            room -= used[-1]
            members.append(self._matrix_kinds(orders))
        self.program.members[self.section] = np.concatenate(members)

    def _room(self) -> int:
        """What the scalars and the matrices so far leave of their joint limit."""
        scalars = self.section.removeprefix("PSD")
        return _LIMITS[scalars] - self.program.size(scalars, f"PSD{scalars}")

    def _too_large(self) -> str:
        scalars = self.section.removeprefix("PSD")
        limit = f"the size limit of {_LIMITS[scalars]:,} coordinates"
        return f"{self.section}: {scalars} and PSD{scalars} together exceed {limit}"

    def _matrix_kinds(self, orders: Array) -> Array:
        distinct, which = np.unique(orders, return_inverse=True)
        line = self.source.line
        cones = [FileCone("PSD", n * (n + 1) // 2, LogDet(n), line) for n in distinct.tolist()]
        kinds: Array = np.array([self._kind(cone) for cone in cones])[which]
        return kinds

    def _coordinates(self) -> None:
        reader = cbf_coordinates.Coordinates(self.section, self.program)
        lines = self.lines(self.count(), reader.width, f"a line of {reader.width} numbers")
        self.program.entries[self.section] = reader.read(self.source, lines)

"""The Conic Benchmark Format, versions 1 to 4. docs/file-formats.md lists the conventions."""

from fractions import Fraction
from pathlib import Path

from gradipm import InputError, Problem
from gradipm_formats.cbf_cones import QICS_CONES, barrier_for, nonnegative_rows
from gradipm_formats.conic_program import Cone, ConicProgram, Coordinates, triangle_size
from gradipm_formats.limits import MAX_COORDINATES, MAX_VARIABLES
from gradipm_formats.source import Source

# For each section of coordinates: what its indices count, and whose matrix entry follows them.
_COORDINATES = {
    "OBJACOORD": (("VAR",), None),
    "ACOORD": (("CON", "VAR"), None),
    "BCOORD": (("CON",), None),
    "OBJFCOORD": (("PSDVAR",), "PSDVAR"),
    "FCOORD": (("CON", "PSDVAR"), "PSDVAR"),
    "HCOORD": (("PSDCON", "VAR"), "PSDCON"),
    "DCOORD": (("PSDCON",), "PSDCON"),
}
_LIMITS = {"VAR": MAX_VARIABLES, "CON": MAX_COORDINATES}


def read(path: Path, *, relax: bool, qics: bool | None = None) -> Problem:
    """Read a file in the standard's form `A x + b`, or in that of the solver QICS, `A x - b`.

    Unless `qics` says which, the entropy and Hermitian cones tell: they are QICS's own addition.
    """
    source = Source(path)
    program = _Parser(source, relax).parse()
    if qics is None:
        qics = any(cone.name in QICS_CONES for cones in program.cones.values() for cone in cones)
        if qics and _fits_only_the_standard(program):
            raise source.error(
                "the sign of BCOORD is ambiguous: these cones come from QICS, whose rows mean "
                "A x - b, but the constants suit the standard's A x + b; name the format "
                "cbf-qics or cbf-standard"
            )
    if qics:
        constants = program.coordinates.get("BCOORD", {})
        program.coordinates["BCOORD"] = {row: -value for row, value in constants.items()}
    return program.problem()


def _fits_only_the_standard(program: ConicProgram) -> bool:
    """Whether `A x - b` has a negative constant at a place where its cone allows none."""
    varying = {
        row for section in ("ACOORD", "FCOORD") for row, *_ in program.coordinates.get(section, ())
    }
    constants, start = program.coordinates.get("BCOORD", {}), 0
    for cone in program.cones["CON"]:
        for row in start + nonnegative_rows(cone.name, cone.barrier):
            if row not in varying and constants.get((row,), 0) > 0:
                return True
        start += cone.size
    return False


class _Parser:
    def __init__(self, source: Source, relax: bool) -> None:
        self.source, self.relax = source, relax
        self.lines = (fields for text in source if (fields := text.partition("#")[0].split()))
        self.program = ConicProgram()
        self.weights: dict[str, list[list[Fraction]]] = {}
        self.section = ""

    def parse(self) -> ConicProgram:
        readers = {
            "VER": self._version,
            "OBJSENSE": self._sense,
            "INT": self._integers,
            "OBJBCOORD": self._offset,
            **dict.fromkeys(("POWCONES", "POW*CONES"), self._weights),
            **dict.fromkeys(("VAR", "CON"), self._cones),
            **dict.fromkeys(("PSDVAR", "PSDCON"), self._orders),
            **dict.fromkeys(_COORDINATES, self._coordinates),
        }
        seen: set[str] = set()
        for fields in self.lines:
            keyword = " ".join(fields).upper()
            if not seen and keyword != "VER":
                raise self.source.error(f"expected VER, not {keyword[:40]!r}; is this a CBF file?")
            if keyword == "CHANGE":
                raise self.source.error("CHANGE starts a second problem; give each its own file")
            if keyword not in readers:
                raise self._unknown_keyword(keyword)
            if keyword in seen:
                raise self.source.error(f"a second {keyword} section")
            seen.add(keyword)
            self.section = keyword
            readers[keyword]()
        self._check_complete(seen)
        return self.program

    def _unknown_keyword(self, keyword: str) -> InputError:
        if keyword[0].isalpha():
            return self.source.error(f"the keyword {keyword[:40]!r} is not supported")
        return self.source.error(f"{self.section} has more lines than its header declares")

    def _check_complete(self, seen: set[str]) -> None:
        """The format has no end mark, so a cut between sections shows only as a missing one."""
        needs = [({"OBJSENSE"}, True), ({"VAR", "PSDVAR"}, True)]
        needs.append(({"ACOORD", "FCOORD", "BCOORD"}, self.program.count("CON") > 0))
        needs.append(({"HCOORD", "DCOORD"}, self.program.count("PSDCON") > 0))
        for sections, is_needed in needs:
            if is_needed and not sections & seen:
                names = " or ".join(sorted(sections))
                raise self.source.error(f"the file ends without {names}; is it truncated?")

    def _next(self, count: int, what: str) -> list[str]:
        fields = next(self.lines, None)
        if fields is None:
            raise self.source.error(f"the file ends in {self.section}; is it truncated?")
        if len(fields) != count:
            found = " ".join(fields)[:40]
            raise self.source.error(f"{self.section}: expected {what}, not {found!r}")
        return fields

    def _whole(self, what: str, low: int, high: int) -> int:
        return self.source.integer(self._next(1, what)[0], f"{self.section}: {what}", low, high)

    def _count(self) -> int:
        return self._whole("the number of lines", 0, MAX_COORDINATES)

    def _header(self, *meanings: str, limit: int) -> list[int]:
        fields = self._next(len(meanings), " and ".join(meanings))
        return [
            self.source.integer(field, f"{self.section}: {meaning}", 0, limit)
            for field, meaning in zip(fields, meanings, strict=True)
        ]

    def _version(self) -> None:
        self._whole("the version", 1, 4)

    def _sense(self) -> None:
        sense = self._next(1, "MIN or MAX")[0].upper()
        if sense not in ("MIN", "MAX"):
            raise self.source.error(f"OBJSENSE must be MIN or MAX, not {sense!r}")
        self.program.maximize = sense == "MAX"

    def _integers(self) -> None:
        count, variables = self._count(), self.program.count("VAR")
        if count and not self.relax:
            raise self.source.refuse_integers("the INT section")
        for _ in range(count):
            self._whole("a variable", 0, variables - 1)

    def _offset(self) -> None:
        self.program.offset = self.source.number(self._next(1, "a number")[0], "OBJBCOORD")

    def _weights(self) -> None:
        count, total = self._header("the number of cones", "of weights", limit=MAX_COORDINATES)
        cones = [
            [self._weight() for _ in range(self._whole("a cone's number of weights", 1, total))]
            for _ in range(count)
        ]
        if (found := sum(map(len, cones))) != total:
            raise self.source.error(f"{self.section} declares {total} weights, but has {found}")
        self.weights[self.section.removesuffix("CONES")] = cones

    def _weight(self) -> Fraction:
        weight = self.source.number(self._next(1, "a weight")[0], "a weight")
        if weight <= 0:
            raise self.source.error("the weights of a power cone must be positive")
        return weight

    def _cones(self) -> None:
        total, count = self._header("the size", "the number of cones", limit=_LIMITS[self.section])
        for _ in range(count):
            name, token = self._next(2, "a cone and its size")
            name, size = name.upper(), self.source.integer(token, "the cone's size", 0, total)
            try:
                if size:
                    cone = Cone(name, size, barrier_for(name, size, self.weights))
                    self.program.cones[self.section].append(cone)
            except InputError as error:
                raise self.source.error(str(error)) from None
        if (found := self.program.count(self.section)) != total:
            raise self.source.error(f"{self.section} declares size {total}, but its cones {found}")

    def _orders(self) -> None:
        room = _LIMITS[self.section.removeprefix("PSD")]
        for _ in range(self._count()):
            order = self._whole("a matrix's order", 1, MAX_COORDINATES)
            if (room := room - triangle_size(order)) < 0:
                raise self.source.error(f"{self.section}: the matrices exceed the size limit")
            self.program.orders[self.section].append(order)

    def _coordinates(self) -> None:
        counted, matrices = _COORDINATES[self.section]
        ranges = [
            (f"{self.section}: the {name} index", self.program.count(name)) for name in counted
        ]
        width = len(counted) + (3 if matrices else 1)
        entries: Coordinates = {}
        for _ in range(self._count()):
            *tokens, value = self._next(width, f"a line of {width} numbers")
            key = [
                self.source.integer(token, what, 0, size - 1)
                for token, (what, size) in zip(tokens, ranges, strict=False)
            ]
            if matrices:
                order = self.program.orders[matrices][key[counted.index(matrices)]]
                low, high = sorted(
                    self.source.integer(token, f"{self.section}: the matrix index", 0, order - 1)
                    for token in tokens[-2:]
                )
                key.append(triangle_size(high) + low)
            if tuple(key) in entries:
                raise self.source.error(
                    f"{self.section} gives the entry {' '.join(tokens)} twice"
                    + ("; one entry stands for both triangles" if matrices else "")
                )
            entries[tuple(key)] = self.source.number(value, f"{self.section}: the value")
        self.program.coordinates[self.section] = entries

"""The rows of an MPS file and their limits: the sections ROWS, RHS and RANGES."""

import math
from fractions import Fraction

import attrs
import numpy as np

from gradipm import Array
from gradipm.exact import Decimals
from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines
from gradipm_formats.mps.names import Names, filled, limits, pairs

FREE, _EQUAL, _AT_MOST, _AT_LEAST = b"NELG"


@attrs.define
class Rows:
    names: Names
    letters: bytearray = attrs.field(factory=bytearray)
    parts: dict[str, list[MatrixEntries]] = attrs.field(factory=lambda: {"RHS": [], "RANGES": []})

    @property
    def types(self) -> Array:
        return np.array(self.letters, dtype=np.uint8)

    def declare(self, lines: Lines) -> None:
        types, is_wrong = lines.field(0), lines.counts < 2
        is_wrong[lines.counts > 2] = ~lines[lines.counts > 2].field(2).begin_with(b"$*")
        types.refuse(is_wrong, "a row needs a type and a name, and nothing more")
        types.refuse(
            (types.ends > types.starts + 1) | ~types.begin_with(b"NELGnelg"),
            lambda k: f"the row type must be N, E, L or G, not {types.word(k)!r}",
        )
        named = lines.field(1)
        named.refuse(
            named.enter(self.names.rows) != len(self.letters) + np.arange(len(lines)),
            lambda k: f"the row {named.word(k)!r} is declared twice",
        )
        self.letters += types.codes[types.starts].tobytes().upper()

    def read(self, section: str, lines: Lines) -> None:
        found = pairs(lines, self.names.rows, "row", "ROWS")
        self.names.check_set(section, found.names)
        values = limits(
            found.values, lambda k: f"the {section} entry of row {found.keys.word(k)!r}"
        )
        zeros = np.zeros(len(values), np.int32)
        self.parts[section].append(MatrixEntries(found.indices, zeros, values, found.keys.lines))

    def finish(self, objective: int, is_from_glpk: bool) -> tuple[Decimals, Decimals, Fraction]:
        """The lower and upper limits of the rows, and the objective's constant."""
        types, sides, ranges = self.types, self._sides(), self._ranges()
        self._doubt_idle("RHS", sides[(types[sides.rows] == FREE) & (sides.rows != objective)])
        self._doubt_idle("RANGES", ranges[types[ranges.rows] == FREE])
        ranges = ranges[types[ranges.rows] != FREE]

        side = filled(0, len(types)).replaced(sides.rows, sides.values)
        low = _opened(side, (types == FREE) | (types == _AT_MOST), -math.inf)
        high = _opened(side, (types == FREE) | (types == _AT_LEAST), math.inf)
        kinds = types[ranges.rows]
        is_down = (kinds == _AT_MOST) | ((kinds == _EQUAL) & (ranges.values.signs < 0))
        low = _moved(low, side, ranges[is_down], -1)
        high = _moved(high, side, ranges[~is_down], 1)

        is_empty = ~((low.rounded < math.inf) & (high.rounded > -math.inf))[sides.rows]
        is_empty |= (sides.rows == objective) & ~np.isfinite(sides.values.rounded)
        if len(empty := sides[is_empty]):
            cause = f"no number satisfies the infinite RHS of row {self.names.row(empty.rows[0])}"
            raise self.names.source.error(cause, int(empty.lines[0]))
        return low, high, self._constant(sides[sides.rows == objective], is_from_glpk)

    def _sides(self) -> MatrixEntries:
        sides = MatrixEntries.join(self.parts["RHS"])
        again, before = sides.repeats()
        if len(again):
            self.names.source.doubt(
                "repeated RHS",
                f"the RHS of row {self.names.row(sides.rows[again[0]])} is added to that of line "
                f"{sides.lines[before[0]]}; other solvers keep only the first or the last",
                int(sides.lines[again[0]]),
                len(again),
            )
        return sides.merged()

    def _ranges(self) -> MatrixEntries:
        ranges = MatrixEntries.join(self.parts["RANGES"])
        again, before = ranges.repeats()
        if len(changed := ranges[again[~ranges.values[again].equals(ranges.values[before])]]):
            cause = f"the row {self.names.row(changed.rows[0])} has two different ranges"
            raise self.names.source.error(cause, int(changed.lines[0]))
        return ranges[np.delete(np.arange(len(ranges)), again)]

    def _doubt_idle(self, section: str, entries: MatrixEntries) -> None:
        if len(idle := entries[entries.values.is_nonzero]):
            cause = (
                f"the {section} entry of {self.names.row(idle.rows[0])} is ignored, since an N row "
                "has no limits; a constraint needs the type E, L or G"
            )
            self.names.source.doubt(f"idle {section}", cause, int(idle.lines[0]), len(idle))

    def _constant(self, side: MatrixEntries, is_from_glpk: bool) -> Fraction:
        constant = Fraction(side.values.times(-1).fractions().sum())
        if constant and is_from_glpk:
            self.names.source.doubt(
                "constant",
                f"the objective's constant is read as {float(constant):.15g}, minus this entry, "
                f"as most solvers do; GLPK, which wrote the file, means {float(-constant):.15g}",
                int(side.lines[0]),
            )
        return constant


def _opened(limits: Decimals, is_open: Array, infinity: float) -> Decimals:
    return limits.replaced(np.flatnonzero(is_open), filled(infinity, int(is_open.sum())))


def _moved(limits: Decimals, sides: Decimals, ranges: MatrixEntries, sign: int) -> Decimals:
    """With the limits of the ranged rows at their right-hand side plus or minus their range."""
    count, widths = len(ranges), ranges.values
    steps = widths.times(np.where(widths.signs < 0, -sign, sign))
    # An infinite range lifts the limit, whatever the right-hand side.
    starts = _opened(sides[ranges.rows], np.isinf(steps.rounded), 0)
    terms = Decimals.join([starts, steps])[np.arange(2 * count).reshape(2, -1).T.ravel()]
    return limits.replaced(ranges.rows, terms.summed(2 * np.arange(count)))

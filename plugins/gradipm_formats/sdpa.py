"""The SDPA formats: minimise `c.x` with `sum(x_i F_i) - F_0` positive semidefinite."""

from pathlib import Path

import attrs
import numpy as np

from gradipm import Array, Problem
from gradipm.exact import Decimals
from gradipm_formats.entries import MatrixEntries
from gradipm_formats.fields import Lines, Words
from gradipm_formats.sdpa_header import Header, read_header
from gradipm_formats.source import Source, is_number, quoted

# Relative to the largest entry, what complex arithmetic leaves on a diagonal that should be real.
_ROUNDING = 1e-13


def read_sparse(path: Path, *, relax: bool, hermitian: bool = False) -> Problem:
    source = Source(path)
    header, cursor = read_header(source, relax, hermitian)
    parts = [_entries(lines, header) for lines in cursor.take()]
    entries = MatrixEntries.join([real for real, _ in parts])
    imaginary = MatrixEntries.join([imaginary for _, imaginary in parts])
    del parts
    if not len(entries):
        raise source.error("the file ends before any matrix entry; is it truncated?")
    _check_repeats(source, header, entries)
    _check_last_variable(source, header, entries)
    if len(imaginary):
        entries = _with_imaginary_parts(source, header, entries, imaginary)
    source.close()
    return header.problem(entries)


def _entries(lines: Lines, header: Header) -> tuple[MatrixEntries, MatrixEntries]:
    """The real parts, and the imaginary ones that are not zero. A column is a matrix's number."""
    _check_lengths(lines)
    matrices = lines.field(0).integers("the matrix number", 0, len(header.cost))
    blocks = lines.field(1).integers("the block number", 1, len(header.orders)) - 1
    orders = header.orders[blocks]
    rows = lines.field(2).integers("the row", 1, np.abs(orders)) - 1
    columns = lines.field(3).integers("the column", 1, np.abs(orders)) - 1
    words = lines.field(4)
    words.refuse(
        (orders < 0) & (rows != columns),
        lambda k: (
            f"block {blocks[k] + 1} is diagonal, and has no entry ({rows[k] + 1}, {columns[k] + 1})"
        ),
    )
    real, imaginary = _complex(words) if header.hermitian else (words.numbers("the value"), None)
    entries = MatrixEntries(header.coordinates(blocks, rows, columns), matrices, real, words.lines)
    if imaginary is None:
        return entries, entries[:0]
    # The upper triangle is stored, so an entry of the lower one is conjugated.
    conjugated = attrs.evolve(entries, values=imaginary.times(np.where(rows > columns, -1, 1)))
    return entries, conjugated[imaginary.is_nonzero]


def _check_lengths(lines: Lines) -> None:
    longer = np.flatnonzero(lines.counts > 5)
    sixth, is_wrong = lines[longer].field(5), lines.counts < 5
    is_wrong[longer] = [is_number(word.decode()) for word in sixth.spellings()]
    lines.field(0).refuse(
        is_wrong,
        lambda k: (
            f"an entry needs 5 numbers (matrix, block, row, column, value), not {lines.counts[k]}"
        ),
    )
    sixth.doubt(
        "trailing text",
        ~sixth.begin_with(b'"#%'),
        lambda k: (
            f"the text from {quoted(sixth.word(k))} on is taken as a comment, not as part of the "
            "entry; put * before a comment"
        ),
    )


def _complex(words: Words) -> tuple[Decimals, Decimals]:
    """The two parts of words such as 2, -3j and 1e-5+2j."""
    codes = words.codes
    has_imaginary = np.isin(codes[words.ends - 1], list(b"jJiI"))
    is_sign = (codes == ord("+")) | (codes == ord("-"))
    signs = np.flatnonzero(is_sign[1:] & ((codes[:-1] | 0x21) != ord("e"))) + 1
    last_signs = np.append(0, signs)[np.searchsorted(signs, words.ends)]
    cuts = np.where(has_imaginary, np.maximum(last_signs, words.starts), words.ends)

    def part(spans: Words, is_given: Array, name: str) -> Decimals:
        given = np.flatnonzero(is_given)
        values = spans[given].numbers(lambda k: f"the {name} of {quoted(words.word(given[k]))}")
        return Decimals.of([0.0])[np.zeros(len(words), np.intp)].replaced(given, values)

    return (
        part(attrs.evolve(words, ends=cuts), cuts > words.starts, "real part"),
        part(
            attrs.evolve(words, starts=cuts, ends=words.ends - 1), has_imaginary, "imaginary part"
        ),
    )


def _with_imaginary_parts(
    source: Source, header: Header, real: MatrixEntries, imaginary: MatrixEntries
) -> MatrixEntries:
    _, rows, columns = header.locate(imaginary.rows)
    diagonal, others = imaginary[rows == columns], imaginary[rows != columns]
    if len(diagonal):
        scale = np.abs(real.values.rounded).max()
        if len(large := diagonal.lines[np.abs(diagonal.values.rounded) > _ROUNDING * scale]):
            raise source.error("a diagonal entry of a Hermitian matrix must be real", int(large[0]))
        cause = "the tiny imaginary part of a diagonal entry is dropped as rounding noise"
        source.doubt("diagonal", cause, int(diagonal.lines[0]), len(diagonal))
    return MatrixEntries.join([real, attrs.evolve(others, rows=others.rows + 1)])


def _check_repeats(source: Source, header: Header, entries: MatrixEntries) -> None:
    """Solvers disagree on whether a repeat adds or replaces, so any reading would be a guess."""
    again, before = entries.repeats()
    if len(again):
        entry = entries[again[:1]]
        block, row, column = (int(index[0]) + 1 for index in header.locate(entry.rows))
        is_same = entry.values.equals(entries.values[before[:1]])[0]
        raise source.error(
            f"entry ({row}, {column}) of F_{entry.columns[0]} in block {block} is given "
            f"{'twice' if is_same else 'twice, with different values'}; the matrices are "
            "symmetric, and one entry stands for both triangles",
            int(entry.lines[0]),
        )


def _check_last_variable(source: Source, header: Header, entries: MatrixEntries) -> None:
    """The format has no end mark, so a cut at a line's end shows only as missing matrices."""
    last, variables = int(entries.columns.max()), len(header.cost)
    if header.cost[last:].is_nonzero.any():
        raise source.error(
            f"the file ends after F_{last} of {variables}; is it truncated? "
            f"(If F_{variables} really is zero, give it one entry of 0.)"
        )


def read_dense(path: Path, *, relax: bool) -> Problem:
    source = Source(path)
    header, cursor = read_header(source, relax, hermitian=False)
    layout = _DenseLayout(header)
    upper, lower, count = [], [], 0
    for lines in cursor.take():
        words, _, _ = lines.flat()
        above, below = layout.entries(words, count)
        upper.append(above)
        lower.append(below)
        count += len(words)
    if count < layout.total:
        raise source.error(
            f"the file ends in {layout.describe(count)}; it is truncated, or in the sparse "
            "format, which needs the extension .dat-s"
        )
    entries = MatrixEntries.join(upper)
    _check_symmetry(source, header, entries, MatrixEntries.join(lower))
    source.close()
    return header.problem(entries)


class _DenseLayout:
    """Where each number after the header belongs."""

    def __init__(self, header: Header) -> None:
        self.header = header
        sizes = np.where(header.orders < 0, -header.orders, header.orders**2)
        self.starts, self.per_matrix = sizes.cumsum() - sizes, int(sizes.sum())
        self.total = self.per_matrix * (len(header.cost) + 1)

    def describe(self, index: int) -> str:
        matrix, rest = divmod(index, self.per_matrix)
        return f"block {np.searchsorted(self.starts, rest, side='right')} of F_{matrix}"

    def entries(self, words: Words, first: int) -> tuple[MatrixEntries, MatrixEntries]:
        """The nonzero ones of the upper triangles, and those below them."""
        words.refuse(
            first + np.arange(len(words)) >= self.total,
            f"data continue after the last matrix, F_{len(self.header.cost)}; "
            "a file in the sparse format needs the extension .dat-s",
        )
        values = words.numbers(lambda k: f"an entry of {self.describe(first + k)}")
        kept = np.flatnonzero(values.is_nonzero)
        matrices, rest = np.divmod(first + kept, self.per_matrix)
        blocks = np.searchsorted(self.starts, rest, side="right") - 1
        orders = self.header.orders[blocks]
        rows, columns = np.divmod(rest - self.starts[blocks], np.abs(orders))
        rows = np.where(orders < 0, columns, rows)
        places = self.header.coordinates(blocks, rows, columns)
        entries = MatrixEntries(places, matrices, values[kept], words.lines[kept])
        return entries[rows <= columns], entries[rows > columns]


def _check_symmetry(
    source: Source, header: Header, upper: MatrixEntries, lower: MatrixEntries
) -> None:
    _, rows, columns = header.locate(upper.rows)
    upper = upper[rows != columns]
    wrong = MatrixEntries.join([lower[lower.unmatched(upper)], upper[upper.unmatched(lower)]])
    if len(wrong):
        block, row, column = (int(index[0]) + 1 for index in header.locate(wrong.rows[:1]))
        raise source.error(
            f"block {block} of F_{wrong.columns[0]} is not symmetric: entry ({column}, {row}) "
            f"differs from ({row}, {column})",
            int(wrong.lines[0]),
        )

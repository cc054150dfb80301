"""What precedes the matrices in an SDPA file, and the Problem that both make."""

import re
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from gradipm import Array, Problem
from gradipm.exact import Decimals
from gradipm_barriers import LogDet, Nonnegative
from gradipm_formats.entries import Blocks, MatrixEntries
from gradipm_formats.fields import Cursor, Lines, Words
from gradipm_formats.limits import MAX_COORDINATES, MAX_VARIABLES
from gradipm_formats.source import Source, is_number

_PUNCTUATION = bytes.maketrans(b"{}(),", b"     ")
_QUOTES = (b'"', "\u201c".encode(), "\u201d".encode())
_COMMENT = re.compile(rb"\*.*|^[ \t]*(?:%b).*" % b"|".join(_QUOTES), re.MULTILINE)
_EXTENSION = re.compile(rb"^[ \t]*\*(INTEGER|RANK1)\**[ \t]*$", re.MULTILINE | re.IGNORECASE)


@attrs.frozen(eq=False, slots=False)
class Header:
    cost: Decimals
    orders: Array
    """Negative for a diagonal block."""
    hermitian: bool

    @cached_property
    def blocks(self) -> Blocks:
        _, kinds = np.unique(self.orders, return_inverse=True)
        return Blocks(kinds, _sizes(self.orders, self.hermitian))

    def coordinates(self, blocks: Array, rows: Array, columns: Array) -> Array:
        """Where the real part of each entry lies, with all blocks one below the other."""
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        within = _sizes(high, self.hermitian) + low * (1 + self.hermitian)
        places: Array = self.blocks.starts[blocks] + np.where(self.orders[blocks] < 0, low, within)
        return places

    def locate(self, coordinates: Array) -> tuple[Array, Array, Array]:
        """The inverse of `coordinates`, with rows at most their columns."""
        blocks = self.blocks.owners(coordinates)
        within, is_diagonal = coordinates - self.blocks.starts[blocks], self.orders[blocks] < 0
        roots = np.sqrt(within) if self.hermitian else (np.sqrt(8 * within + 1) - 1) / 2
        high = roots.astype(np.intp)
        low = (within - _sizes(high, self.hermitian)) // (1 + self.hermitian)
        return blocks, np.where(is_diagonal, within, low), np.where(is_diagonal, within, high)

    def problem(self, entries: MatrixEntries) -> Problem:
        """The entries' rows are coordinates, and their columns the numbers of the matrices."""
        width, is_constant = len(self.cost), entries.columns == 0
        entries = attrs.evolve(
            entries,
            columns=np.where(is_constant, width, entries.columns - 1),
            values=entries.values.times(np.where(is_constant, -1, 1)),
        )
        barriers = [
            LogDet(order, hermitian=self.hermitian) if order > 0 else Nonnegative(-order)
            for order in np.unique(self.orders).tolist()
        ]
        names = [f"block {index + 1}" for index in range(len(self.orders))]
        return Problem(self.cost, self.blocks.constraints(barriers, names, entries, width))


def _sizes(orders: Array, hermitian: bool) -> Array:
    return np.where(orders < 0, -orders, orders**2 if hermitian else orders * (orders + 1) // 2)


def read_header(source: Source, relax: bool, hermitian: bool) -> tuple[Header, Cursor]:
    """Also returns the rest of the file."""
    _check_extensions(source, relax)
    cursor = Cursor(source, _clean)
    variables = _count(cursor, "the number of variables", MAX_VARIABLES)
    blocks = _count(cursor, "the number of blocks", MAX_COORDINATES)
    orders = np.concatenate(
        [
            words.integers("a block size", -MAX_COORDINATES, MAX_COORDINATES)
            for words in _item(cursor, blocks, "the block sizes")
        ]
    )
    if not orders.all():
        raise source.error(f"block {np.abs(orders).argmin() + 1} has size 0")
    if (coordinates := sum(_sizes(orders, hermitian).tolist())) > MAX_COORDINATES:
        raise source.error(
            f"the blocks have {coordinates:,} entries, over the limit of {MAX_COORDINATES:,}"
        )
    parts = _item(cursor, variables, "the objective")
    cost = Decimals.join([words.numbers("an objective coefficient") for words in parts])
    return Header(cost, orders, hermitian), cursor


def _clean(text: bytes) -> bytes:
    if any(mark in text for mark in (b"*", *_QUOTES)):
        text = _COMMENT.sub(b"", text)
    return text.translate(_PUNCTUATION).replace(b"=", b" = ")


def _check_extensions(source: Source, relax: bool) -> None:
    """Sections that some solvers add look like comments, but change the problem."""
    for match in _EXTENSION.finditer(source.text) if b"*" in source.text else ():
        if match[1].upper() == b"RANK1":
            cause = "the *RANK1 section asks for rank-one blocks, which are not convex"
            raise source.error(cause, source.line_at(match.start()))
        if not relax:
            source.line = source.line_at(match.start())
            raise source.refuse_integers("the *INTEGER section")


def _count(cursor: Cursor, what: str, limit: int) -> int:
    (count,) = (words.integers(what, 1, limit) for words in _item(cursor, 1, what))
    return int(count[0])


def _item(cursor: Cursor, count: int, what: str) -> Iterator[Words]:
    """`count` numbers, which may run over several lines and be followed by text."""
    found, first_line = 0, 0
    while found < count:
        lines = _lines_with(cursor, count - found)
        if lines is None:
            cause = f"the file ends in {what}, after {found:,} of {count:,} number(s)"
            raise cursor.source.error(cause)
        words, missing = lines.flat()[0], count - found
        first_line = first_line or int(words.lines[0])
        if len(words) > missing and is_number(words.word(missing)):
            line = int(words.lines[missing])
            # A word that is no number says more than the count does.
            yield words[:missing]
            since = f", counting from line {first_line}" if line > first_line else ""
            cause = f"{what}: expected {count:,} number(s) and found more{since}"
            raise cursor.source.error(cause, line)
        yield words[:missing]
        found += len(words)


def _lines_with(cursor: Cursor, words: int) -> Lines | None:
    """The next lines of one batch, up to the one that brings their words to this number."""
    if (rest := cursor.peek()) is None:
        return None
    count = min(int(np.searchsorted(rest.counts.cumsum(), words)) + 1, len(rest))
    (lines,) = cursor.take(count)
    return lines

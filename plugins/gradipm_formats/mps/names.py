"""The rows and columns of an MPS file, and the lines that refer to them by name."""

from collections.abc import Mapping

import attrs
import numpy as np

from gradipm import Array
from gradipm.exact import Decimals
from gradipm_formats.fields import Lines, What, Words
from gradipm_formats.source import Source, is_number

INFINITE = 1e20
_INFINITIES = {
    sign + word: -1 if sign == b"-" else 1
    for sign in (b"", b"+", b"-")
    for word in (b"inf", b"infinity")
}


@attrs.define
class Names:
    """Each name's index, in the order of first appearance."""

    source: Source
    rows: dict[bytes, int] = attrs.field(factory=dict)
    columns: dict[bytes, int] = attrs.field(factory=dict)
    sets: dict[str, bytes] = attrs.field(factory=dict)

    def row(self, index: int) -> str:
        """Quoted, for a message."""
        return repr(list(self.rows)[index].decode())

    def column(self, index: int) -> str:
        """Quoted, for a message."""
        return repr(list(self.columns)[index].decode())

    def check_set(self, section: str, names: Words) -> None:
        if len(names):
            own = self.sets.setdefault(section, names[:1].spellings()[0])
            names.refuse(
                names.look_up({own: 0}) < 0,
                lambda k: (
                    f"{section} has two sets, {own.decode()!r} and {names.word(k)!r}. Solvers "
                    "differ on whether they use the first or all; keep one, or give both one name"
                ),
            )


@attrs.frozen(eq=False)
class Pairs:
    """Lines of a name, which may be left blank, and then pairs of a known name and a value."""

    is_named: Array
    names: Words
    owners: Array
    """For each pair, the index of its line."""
    keys: Words
    indices: Array
    values: Words


def pairs(lines: Lines, known: Mapping[bytes, int], kind: str, section: str) -> Pairs:
    """`known` are the names of this kind, which that section declares."""
    lines = without_remarks(lines, known)
    is_named, sizes = lines.counts % 2 == 1, lines.counts // 2
    unnamed = np.flatnonzero(~is_named)
    suspects = unnamed[lines[unnamed].field(1).look_up(known) >= 0]
    is_wrong = sizes == 0
    is_wrong[suspects] = ~are_numbers(lines[suspects].field(1))
    lines.field(0).refuse(is_wrong, f"expected a name, then pairs of a {kind} and a value")

    owners = np.repeat(np.arange(len(lines)), sizes)
    starts = lines.firsts + is_named - 2 * (sizes.cumsum() - sizes)
    places = starts[owners] + 2 * np.arange(len(owners))
    keys = lines.words[places]
    indices = declared(keys, known, kind, section)
    return Pairs(is_named, lines[is_named].field(0), owners, keys, indices, lines.words[places + 1])


def declared(words: Words, known: Mapping[bytes, int], kind: str, section: str) -> Array:
    indices = words.look_up(known)
    words.refuse(
        indices < 0, lambda k: f"the {kind} {words.word(k)!r} is not declared in {section}"
    )
    return indices


def without_remarks(lines: Lines, known: Mapping[bytes, int]) -> Lines:
    """From the third word on, one that begins with $ or * and is no name starts a comment."""
    if b"$" not in lines.words.text and b"*" not in lines.words.text:
        return lines
    words, owners, places = lines.flat()
    marked = np.flatnonzero(words.begin_with(b"$*") & (places >= 2))
    remarks = marked[words[marked].look_up(known) < 0]
    return lines.cut(owners[remarks], places[remarks])


def are_numbers(words: Words) -> Array:
    return np.array([is_number(word.decode()) for word in words.spellings()], dtype=bool)


def limits(words: Words, what: What) -> Decimals:
    """Numbers that may be infinite, in words or by their size."""
    signs = np.zeros(len(words))
    spelled = np.flatnonzero(np.isin(words.codes[words.ends - 1], list(b"fFyY")))
    signs[spelled] = [_INFINITIES.get(word.lower(), 0) for word in words[spelled].spellings()]
    written = np.flatnonzero(signs == 0)
    values = words[written].numbers(what if isinstance(what, str) else lambda k: what(written[k]))
    signs[written] = values.signs * (np.abs(values.rounded) >= INFINITE)
    infinite = np.flatnonzero(signs)
    everywhere = filled(0, len(words)).replaced(written, values)
    return everywhere.replaced(infinite, Decimals.of(signs[infinite] * np.inf))


def filled(value: float, size: int) -> Decimals:
    return Decimals.of([value])[np.zeros(size, np.intp)]

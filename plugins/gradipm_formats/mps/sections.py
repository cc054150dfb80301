"""Cuts an MPS file into sections and fields, in fixed or in free format."""

from collections.abc import Iterator

import attrs
import numpy as np

from gradipm import Array
from gradipm_formats.fields import Lines, Words, batches
from gradipm_formats.source import Source, quoted

QUADRATIC = ("QUADOBJ", "QUADS", "QSECTION", "QMATRIX")
_PREAMBLE = ("NAME", "OBJSENSE", "OBJNAME")
_SPELLINGS = {
    **{name: name for name in (*_PREAMBLE, *QUADRATIC, "ROWS", "COLUMNS", "RHS", "RANGES")},
    **{name: name for name in ("LAZYCONS", "BOUNDS", "ENDATA")},
    "OBJSENS": "OBJSENSE",
}
_REFUSED = {
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "USERCUTS": "cuts for integer programming",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}
KEYWORDS = frozenset({*_SPELLINGS, *_REFUSED})
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# Punched cards carried their sequence number from here on.
_CARD_NUMBER = 72
_FIELD_AT = np.full(_CARD_NUMBER + 1, -1)
for _field, (_start, _end) in enumerate(_FIELDS):
    _FIELD_AT[_start:_end] = _field


@attrs.frozen
class Heading:
    section: str
    arguments: list[str]
    line: int


def records(source: Source) -> Iterator[tuple[Heading, Lines | None]]:
    """Each heading with None, and then with each batch of its lines of data."""
    heading, has_ended = Heading("", [], 1), False
    for batch in batches(source):
        lines, start = _without_comments(batch), 0
        for index in [*_possible_headings(lines).tolist(), len(lines)]:
            found = _heading(lines, index, heading.section) if index < len(lines) else None
            if (found or index == len(lines)) and start < index:
                _check_data(lines[start:index], heading.section)
                yield heading, lines[start:index]
            if found:
                _check_heading(source, found, has_ended)
                heading, start = found, index + 1
                has_ended |= heading.section == "ENDATA"
                yield heading, None
        source.line = int(batch.words.lines[-1])
    if heading.section != "ENDATA" and not (has_ended and heading.section == "NAME"):
        raise source.error("the file ends without ENDATA; is it truncated?")


def _is_indented(words: Words) -> Array:
    is_indented: Array = words.codes[words.starts - 1] != ord("\n")
    return is_indented


def _without_comments(lines: Lines) -> Lines:
    first = lines.field(0)
    is_comment = first.begin_with(b"*") & (~_is_indented(first) | (first.ends == first.starts + 1))
    return lines[~is_comment]


def _stems(letters: Array) -> Array:
    """The first three letters in upper case, as a number."""
    head = letters[:, :3].astype(np.intp) & 0xDF
    stems: Array = head @ 256 ** np.arange(head.shape[1])
    return stems


_STEMS, _PREAMBLE_STEMS = (
    _stems(np.array([list(name[:3].encode()) for name in names])) for names in (KEYWORDS, _PREAMBLE)
)


def _possible_headings(lines: Lines) -> Array:
    first = lines.field(0)
    stems = _stems(attrs.evolve(first, ends=np.minimum(first.ends, first.starts + 3)).letters())
    is_bare = (lines.counts == 1) | ~_is_indented(first)
    return np.flatnonzero((is_bare & np.isin(stems, _STEMS)) | np.isin(stems, _PREAMBLE_STEMS))


def _heading(lines: Lines, index: int, section: str) -> Heading | None:
    first = int(lines.firsts[index])
    keyword = lines.words.word(first).upper()
    if keyword not in _SPELLINGS and keyword not in _REFUSED:
        return None
    keyword, (_, *rest) = _SPELLINGS.get(keyword, keyword), lines.visit(index)
    if rest and section not in ("", "NAME", "OBJSENSE"):
        # Rows and columns may be named like sections, and free format need not indent them.
        if _is_indented(lines.words[first : first + 1])[0] or keyword == section:
            return None
        is_sure = keyword in _REFUSED or section in ("OBJNAME", "ENDATA")
        if not (is_sure or len(rest) == 1 or rest[0][0] in "$*"):
            return None
    return Heading(keyword, rest, lines.words.source.line)


def _check_heading(source: Source, heading: Heading, has_ended: bool) -> None:
    if heading.section in _REFUSED:
        raise source.error(
            f"the {heading.section} section holds {_REFUSED[heading.section]}, which gradipm "
            "cannot represent from an MPS file",
            heading.line,
        )
    # Older writers append the quadratic terms as a second file.
    if has_ended and heading.section not in ("NAME", "ENDATA", *QUADRATIC):
        raise source.error(f"a {heading.section} section follows ENDATA", heading.line)


def _check_data(lines: Lines, section: str) -> None:
    first = lines.field(0)
    if not section:
        raise first.source.error(
            f"expected NAME or ROWS, not {quoted(first.word(0))}; is this an MPS file?",
            int(first.lines[0]),
        )
    if has_fields(section):
        first.refuse(
            (lines.counts == 1) & ~_is_indented(first),
            lambda k: f"unknown section {quoted(first.word(k))}, or a truncated line",
        )


def has_fields(section: str) -> bool:
    return section not in (*_PREAMBLE, "ENDATA")


def needs_fixed_format(source: Source) -> bool:
    """Whether the data lie in the fixed columns, and splitting at spaces would cut them wrongly."""
    differs = False
    for heading, lines in records(source):
        if lines is not None and has_fields(heading.section):
            if (cut := _in_fixed_columns(lines)) is None:
                return False
            differs |= cut[1]
    return differs


def fixed_fields(lines: Lines) -> Lines:
    """The same lines, with the fields of the fixed format as their words."""
    cut = _in_fixed_columns(lines)
    assert cut is not None
    return cut[0]


def _in_fixed_columns(lines: Lines) -> tuple[Lines, bool] | None:
    """The fields and whether they differ from the words, or None if a word leaves its columns."""
    words, owners, places = lines.flat()
    codes, breaks = words.codes, np.flatnonzero(words.codes == ord("\n"))
    margins = (breaks[np.searchsorted(breaks, lines.field(0).starts) - 1] + 1)[owners]
    starts, lasts = words.starts - margins, words.ends - 1 - margins
    if not words.text.isascii():
        # Columns count characters, so UTF-8's continuation bytes do not count.
        extra = np.cumsum(codes & 0xC0 == 0x80)
        starts -= extra[words.starts] - extra[margins]
        lasts -= extra[words.ends - 1] - extra[margins]

    limits = np.full(len(lines), np.iinfo(np.intp).max)
    is_comment = words.begin_with(b"$") & np.isin(starts, (_FIELDS[2][0], _FIELDS[4][0]))
    np.minimum.at(limits, owners[is_comment], starts[is_comment])
    is_text = starts < limits[owners]
    is_kept = is_text & ((starts < _CARD_NUMBER) | (places == 0))

    words, starts, lasts = words[is_kept], starts[is_kept], lasts[is_kept]
    fields = _FIELD_AT.take(starts, mode="clip")
    is_astray = (fields < 0) | (fields != _FIELD_AT.take(lasts, mode="clip"))
    if b"\t" in words.text:
        tabs = np.cumsum(codes == ord("\t"))
        is_astray |= tabs[words.starts] > tabs[margins[is_kept] - 1]
    if is_astray.any():
        return None
    is_first = (np.diff(fields, prepend=-1) != 0) | (np.diff(words.lines, prepend=0) != 0)
    joined = attrs.evolve(words[is_first], ends=words.ends[np.roll(is_first, -1)])
    return Lines.of(joined), len(joined) < is_text.sum()

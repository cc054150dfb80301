"""Cuts an MPS file into sections and fields, in fixed or in free format."""

from collections.abc import Iterator

from gradipm_formats.source import Source

SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS"), "a quadratic objective"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("LAZYCONS", "USERCUTS"), "constraints for integer programming"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME")
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


def records(source: Source, *, fixed: bool) -> Iterator[tuple[str, list[str]]]:
    """Each line of data as its section and its fields, without the blank ones."""
    section = ""
    for text in source:
        words = text.split()
        if text[0] == "*" or words[0] == "*":
            continue
        keyword = words[0].upper()
        if _is_header(text, keyword, words, section):
            if keyword in _REFUSED:
                raise source.error(
                    f"the {keyword} section holds {_REFUSED[keyword]}, which gradipm cannot "
                    "represent from an MPS file"
                )
            if section == "ENDATA" and keyword not in ("NAME", "ENDATA"):
                raise source.error(f"a {keyword} section follows ENDATA")
            section = keyword if section != "ENDATA" else section
            if keyword in ("OBJSENSE", "OBJNAME") and words[1:]:
                yield section, words[1:]
        elif not section:
            raise source.error(
                f"expected NAME or ROWS, not {words[0][:40]!r}; is this an MPS file?"
            )
        elif (
            len(words) == 1 and not text[0].isspace() and section not in (*_WITH_ARGUMENT, "ENDATA")
        ):
            raise source.error(f"unknown section {words[0][:40]!r}, or a truncated line")
        elif section != "ENDATA":
            yield section, _fixed_fields(text) if fixed and section not in _WITH_ARGUMENT else words
    if section != "ENDATA":
        raise source.error("the file ends without ENDATA; is it truncated?")


def _is_header(text: str, keyword: str, words: list[str], section: str) -> bool:
    if keyword not in SECTIONS and keyword not in _REFUSED:
        return False
    if len(words) == 1 or section in ("", "NAME"):
        return True
    # Rows and columns may be named like sections, and free format need not indent them.
    if text[0].isspace() or keyword == section:
        return False
    return len(words) == 2 or words[1][0] in "$*" or keyword in _REFUSED or section == "ENDATA"


def _without_comment(text: str) -> str:
    for start in (14, 39):
        if text[start : start + 1] == "$" and text[start - 1] == " ":
            return text[:start]
    return text


def _fixed_fields(text: str) -> list[str]:
    text = _without_comment(text)
    return [field for start, end in _FIELDS if (field := text[start:end].strip())]


def needs_fixed_format(source: Source) -> bool:
    """Whether the data lie in the fixed columns, and splitting at spaces would cut them wrongly."""
    differs, section = False, ""
    for text in source:
        if not text[0].isspace():
            section = section if text[0] == "*" else text.split()[0].upper()
        elif section not in _WITH_ARGUMENT:
            text = _without_comment(text)
            if "\t" in text.rstrip() or any(text[start:end].strip() for start, end in _GAPS):
                return False
            differs = differs or _fixed_fields(text) != text.split()
    return differs

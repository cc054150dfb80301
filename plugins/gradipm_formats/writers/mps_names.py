"""Names that any reader of free MPS takes as one word, and as nothing else."""

import re
from collections.abc import Iterable, Sequence

from gradipm_formats.mps.sections import KEYWORDS

# What GLPK takes, with room for a number that makes the name distinct.
_MOST_BYTES = 240
_UNSAFE = re.compile(r"[^!-~\w]|^[$*'\"]")


def distinct_names(
    wishes: Sequence[str], *, taken: Iterable[str] = (), starts_lines: bool = False
) -> list[str]:
    """A name that is safe stays as it is, on its first appearance."""
    used, names = set(taken), dict[int, str]()
    safe = [_safe(str(wish), starts_lines) for wish in wishes]
    for index, name in enumerate(safe):
        if name == wishes[index] and name not in used:
            used.add(names.setdefault(index, name))
    numbers: dict[str, int] = {}
    for index, stem in enumerate(safe):
        name = stem
        while index not in names and name in used:
            numbers[stem] = numbers.get(stem, 1) + 1
            name = f"{stem}_{numbers[stem]}"
        used.add(names.setdefault(index, name))
    return [names[index] for index in range(len(safe))]


def _safe(name: str, starts_lines: bool) -> str:
    name = _UNSAFE.sub("_", name).encode()[:_MOST_BYTES].decode(errors="ignore")
    word = name.strip("'\"").upper()
    return f"{name}_" if word in ("", "MARKER") or (starts_lines and word in KEYWORDS) else name

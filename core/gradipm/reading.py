"""`read`: hands a file to the format plugin that knows it."""

import os
from pathlib import Path

from gradipm.errors import InputError
from gradipm.hooks import FormatPlugin
from gradipm.limits import naming_memory_errors
from gradipm.problem import Problem
from gradipm.registry import installed

_COMPRESSED = (".gz", ".bz2", ".xz")


def read(
    path: str | os.PathLike[str], *, format: str | None = None, relax: bool = False
) -> Problem:
    """Read a problem, with every decimal digit of the file kept.

    The extension picks the format unless one is named. A file that declares integer variables is
    refused, unless `relax` asks for its continuous relaxation.
    """
    file = Path(path)
    plugin: FormatPlugin = installed().find("format", format or _format_of(file))
    with naming_memory_errors(f"{file}: reading it"):
        return plugin.read(file, relax=relax)


def _format_of(path: Path) -> str:
    if name := format_by_extension(path):
        return name
    if path.is_dir() or not path.exists():
        cause = "it is a folder" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: cannot be read: {cause}")
    raise unknown_extension(path, "--format (format= in Python)")


def format_by_extension(path: Path) -> str | None:
    name = path.name.lower()
    # Windows editors add ".txt" unasked.
    for suffix in (*_COMPRESSED, ".txt"):
        name = name.removesuffix(suffix)
    formats: dict[str, FormatPlugin] = installed().of_kind("format")
    return next((key for key, own in formats.items() if name.endswith(own.extensions)), None)


def unknown_extension(path: Path, flag: str) -> InputError:
    known = ", ".join(
        f"{key} ({' '.join(plugin.extensions)})" if plugin.extensions else key
        for key, plugin in installed().of_kind("format").items()
    )
    return InputError(
        f"{path}: the extension does not tell the format; name one with {flag}: {known}"
    )

"""`write`: has a format plugin spell a problem, and stores the text."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gradipm.errors import InputError
from gradipm.hooks import FormatPlugin
from gradipm.limits import naming_memory_errors
from gradipm.problem import Problem
from gradipm.reading import format_by_extension, unknown_extension
from gradipm.registry import installed
from gradipm.report.files import check_writable, write_atomically

_COMPRESSIONS: dict[str, Callable[[bytes], bytes]] = {
    # Without the time, equal problems give equal files.
    ".gz": partial(gzip.compress, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}


def write(problem: Problem, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a problem as SDPA, MPS or CBF, whole or not at all.

    The extension picks the format unless one is named, and a further `.gz`, `.bz2` or `.xz`
    compresses the file. What the format cannot hold raises an InputError, and a number that has to
    be rounded gives a DataWarning.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem and then a path, not {type(problem).__name__}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"write takes a path, not {type(path).__name__}")
    if not isinstance(format, str | None):
        raise InputError(f"format must be a name, such as 'mps', not {format!r}")
    file = Path(path)
    check_writable(file)
    writer = writer_for(file, format)
    with naming_memory_errors(f"{file}: writing it"):
        try:
            content = writer(problem).encode()
        except InputError as error:
            raise type(error)(f"{file}: not written: {error}") from None
        write_atomically(file, _COMPRESSIONS.get(file.suffix.lower(), bytes)(content))


def writer_for(file: Path, format: str | None, flag: str = "format=") -> Callable[[Problem], str]:
    if (name := format or format_by_extension(file)) is None:
        raise unknown_extension(file, flag)
    plugin: FormatPlugin = installed().find("format", name)
    if plugin.write is None:
        raise InputError(f"{file}: the format {name!r} can only be read")
    return plugin.write

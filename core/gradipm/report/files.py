"""Writes a file whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gradipm.errors import InputError

_DESCRIPTORS = Path("/dev/fd")
_MOST_LINKS = 40


def check_writable(path: Path, keep: Path | None = None) -> None:
    """Fail now, not after a long solve. `keep` is the input, which must survive."""
    try:
        _check_place(path, keep)
    except (OSError, RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{str(path)!r}: cannot be written: {cause}") from None


def _check_place(path: Path, keep: Path | None) -> None:
    if keep is not None and keep.exists() and path.is_file() and path.samefile(keep):
        raise InputError(f"{path}: writing there would overwrite the problem")
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if _is_device(path) or _descriptor(path) is not None:
        return
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{path}: cannot be written: the folder {path.parent} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written: no permission to write in {path.parent}")


def write_atomically(path: Path, content: bytes) -> None:
    try:
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            sys.stderr.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif _is_device(path):
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def is_standard_output(path: Path) -> bool:
    """Whether the path names the file or stream that stdout goes to."""
    return _descriptor(path) == 1


def _descriptor(path: Path) -> int | None:
    """The open descriptor that the path stands for. Its file may be a log, with lines to keep."""
    with suppress(OSError, ValueError):
        named = [
            int(own.name) for own in _links(path) if own.parent.resolve() == _DESCRIPTORS.resolve()
        ]
        for descriptor in (*named, 1, 2):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _links(path: Path) -> Iterator[Path]:
    """The path, and each one that its symbolic links lead through."""
    for _ in range(_MOST_LINKS):
        yield path
        if not path.is_symlink():
            return
        path = path.parent / path.readlink()


def _is_device(path: Path) -> bool:
    """Renaming onto /dev/null or a pipe would replace it instead of writing to it."""
    return path.exists() and not path.is_file()


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".gradipm-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

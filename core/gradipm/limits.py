"""The limits on time and memory, for the long loops and large arrays of plugins too."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gradipm.errors import InputError

__all__ = ["PRECISION_LOCK", "check_time", "fits_in_memory", "require_memory", "usable_bytes"]

PRECISION_LOCK = threading.RLock()
"""mpmath and FLINT have one precision for the process, so whoever sets it holds this meanwhile."""
_CLOCK: ContextVar[Callable[[], None] | None] = ContextVar("clock", default=None)
# Up to this size, asking the system would take longer than it is worth.
_SURELY_FITS = 2**27
# For cgroups of version 2 and of version 1: the controller's name, its folder and its file.
_CGROUPS = ("", "", "memory.max"), ("memory", "memory", "memory.limit_in_bytes")


class OutOfMemory(InputError, MemoryError):
    """The problem does not fit."""


def check_time() -> None:
    """End the running solve if it is past its `time_limit`. Outside a solve, do nothing.

    It ends by an exception that is no `Exception`, as Ctrl-C does, so let that pass.
    """
    if (clock := _CLOCK.get()) is not None:
        clock()


@contextmanager
def timed_by(clock: Callable[[], None]) -> Iterator[None]:
    token = _CLOCK.set(clock)
    try:
        yield
    finally:
        _CLOCK.reset(token)


def usable_bytes() -> int:
    """The least of the machine's memory and the limits on this process, or 8 GiB if unknown."""
    try:
        import resource

        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits += [resource.getrlimit(own)[0] for own in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    except (ImportError, ValueError, OSError):
        return 2**33
    limits += cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(membership: Path, root: Path) -> Iterator[int]:
    """Those of the process's own group, and of each one above it."""
    lines = []
    with suppress(OSError):
        lines = [line.split(":", 2) for line in membership.read_text().splitlines()]
    for controller, folder, name in _CGROUPS:
        own = next(
            (Path(line[-1]) for line in lines if controller in line[1].split(",")), Path("/")
        )
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                yield int((root / folder / group.relative_to("/") / name).read_text())


def fits_in_memory(size: float) -> bool:
    """Whether so many bytes are within `usable_bytes`."""
    return size < _SURELY_FITS or size < usable_bytes()


def require_memory(size: float, what: str, remedy: str = "") -> None:
    """Raise an InputError that says what is needed, unless so many bytes fit."""
    if not fits_in_memory(size):
        needs = f"{what} needs {size / 1e9:,.1f} GB, but there are {usable_bytes() / 1e9:,.1f}"
        raise OutOfMemory(f"{needs}; {remedy}" if remedy else needs)


@contextmanager
def naming_memory_errors(what: str) -> Iterator[None]:
    """For what no estimate foresaw."""
    try:
        yield
    except OutOfMemory:
        raise
    except MemoryError as error:
        have = f"{usable_bytes() / 1e9:,.1f} GB"
        raise OutOfMemory(f"{what} needs more memory than the {have} that there are") from error

"""The `gradipm` command."""

import argparse
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gradipm import __version__
from gradipm.cli import check, convert, exit_codes, plugins, solve, study, verify
from gradipm.errors import DataWarning, GradipmError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="gradipm", description="Convex optimisation from barrier gradients alone."
    )
    parser.add_argument("--version", action="version", version=f"gradipm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (solve, convert, verify, plugins, check, study):
        command.add_parser(commands.add_parser)
    parsed, unknown = parser.parse_known_args(arguments)
    if unknown:
        parser.error(f"unknown argument {unknown[0]}; `gradipm COMMAND --help` lists the flags")
    # With arguments, this is a call from another program, whose process is not ours to change.
    is_command = arguments is None
    if is_command:
        _reuse_freed_memory()
    try:
        with _plain_warnings():
            code: int = parsed.run(parsed)
        sys.stdout.flush()
    except GradipmError as error:
        print(f"gradipm: error: {error}", file=sys.stderr)
        return exit_codes.BAD_INPUT
    except MemoryError:
        print("gradipm: error: the problem does not fit in memory", file=sys.stderr)
        return exit_codes.BAD_INPUT
    except KeyboardInterrupt:
        print("gradipm: interrupted", file=sys.stderr)
        return exit_codes.INTERRUPTED
    except BrokenPipeError:
        if is_command:
            # The reader has gone; without this, Python complains again when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return exit_codes.FAILURE
    return code


def _reuse_freed_memory() -> None:
    """Make glibc keep the memory of temporary arrays, which it would return and fault in again.

    Its limit for doing so rises to the largest block that has been freed, up to 32 MiB, and a block
    that is never written costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each DataWarning once, as one line, whatever Python's filters say."""
    if threading.current_thread() is not threading.main_thread():
        # The filters belong to the process, and threads would restore them in the wrong order.
        yield
        return
    show_other, shown = warnings.showwarning, set[str]()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, DataWarning):
            show_other(message, category, *place, **more)
        elif (text := " ".join(str(message).splitlines())) not in shown:
            shown.add(text)
            print(f"gradipm: warning: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show
        yield

"""`gradipm convert`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from gradipm.cli import exit_codes
from gradipm.reading import read
from gradipm.report.files import check_writable
from gradipm.writing import write, writer_for


def add_parser(add: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add(
        "convert",
        help="write a problem in another format",
        epilog="exit codes: 0 written, 2 bad input or the format cannot hold the problem",
    )
    parser.set_defaults(run=run)
    option = parser.add_argument
    option("source", type=Path, metavar="IN", help="an SDPA, MPS or CBF file")
    option("target", type=Path, metavar="OUT", help="likewise; .gz, .bz2 or .xz compresses it")
    option("--format", metavar="NAME", help="the format of IN, if its extension does not tell")
    option("--to", metavar="NAME", help="the format of OUT, if its extension does not tell")
    option("--relax", action="store_true", help="drop integer declarations")


def run(arguments: argparse.Namespace) -> int:
    # Before the reading, which may take long.
    check_writable(arguments.target, keep=arguments.source)
    writer_for(arguments.target, arguments.to, "--to")
    problem = read(arguments.source, format=arguments.format, relax=arguments.relax)
    write(problem, arguments.target, arguments.to)
    return exit_codes.SUCCESS

"""`gradipm study`."""

import argparse
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gradipm import studies
from gradipm.cli import exit_codes
from gradipm.reading import read
from gradipm.report.files import check_writable
from gradipm.report.plotting import check_plottable

_COMMON = ("run", "study", "json", "output", "plot", "quiet", "file", "relax", "workers")


def add_parser(add: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add("study", help="run a numerical study")
    names = parser.add_subparsers(required=True, metavar="NAME")

    def study(function: Callable[..., studies.Study], summary: str) -> Callable[..., Any]:
        own = names.add_parser(function.__name__, help=summary, description=summary)
        own.set_defaults(run=run, study=function, file=None, workers=None)
        own.add_argument("--json", action="store_true", help="print JSON in place of the table")
        own.add_argument("--output", type=Path, metavar="FILE", help="write that JSON")
        own.add_argument("--plot", type=Path, metavar="FILE", help="write a .png, .svg or .pdf")
        own.add_argument("--seed", type=_natural, help="picks the random problems")
        own.add_argument("--quiet", "-q", action="store_true", help="show no progress bar")
        return own.add_argument

    option = study(studies.precision, "accuracy reached against working digits")
    option(
        "file", nargs="?", type=Path, metavar="FILE", help="a problem of your own; name it first"
    )
    option("--relax", action="store_true", help="ignore its integer declarations")
    option("--digits", type=_natural, nargs="+", metavar="N")
    option("--backend", nargs="+", metavar="NAME", help="one or several (mpmath)")
    option("--workers", type=_natural, metavar="N", help="share the runs among N processes")
    option = study(studies.scaling, "gradient calls against dimension, for each preconditioner")
    option("--sizes", type=_natural, nargs="+", metavar="N")
    option("--preconditioners", nargs="+", metavar="NAME")
    option = study(studies.excentricity, "the potential along a run, against the paper's bounds")
    option("--variables", type=_natural, metavar="N")
    option("--beta", type=float)
    option("--tol", type=float, metavar="T")


def _natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number from 0 up; a FILE goes before the options"
        )
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        check_writable(arguments.output, keep=arguments.file)
    if arguments.plot is not None:
        check_plottable(arguments.plot, arguments.file, arguments.output)
    given = {k: v for k, v in vars(arguments).items() if k not in _COMMON and v is not None}
    if arguments.file is not None:
        given["problem"] = read(arguments.file, relax=arguments.relax)
    with ExitStack() as stack:
        if arguments.workers:
            # A fork would copy the locks of BLAS threads without the threads.
            pool = ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn"))
            given["executor"] = stack.enter_context(pool)
        study = arguments.study(verbose=not arguments.quiet, **given)
    print(study.to_json() if arguments.json else study.table() + "\n", end="")
    if arguments.output is not None:
        study.save(arguments.output)
    if arguments.plot is not None:
        study.plot(arguments.plot)
    return exit_codes.SUCCESS

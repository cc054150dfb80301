"""`gradipm solve`."""

import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from gradipm.choices import choose_backend
from gradipm.cli import exit_codes, verify
from gradipm.engine.budget import Budget
from gradipm.engine.conclusion import not_started
from gradipm.errors import InputError, printable
from gradipm.options import Options
from gradipm.problem import Problem
from gradipm.proofs import Proof, prove, require_flint, save_proof
from gradipm.reading import read
from gradipm.report import plotting, solution_file
from gradipm.report.files import check_writable, is_standard_output, write_atomically
from gradipm.report.progress import scientific
from gradipm.result import Result, StopReason
from gradipm.solving import solve

_OPTIONS = (
    "tol",
    "backend",
    "digits",
    "preconditioner",
    "schedule",
    "gradient_only",
    "warm_up",
    "time_limit",
    "call_limit",
)
# However short the limit, a small file is read, so that its faults are still reported.
_SHORTEST_READING = 0.25
# The system's timer overflows on more.
_LONGEST_READING = 1e8


class _OutOfTime(BaseException):
    """No Exception, so that no reader takes it for a fault of the file."""


def add_parser(add: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add(
        "solve",
        help="solve the problem in a file",
        epilog="exit codes: 0 a verdict, 1 none, 2 bad input, 130 interrupted",
    )
    parser.set_defaults(run=run)
    option = parser.add_argument
    option("file", type=Path, metavar="FILE", help="SDPA, MPS or CBF, compressed or not")
    option("--format", metavar="NAME", help="the file's format, if its extension does not tell")
    option("--relax", action="store_true", help="ignore integer declarations")
    option("--tol", metavar="T", help="the bound on the relative gap and residuals (1e-7)")
    option("--backend", metavar="NAME", help="numpy, lowrank, mpmath, flint, ... (chosen to suit)")
    option(
        "--digits", type=int, metavar="N", help="working digits; for more correct ones, lower --tol"
    )
    option("--preconditioner", metavar="NAME", help="how curvature is learned (excentricity)")
    option(
        "--schedule", metavar="NAME", help="blocks, adaptive or paper (chosen by estimated cost)"
    )
    option("--gradient-only", action="store_true", help="ignore what barriers know of Hessians")
    option(
        "--no-warm-up",
        dest="warm_up",
        action="store_false",
        help="with many digits, take no step in float64",
    )
    option("--time-limit", type=float, metavar="SECONDS", help="stop after this long in all")
    option("--call-limit", type=int, metavar="N", help="stop after this many gradient calls")
    option("--json", action="store_true", help="print the result as one JSON object")
    option("--output", type=Path, metavar="FILE", help="write that object, with x and the duals")
    option("--plot", type=Path, metavar="FILE", help="draw the errors against gradient calls")
    option("--prove", type=Path, metavar="FILE", help="prove bounds, and write the proof")
    option("--quiet", "-q", action="store_true", help="show no progress table")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        check_writable(arguments.output, keep=arguments.file)
    if arguments.plot is not None:
        plotting.check_plottable(arguments.plot, arguments.file, arguments.output)
    if arguments.prove is not None:
        require_flint()
        check_writable(arguments.prove, keep=arguments.file)
        others = (own.resolve() for own in (arguments.output, arguments.plot) if own)
        if arguments.prove.resolve() in others:
            raise InputError(f"{arguments.prove}: the proof needs a file of its own")
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    result, proof = _read_and_solve(arguments, given)
    with _ignoring_interrupts():
        is_printed = False
        try:
            if arguments.output is not None:
                text = solution_file.encode(solution_file.solution(result))
                write_atomically(arguments.output, text.encode())
                # That object holds the summary, and a second one would spoil the JSON.
                is_printed = arguments.json and is_standard_output(arguments.output)
            if proof is not None:
                save_proof(proof, arguments.prove)
        finally:
            if advice := (proof and proof.advice) or result.advice:
                print(f"gradipm: {printable(advice)}", file=sys.stderr)
            if not is_printed:
                _print_result(result, proof, arguments.json)
    if arguments.plot is not None:
        plotting.save(plotting.convergence(result, arguments.file.name), arguments.plot)
    if result.stop_reason is StopReason.INTERRUPTED:
        return exit_codes.INTERRUPTED
    is_done = result.status.is_verdict if proof is None else proof.is_complete
    return exit_codes.SUCCESS if is_done else exit_codes.FAILURE


def _read_and_solve(
    arguments: argparse.Namespace, given: dict[str, Any]
) -> tuple[Result, Proof | None]:
    options, budget = Options(**given), Budget()
    try:
        with _alarm(options.time_limit):
            problem = read(arguments.file, format=arguments.format, relax=arguments.relax)
    except _OutOfTime:
        nothing = Problem([])
        backend = choose_backend(nothing, options)
        result = not_started(nothing, backend, budget, StopReason.TIME_LIMIT)
        advice = f"the time limit ended the run while {arguments.file} was being read; raise it"
        return attrs.evolve(result, advice=advice), None
    if options.time_limit is not None:
        given = given | {"time_limit": max(options.time_limit - budget.seconds, 0)}
    if arguments.prove is None:
        return solve(problem, verbose=not arguments.quiet, **given), None
    proof = prove(problem, verbose=not arguments.quiet, **given)
    assert proof.result is not None
    return proof.result, proof


@contextmanager
def _alarm(seconds: float | None) -> Iterator[None]:
    """Raise _OutOfTime after this long. A signal stops any plugin's reader, and a stalled pipe."""
    is_free = hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]
    # A process has one such timer, which a caller may be using.
    if seconds is None or not is_free or not _can_borrow(signal.SIGALRM):
        yield
        return

    def ring(*_: object) -> None:
        raise _OutOfTime

    previous = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(max(seconds, _SHORTEST_READING), _LONGEST_READING))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A second Ctrl-C must not lose what the first one saved."""
    if not _can_borrow(signal.SIGINT):
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _can_borrow(number: int) -> bool:
    """Only the main thread may set a handler, and one that was set from C cannot be put back."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(number) is not None


def _print_result(result: Result, proof: Proof | None, as_json: bool) -> None:
    summary = solution_file.summary(result)
    if as_json:
        proved = {} if proof is None else {"proof": verify.summary(proof)}
        print(solution_file.encode(summary | proved), end="")
        return
    lines = {
        "status": f"{result.status} ({result.stop_reason})",
        "objective": summary["objective"],
        "dual objective": summary["dual_objective"],
        "gap": result.gap,
        "primal residual": result.primal_residual,
        "dual residual": result.dual_residual,
        "schedule": result.schedule,
        "variables": result.variables,
        "gradient calls": result.gradient_calls,
        "hessian products": result.hessian_products or None,
        "factorisations": result.factorisations or None,
        "seconds": f"{result.seconds:.2f}",
    }
    for name, value in lines.items():
        if value is not None:
            is_error = name == "gap" or name.endswith("residual")
            print(f"{name:<18}{scientific(value) if is_error else value}")
    if proof is not None:
        verify.print_proof(proof)

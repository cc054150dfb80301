"""`gradipm verify`, and how a proof is printed."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gradipm.cli import exit_codes
from gradipm.proofs import Proof, require_flint, verify
from gradipm.reading import read
from gradipm.report import solution_file


def add_parser(add: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add(
        "verify",
        help="check a proof that `solve --prove` has written",
        epilog="exit codes: 0 it holds, 1 it proves nothing, 2 bad input or it does not hold",
    )
    parser.set_defaults(run=run)
    option = parser.add_argument
    option("file", type=Path, metavar="FILE", help="the problem")
    option("proof", type=Path, metavar="PROOF", help="the proof")
    option("--format", metavar="NAME", help="the problem's format, if its extension does not tell")
    option("--relax", action="store_true", help="ignore integer declarations")
    option("--json", action="store_true", help="print what is proved as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    require_flint()
    problem = read(arguments.file, format=arguments.format, relax=arguments.relax)
    proof = verify(problem, arguments.proof)
    if arguments.json:
        print(solution_file.encode(summary(proof)), end="")
    else:
        print_proof(proof)
    return exit_codes.SUCCESS if proof.is_complete or any(proof.rounded()) else exit_codes.FAILURE


def summary(proof: Proof) -> dict[str, Any]:
    lower, upper = proof.rounded()
    claims = {"is_infeasible": proof.is_infeasible, "is_unbounded": proof.is_unbounded}
    return {"lower": lower, "upper": upper, **claims}


def print_proof(proof: Proof) -> None:
    print(f"{'proved':<18}{proof}")

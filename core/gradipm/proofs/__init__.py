"""Bounds on an optimum that no rounding error can spoil.

`search` turns solves into evidence, and may guess. Only `checker` decides what that shows.
Both need python-flint, so they are imported when they are first used.
"""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Unpack

from gradipm.errors import InputError
from gradipm.limits import naming_memory_errors
from gradipm.options import Keywords, lists_options
from gradipm.problem import Problem
from gradipm.proofs.proof import Proof
from gradipm.protocols import Backend
from gradipm.report.files import write_atomically

__all__ = ["Proof", "prove", "save_proof", "verify"]


@lists_options
def prove(
    problem: Problem,
    *,
    backend: str | Backend | None = None,
    digits: int | None = None,
    **keywords: Unpack[Keywords],
) -> Proof:
    """Solve the problem, and prove bounds on its optimum or that it has none.

    A smaller `tol` gives narrower bounds. With `digits`, it is by default about half of them.
    A `warm_start` also supplies the backend and the accuracy, unless those are given. The limits
    hold for all the solves together. What cannot be rigorous raises InputError.
    """
    require_flint()
    _require_problem(problem, "prove")
    from gradipm.proofs.search.prover import Prover

    with naming_memory_errors("the proof"):
        return Prover(problem, {"backend": backend, "digits": digits, **keywords}).proof()


def save_proof(proof: Proof, path: str | os.PathLike[str]) -> None:
    """Write a proof as JSON, whole or not at all. `verify` checks it against the problem."""
    require_flint()
    from gradipm.proofs import files

    if not isinstance(proof, Proof) or proof._evidence is None:
        raise InputError("save_proof takes a Proof that prove or verify has returned")
    if proof._evidence.bits > files.MOST_BITS:
        raise InputError(f"{path}: a proof file may need {files.MOST_BITS:,} bits; raise tol")
    if len(content := files.encoded(proof, proof._evidence)) > files.MOST_BYTES:
        raise InputError(
            f"{path}: the proof is larger than the limit of {files.MOST_BYTES // 2**20} MiB"
        )
    write_atomically(Path(path), content)


def verify(problem: Problem, path: str | os.PathLike[str]) -> Proof:
    """Recompute what a proof file shows. Raises InputError unless it holds for this problem."""
    require_flint()
    _require_problem(problem, "verify")
    from gradipm.proofs.checker.check import Refuted
    from gradipm.proofs.checker.vetting import vetted
    from gradipm.proofs.files import read_proof

    statement = vetted(problem)
    try:
        with naming_memory_errors("checking it"):
            claimed, dossier = read_proof(Path(path))
            proof = dossier.checked(statement)
        if not _implies(proof, claimed):
            raise Refuted(f"its evidence shows {proof}, which is not what it claims")
    except Refuted as error:
        raise InputError(f"{path}: the proof does not hold for this problem: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return proof


def require_flint() -> None:
    if find_spec("flint") is None:
        raise InputError(
            'proofs need python-flint; in a clone of gradipm, run: pip install ".[flint]"'
        )


def _require_problem(problem: object, function: str) -> None:
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        raise InputError(f"{function} takes a Problem, not {kind}; gradipm.read reads a file")


def _implies(proof: Proof, claimed: Proof) -> bool:
    return (
        (proof.is_infeasible, proof.is_unbounded) == (claimed.is_infeasible, claimed.is_unbounded)
        and (claimed.lower is None or (proof.lower is not None and claimed.lower <= proof.lower))
        and (claimed.upper is None or (proof.upper is not None and proof.upper <= claimed.upper))
    )

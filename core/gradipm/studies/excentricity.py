"""The potential along a run of the paper's method, each change beside its bound."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from gradipm.abilities import RankOne
from gradipm.errors import InputError
from gradipm.protocols import Array
from gradipm.result import Progress
from gradipm.solving import solve
from gradipm.sparse import Triplets
from gradipm.studies.families import linear_program, unless_interrupted
from gradipm.studies.progress_bar import ProgressBar
from gradipm.studies.study import Study
from gradipm.theory import potential
from gradipm.theory.path_following import Event, Paper

_STORED_STEPS = 400


def excentricity(
    *,
    variables: int = 3,
    beta: float = 0.1,
    tol: float = 1e-3,
    seed: int = 0,
    verbose: bool = False,
) -> Study:
    """Follow the paper's schedule on a linear program, whose exact Hessian is known.

    The rows hold every update and a sample of the steps; the summary covers all of both.
    """
    if variables < 1:
        raise InputError("variables must be at least 1")
    problem, bar = linear_program(variables, seed), ProgressBar(verbose)
    matrix = problem.constraints[0].G
    assert isinstance(matrix, Triplets)
    ledger = _Ledger(matrix.to_scipy().toarray())

    def show(now: Progress) -> None:
        bar.update(
            min(max(math.log(now.gap / 10) / math.log(tol / 10), 0), 0.99), f"step {now.step}"
        )

    schedule = Paper(beta=beta, observer=ledger.record)
    result = solve(problem, schedule=schedule, tol=tol, backend="numpy", callback=show)
    unless_interrupted(result)
    bar.update(1, "done")
    stride = max(ledger.steps // _STORED_STEPS, 1)
    rows = [row for row in ledger.rows if row["event"] == "update" or row["step"] % stride == 0]
    settings = {"variables": variables, "beta": beta, "tol": tol, "seed": seed}
    summary = [_summarise(ledger.rows, event) for event in ("update", "step")]
    return Study("excentricity", {**settings, "status": str(result.status)}, rows, summary)


@attrs.define
class _Ledger:
    G: Array
    rows: list[dict[str, Any]] = attrs.field(factory=list)
    steps: int = 0
    slack: Array | None = None

    def record(self, event: Event) -> None:
        now, update = self._potential(event.slack, event.preconditioner), event.update
        if update is not None:
            after, gamma = self._potential(event.slack, update.preconditioner), float(update.gamma)
            bounds = potential.printed_update_bound(gamma), potential.sharp_update_bound(gamma)
            self._add("update", gamma, after, after - now, *map(math.log, bounds))
        elif self.slack is not None:
            self.steps += 1
            length, size = float(np.linalg.norm(event.slack / self.slack - 1)), self.G.shape[1]
            change = now - self._potential(self.slack, event.preconditioner)
            limits = (potential.drift_bound(length, size, printed=flag) for flag in (True, False))
            self._add("step", length, now, change, *limits)
        self.slack = event.slack

    def _add(self, event: str, *figures: float) -> None:
        names = ("size", "potential", "change", "printed_bound", "corrected_bound")
        self.rows.append(
            {"event": event, "step": self.steps, **dict(zip(names, figures, strict=True))}
        )

    def _potential(self, slack: Array, preconditioner: RankOne) -> float:
        # With H = R' R, the symmetric R W R' is similar to W H.
        root = np.linalg.qr(self.G / slack[:, None], mode="r")
        return float(
            potential.log_excentricity(np.array([root @ preconditioner.apply(row) for row in root]))
        )


def _summarise(rows: list[dict[str, Any]], event: str) -> dict[str, Any]:
    own = [row for row in rows if row["event"] == event]
    return {
        "event": event,
        "count": len(own),
        "total_change": float(sum(row["change"] for row in own)),
        **{
            f"over_{bound}": sum(row["change"] > row[bound] + 1e-9 for row in own)
            for bound in ("printed_bound", "corrected_bound")
        },
    }

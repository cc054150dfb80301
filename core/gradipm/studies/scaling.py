"""How the number of gradient calls grows with the dimension, for each preconditioner."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from gradipm.errors import InputError
from gradipm.registry import installed
from gradipm.solving import solve
from gradipm.studies.families import FAMILIES, unless_interrupted
from gradipm.studies.progress_bar import ProgressBar
from gradipm.studies.study import Study


def scaling(
    *,
    sizes: Sequence[int] = (8, 16, 32, 64, 128),
    preconditioners: Sequence[str] | None = None,
    seed: int = 0,
    verbose: bool = False,
) -> Study:
    """Solve random problems from gradients alone, and fit `calls = factor * variables^exponent`.

    Without `preconditioners`, it studies all that are registered.
    """
    if not sizes or min(sizes) < 1:
        raise InputError("sizes must be one or more positive numbers")
    names = list(preconditioners or installed().of_kind("preconditioner"))
    runs, bar = list(product(sizes, FAMILIES, names)), ProgressBar(verbose)
    rows: list[dict[str, Any]] = []
    for index, (size, family, name) in enumerate(runs):
        bar.update(index / len(runs), f"{family} {size}, {name}")
        problem = FAMILIES[family](size, seed)
        result = unless_interrupted(solve(problem, preconditioner=name, gradient_only=True))
        rows.append(
            {
                "problem": family,
                "preconditioner": name,
                "variables": size,
                "status": str(result.status),
                "gradient_calls": result.gradient_calls,
                "seconds": result.seconds,
            }
        )
    bar.update(1, "done")
    rows.sort(key=lambda row: (row["problem"], row["preconditioner"]))
    summary = [_fit(rows, family, name) for family, name in product(FAMILIES, names)]
    return Study("scaling", {"sizes": list(sizes), "seed": seed}, rows, summary)


def _fit(rows: list[dict[str, Any]], family: str, name: str) -> dict[str, Any]:
    calls = {
        row["variables"]: row["gradient_calls"]
        for row in rows
        if (row["problem"], row["preconditioner"], row["status"]) == (family, name, "optimal")
    }
    exponent = factor = None
    if len(calls) > 1:
        exponent, offset = np.polyfit(np.log(list(calls)), np.log(list(calls.values())), 1).tolist()
        factor = float(np.exp(offset))
    return {"problem": family, "preconditioner": name, "exponent": exponent, "factor": factor}

"""Time, membership queries and honesty of the sampled entropic barrier."""

import argparse
import statistics
import time
from itertools import product
from typing import Any

import numpy as np
from bodies import HARD_KINDS, KINDS, Body, body

import gradipm
from gradipm import Array, Constraint, Problem
from gradipm_barriers import Entropic, Nonnegative, SecondOrder


def further(truth: Body, beside: str, seed: int) -> tuple[list[Constraint], dict[str, Any]]:
    """Half as many inequalities as variables, or a fifth as many equalities, near the point."""
    size, generator = len(truth.c), np.random.default_rng([seed, 1])
    rows = generator.standard_normal((size // (2 if beside == "inequalities" else 5), size))
    if beside == "equalities":
        return [], {"A": rows, "b": rows @ truth.point}
    room = generator.uniform(0.05, 0.2, len(rows))
    return [Constraint(Nonnegative(len(rows)), rows, room - rows @ truth.point)], {}


def minimum(truth: Body, constraints: list[Constraint], equalities: dict[str, Any]) -> float:
    """With an exact barrier in place of the sampled one."""
    size = len(truth.c)
    exact = Constraint(SecondOrder(size + 1), np.eye(size + 1, size, -1), np.eye(size + 1)[0])
    if truth.sides is not None:
        exact = Constraint(Nonnegative(len(truth.sides[1])), -truth.sides[0], truth.sides[1])
    result = gradipm.solve(Problem(truth.c, [exact, *constraints], **equalities), tol=1e-9)
    assert result.objective is not None
    return result.objective


def run(kind: str, dimension: int, seed: int, arguments: argparse.Namespace) -> tuple[Any, ...]:
    """Whether it was right, claimed gap over true error, queries, and the two times."""
    truth, queries, testing = body(kind, dimension, seed), 0, 0.0

    def contains(x: Array) -> Array:
        nonlocal queries, testing
        queries, started = queries + x.size // len(truth.c), time.perf_counter()
        inside = truth.contains(x)
        testing += time.perf_counter() - started
        return inside

    barrier, least = (
        Entropic(contains, truth.point, seed=seed, batched=not arguments.single),
        truth.minimum,
    )
    if arguments.beside is None:
        result = gradipm.minimize(truth.c, barrier, tol=arguments.tol)
    else:
        constraints, equalities = further(truth, arguments.beside, seed)
        least = minimum(truth, constraints, equalities)
        problem = Problem(truth.c, [Constraint(barrier), *constraints], **equalities)
        result = gradipm.solve(problem, tol=arguments.tol)
    assert result.objective is not None
    assert result.dual_objective is not None
    error = result.objective - least
    is_inside = result.status == "near_optimal" and truth.contains(result.x)
    honesty = (result.objective - result.dual_objective) / abs(error)
    return bool(is_inside and honesty >= 1), honesty, queries, testing, result.seconds - testing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[10, 20])
    parser.add_argument("--kinds", nargs="+", choices=KINDS + HARD_KINDS, default=KINDS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tol", type=float, default=1e-3)
    parser.add_argument("--beside", choices=("inequalities", "equalities"))
    parser.add_argument("--single", action="store_true", help="test one point at a time")
    arguments = parser.parse_args()
    row = "{:<14}{:>10}{:>8}{:>17}{:>14}{:>9}{:>9}".format
    print(row("body", "dimension", "right", "least gap/error", "most queries", "test s", "rest s"))
    for dimension, kind in product(arguments.dimensions, arguments.kinds):
        runs = [run(kind, dimension, seed, arguments) for seed in range(arguments.seeds)]
        right, honesty, queries, *seconds = zip(*runs, strict=True)
        medians = (f"{statistics.median(own):.2f}" for own in seconds)
        counts = f"{sum(right)}/{len(runs)}", f"{min(honesty):.2f}", f"{max(queries):,}"
        print(row(kind, dimension, *counts, *medians), flush=True)


if __name__ == "__main__":
    main()

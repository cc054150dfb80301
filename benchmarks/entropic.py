"""Time, membership queries and honesty of the sampled entropic barrier."""

import argparse
import statistics
from itertools import product

from bodies import KINDS, body

import gradipm
from gradipm import Array
from gradipm_barriers import Entropic

TOL = 1e-3


def run(kind: str, dimension: int, seed: int, form: str) -> tuple[bool, float, float, int]:
    """Whether it was within the tolerance, claimed gap over true error, seconds and queries."""
    truth, queries = body(kind, dimension, seed), 0

    def contains(x: Array) -> Array:
        nonlocal queries
        queries += x.size // dimension
        return truth.contains(x)

    if form == "chords" and truth.sides is not None:
        barrier = Entropic.polytope(*truth.sides, truth.point, seed=seed)
    else:
        barrier = Entropic(contains, truth.point, seed=seed, batched=form != "single")
    result = gradipm.minimize(truth.c, barrier, tol=TOL)
    error = (result.objective - truth.minimum) / (1 + abs(truth.minimum))
    is_right = result.status == "near_optimal" and error <= TOL and truth.contains(result.x)
    return bool(is_right), result.gap / error, result.seconds, queries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--form", choices=("batched", "single", "chords"), default="batched")
    arguments = parser.parse_args()

    row = "{:<10}{:>10}{:>8}{:>17}{:>9}{:>14}".format
    print(row("body", "dimension", "right", "least gap/error", "seconds", "queries"))
    for dimension, kind in product(arguments.dimensions, arguments.kinds):
        runs = [run(kind, dimension, seed, arguments.form) for seed in range(arguments.seeds)]
        right, honesty, seconds, queries = zip(*runs, strict=True)
        medians = f"{statistics.median(seconds):.1f}", f"{statistics.median(queries):,.0f}"
        print(
            row(kind, dimension, f"{sum(right)}/{len(runs)}", f"{min(honesty):.2f}", *medians),
            flush=True,
        )


if __name__ == "__main__":
    main()

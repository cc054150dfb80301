"""Gradient calls of warm and cold starts, after a random relative change of the cost."""

import argparse
import statistics
from pathlib import Path

import attrs
import numpy as np
import references

import gradipm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the problems and a reference.csv")
    parser.add_argument("selection", nargs="*", help="tiers or problem names (default: all)")
    parser.add_argument("--change", type=float, default=0.01, help="of each entry, at most")
    arguments = parser.parse_args()

    row = "{:<14}{:<14}{:<14}{:>7}{:>7}{:>7}".format
    print(row("problem", "cold status", "warm status", "cold", "warm", "ratio"))
    ratios = []
    for reference in references.load(arguments.folder, arguments.selection):
        problem = gradipm.read(reference.path)
        earlier = gradipm.solve(problem, gradient_only=True)
        factors = 1 + arguments.change * np.random.default_rng(0).uniform(-1, 1, problem.variables)
        changed = attrs.evolve(problem, c=problem.c * factors)
        cold = gradipm.solve(changed, gradient_only=True)
        warm = gradipm.solve(changed, gradient_only=True, warm_start=earlier)
        ratios.append(warm.gradient_calls / cold.gradient_calls)
        figures = cold.gradient_calls, warm.gradient_calls, f"{ratios[-1]:.2f}"
        print(row(reference.path.stem, cold.status, warm.status, *figures), flush=True)
    print(f"median ratio {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()

"""Solves a folder of problems, and prints verdicts, gradient calls and seconds."""

import argparse
from pathlib import Path

import references

import gradipm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the problems and a reference.csv")
    parser.add_argument("selection", nargs="*", help="tiers or problem names (default: all)")
    parser.add_argument("--gradient-only", action="store_true")
    parser.add_argument("--backend")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()

    row = "{:<28}{:<14}{:<7}{:>10}{:>9}{:>11}{:>10}{:>9}".format
    print(
        row("problem", "status", "right", "variables", "calls", "calls/var", "products", "seconds")
    )
    ratios, times, right = [], [], 0
    for reference in references.load(arguments.folder, arguments.selection):
        result = gradipm.solve(
            gradipm.read(reference.path, relax=reference.tier == "relax"),
            gradient_only=arguments.gradient_only,
            backend=arguments.backend,
            time_limit=arguments.time_limit,
        )
        accepted = reference.accepts(result.status, result.objective)
        right += accepted
        ratios.append(max(result.gradient_calls, 1) / max(result.variables, 1))
        times.append(result.seconds)
        mark = "yes" if accepted else "WRONG" if result.status.is_verdict else "no"
        figures = (
            result.variables,
            result.gradient_calls,
            f"{ratios[-1]:.1f}",
            result.hessian_products,
            f"{times[-1]:.2f}",
        )
        print(row(reference.path.stem, result.status, mark, *figures), flush=True)
    print(
        f"{right} of {len(times)} right; geometric means: "
        f"{references.geometric_mean(ratios):.2f} gradient calls per variable, "
        f"{references.geometric_mean(times, 0.1):.3f} s (shift 0.1); slowest {max(times):.1f} s"
    )


if __name__ == "__main__":
    main()

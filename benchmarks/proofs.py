"""What `prove` achieves on public collections, and its time over that of `solve`.

python benchmarks/proofs.py ../shared/data netlib sdplib cblib
"""

import argparse
import csv
import statistics
import time
import warnings
from pathlib import Path

import gradipm


def measure(path: Path, row: dict[str, str]) -> tuple[float | None, int, float]:
    """The relative width, the number of bounds, and the ratio of the times."""
    problem, started = gradipm.read(path), time.process_time()
    gradipm.solve(problem)
    solved = time.process_time()
    proof = gradipm.prove(problem)
    seconds = time.process_time() - solved
    lower, upper, optimum = proof.lower, proof.upper, float(row["objective"])
    slack = float(row["tolerance"]) * (1 + abs(optimum))
    assert lower is None or lower <= optimum + slack
    assert upper is None or upper >= optimum - slack
    width = None if lower is None or upper is None else float(upper - lower) / (abs(optimum) or 1)
    shown = "one bound or none" if width is None else f"{width:.1e}"
    print(f"  {path.name:32}{solved - started:8.2f} s{seconds:8.2f} s   {shown}", flush=True)
    return width, (lower is not None) + (upper is not None), seconds / (solved - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("collections", nargs="+")
    parser.add_argument("--tier", default="core")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gradipm.DataWarning)
    # The first proof also imports FLINT.
    gradipm.prove(gradipm.Problem([1], lower=0))
    for name in arguments.collections:
        folder = arguments.data / name
        rows = csv.DictReader((folder / "reference.csv").read_text().splitlines())
        found = [
            measure(folder / row["file"], row) for row in rows if row["tier"] == arguments.tier
        ]
        widths = [width for width, _, _ in found if width is not None]
        ratios = [ratio for _, _, ratio in found]
        print(
            f"{name}: of {len(found)}, {widths.count(0)} exact, {len(widths)} with both bounds and "
            f"{sum(count == 1 for _, count, _ in found)} with one; widths: median "
            f"{statistics.median(widths):.1e}, largest {max(widths):.1e}; time over the solve's: "
            f"mean {statistics.mean(ratios):.1f}, largest {max(ratios):.1f}"
        )


if __name__ == "__main__":
    main()

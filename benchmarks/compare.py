"""Runs gradipm and its peers on a folder of problems, each run in a process of its own."""

import argparse
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import generated
import references
import report
from peers import SOLVERS
from references import Reference

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
# Beyond the reference's own tolerance, a point this infeasible is no answer.
_INFEASIBILITY = 1e-5


def run(solver: str, reference: Reference, arguments: argparse.Namespace) -> dict[str, Any]:
    environment = dict(os.environ)
    if arguments.threads:
        environment |= {f"{name}_NUM_THREADS": str(arguments.threads) for name in _THREAD_VARIABLES}
    limits = arguments.tol, arguments.time_limit, arguments.memory
    command = [
        sys.executable,
        Path(__file__).with_name("worker.py"),
        solver,
        reference.path,
        *limits,
    ]
    with subprocess.Popen(
        list(map(str, command)),
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            # Reading, warming up and checking take time beside the solve.
            output, _ = process.communicate(timeout=2 * arguments.time_limit + 20)
        except (subprocess.TimeoutExpired, KeyboardInterrupt) as stop:
            os.killpg(process.pid, signal.SIGKILL)
            if isinstance(stop, KeyboardInterrupt):
                raise
            return {"status": "timeout"}
    if process.returncode:
        return {"status": "crashed"}
    record: dict[str, Any] = json.loads(output.splitlines()[-1])
    return (
        record | {"status": "timeout"}
        if record.get("seconds", 0) > arguments.time_limit
        else record
    )


def judge(reference: Reference, records: dict[str, dict[str, Any]]) -> None:
    """Without a known optimum, answers are held to the first one that claims to be optimal."""
    if reference.status == "optimal" and reference.objective is None:
        claimed = [r["objective"] for r in records.values() if r["status"] == "optimal"]
        optimum = claimed[0] if claimed else float("nan")
        reference = Reference(
            reference.path, reference.tier, "optimal", optimum, reference.tolerance
        )
    for record in records.values():
        is_feasible = record.get("infeasibility", 0) <= _INFEASIBILITY
        record["right"] = is_feasible and reference.accepts(
            record["status"], record.get("objective")
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("folder", help="holds the problems and a reference.csv; or the word 'generated'")
    option("selection", nargs="*", help="tiers or problem names (default: all)")
    option("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    option("--tol", type=float, default=1e-7)
    option("--threads", type=int, default=1, help="0 leaves each solver its default")
    option("--time-limit", type=float, default=30, metavar="SECONDS")
    option("--memory", type=float, default=12, metavar="GB")
    option("--repeats", type=int, default=1, help="keep the fastest of so many runs under 5 s")
    option("--output", type=Path, default=Path("benchmark-results"), metavar="FOLDER")
    arguments = parser.parse_args()

    if arguments.folder == "generated":
        names = arguments.selection or generated.NAMED
        problems = [Reference(Path(name), "core", "optimal", None, 1e-6) for name in names]
    else:
        problems = references.load(Path(arguments.folder), arguments.selection)
    results = {}
    for reference in problems:
        records = {}
        for solver in arguments.solvers:
            runs = [run(solver, reference, arguments)]
            while len(runs) < arguments.repeats and runs[0].get("seconds", 5) < 5:
                runs.append(run(solver, reference, arguments))
            records[solver] = min(runs, key=lambda record: record.get("seconds", float("inf")))
        judge(reference, records)
        results[reference.path.stem] = records
        print(reference.path.stem, *map(report.cell, records.values()), sep="  ", file=sys.stderr)
    report.write(results, arguments.time_limit, arguments.output)


if __name__ == "__main__":
    main()

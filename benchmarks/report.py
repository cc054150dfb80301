"""The table and the performance profile of a comparison."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from references import geometric_mean

from gradipm import Array

# By problem, then by solver.
Results = dict[str, dict[str, dict[str, Any]]]
_ANSWERS = ("optimal", "near_optimal", "infeasible", "unbounded")
_ABSENT = ("missing", "n/a")


def cell(record: dict[str, Any]) -> str:
    if record["right"]:
        return f"{record['seconds']:.3f}"
    if _has_answer(record):
        return f"{record['seconds']:.3f} (off)"
    return str(record["status"].split()[0])


def _has_answer(record: dict[str, Any]) -> bool:
    return record["right"] or record["status"] in _ANSWERS


def write(results: Results, time_limit: float, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "results.json").write_text(json.dumps(results, indent=1))
    table = _table(results, time_limit)
    (folder / "table.md").write_text(table)
    _profile(results).savefig(folder / "profile.png")
    print(table)


def _by_solver(results: Results) -> dict[str, list[dict[str, Any]]]:
    return {
        solver: [row[solver] for row in results.values()] for solver in next(iter(results.values()))
    }


def _table(results: Results, time_limit: float) -> str:
    columns = _by_solver(results)
    rows = [["seconds", *columns], ["---", *["---:"] * len(columns)]]
    rows += [[name, *map(cell, records.values())] for name, records in results.items()]
    right, means = ["right"], [f"geometric mean, shift 0.1, no answer as {time_limit:g}"]
    ratios = [["the first solver's time over this one's: shifted"], ["plain"], ["least to most"]]
    first = _times(next(iter(columns.values())), time_limit)
    for records in columns.values():
        took_part = any(record["status"] not in _ABSENT for record in records)
        times = _times(records, time_limit)
        each = first / times
        shifted = geometric_mean(first, 0.1) / geometric_mean(times, 0.1)
        cells = (
            f"{shifted:.2f}",
            f"{geometric_mean(each):.2f}",
            f"{min(each):.2f} to {max(each):.1f}",
        )
        for row, text in zip(ratios, cells, strict=True):
            row.append(text if took_part else "")
        right.append(f"{sum(record['right'] for record in records)}" if took_part else "")
        means.append(f"{geometric_mean(times, 0.1):.3f}" if took_part else "")
    return "".join(f"| {' | '.join(row)} |\n" for row in [*rows, right, means, *ratios])


def _times(records: list[dict[str, Any]], time_limit: float) -> Array:
    """An answer that is off keeps its time: most miss the reference by very little."""
    return np.array([own["seconds"] if _has_answer(own) else time_limit for own in records])


def _profile(results: Results) -> Figure:
    """For each factor, the share of problems that a solver got right within it of the fastest."""
    times = {
        solver: np.array([record["seconds"] if record["right"] else np.nan for record in records])
        for solver, records in _by_solver(results).items()
        if any(record["status"] not in _ABSENT for record in records)
    }
    figure = Figure(figsize=(7, 4), dpi=100, layout="constrained")
    axes = figure.subplots()
    fastest = np.fmin.reduce(list(times.values()), initial=np.inf)
    ratios = {solver: np.sort((own / fastest)[~np.isnan(own)]) for solver, own in times.items()}
    widest = 2 * max((own.max(initial=1) for own in ratios.values()), default=1)
    for solver, own in ratios.items():
        factors = np.concatenate([[1], own, [widest]])
        shares = np.searchsorted(own, factors, side="right") / len(results)
        axes.step(factors, shares, where="post", label=solver)
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02))
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="share of problems right")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure

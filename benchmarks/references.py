"""A folder of problems, with the answers in its reference.csv."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Reference:
    path: Path
    tier: str
    status: str
    objective: float | None
    tolerance: float

    def accepts(self, status: str, objective: float | None) -> bool:
        if self.objective is None:
            return status == self.status
        allowed = ("optimal", "near_optimal") if self.tier == "hard" else ("optimal",)
        if status not in allowed or objective is None:
            return False
        return abs(objective - self.objective) <= self.tolerance * (1 + abs(self.objective))


def load(folder: Path, selection: Sequence[str]) -> list[Reference]:
    """The problems whose tier or name is selected, or all if nothing is."""
    rows = csv.DictReader((folder / "reference.csv").read_text().splitlines())
    return [
        Reference(
            folder / row["file"],
            row["tier"],
            row["status"],
            float(row["objective"]) if row["objective"] else None,
            float(row["tolerance"] or 0),
        )
        for row in rows
        if not selection or {row["tier"], Path(row["file"]).stem} & set(selection)
    ]


def geometric_mean(values: Iterable[float], shift: float = 0) -> float:
    logs = [math.log(value + shift) for value in values]
    return math.exp(sum(logs) / len(logs)) - shift

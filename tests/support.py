"""What several test modules need."""

import csv
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies

import gradipm

ROOT = Path(__file__).resolve().parents[1]
# The backend's name, if its extra is installed.
FLINT = ["flint"] if find_spec("flint") and find_spec("gmpy2") else []
EXAMPLES = ROOT / "docs" / "examples"
DATA = ROOT.parent / "shared" / "data"

generators = strategies.integers(0, 2**32 - 1).map(np.random.default_rng)


def public_problems(folder, *tiers):
    """Parameters (path, reference row) for the public problems, or one that skips."""
    table = DATA / folder / "reference.csv"
    if not table.exists():
        return [pytest.param(None, None, marks=pytest.mark.skip(reason="no public data"))]
    rows = csv.DictReader(table.read_text().splitlines())
    return [
        pytest.param(table.parent / row["file"], row, id=row["file"], marks=pytest.mark.slow)
        for row in rows
        if row["tier"] in tiers
    ]


def assert_matches(objective, reference):
    expected = float(reference["objective"])
    assert abs(objective - expected) <= float(reference["tolerance"]) * (1 + abs(expected))


def assert_optimal(result, objective, tolerance=1e-6):
    assert (result.status, result.stop_reason) == ("optimal", "converged")
    assert abs(result.objective - objective) <= tolerance * (1 + abs(objective))


def assert_right_or_undecided(pairs, least, tolerance=1e-4):
    """For results with their optima: none is wrong, and at least so many are optimal."""
    solved = 0
    for result, optimum in pairs:
        assert result.status not in ("infeasible", "unbounded")
        if result.status == "optimal":
            assert result.objective == pytest.approx(optimum, rel=tolerance)
            solved += 1
        else:
            assert result.advice
    assert solved >= least


def ball(size=2, radius=1):
    def gradient(x):
        slack = radius**2 - x @ x
        return 2 * x / slack if slack > 0 else None

    return gradipm.FunctionBarrier(gradient, np.zeros(size), nu=1)


def symmetric(generator, order):
    matrix = generator.standard_normal((order, order))
    return matrix + matrix.T


def definite(generator, order, hermitian=False):
    root = generator.standard_normal((order, order))
    if hermitian:
        root = root + 1j * generator.standard_normal((order, order))
    return root @ root.conj().T / order + np.eye(order) / 10

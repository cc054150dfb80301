"""What mypy tells a user of the library."""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

import gradipm
import gradipm.theory
from gradipm_backends import MpmathBackend, NumpyBackend
from gradipm_barriers import Nonnegative

problem = gradipm.Problem([1], lower=0)
result = gradipm.solve(problem, tol=1e-9)
reveal_type(result.objective)  # float | None
result.objective + 1  # Unsupported operand
if result.objective is not None:
    total: float = result.objective + 1
reveal_type(gradipm.minimize([1], Nonnegative(1)).gap)  # float | None
reveal_type(gradipm.solve(problem, backend=NumpyBackend()).objective)  # float | None
reveal_type(gradipm.solve(problem, backend=MpmathBackend()).objective)  # Real | None
reveal_type(gradipm.solve(problem, backend="mpmath").objective)  # Real | None
wide = gradipm.solve(problem, digits=30)
if wide.objective is not None:
    rounded: float = float(abs(2 * wide.objective - 1))
    lost: float = wide.objective  # Incompatible types
gradipm.solve(problem, tolerance=1)  # tolerance

def any_result(result: gradipm.Result) -> str:
    return result.status

any_result(wide) + any_result(result)

gradipm.solve(problem, schedule="block")  # "str"
gradipm.Options(schedule="block")  # incompatible type
for name in ("blocks", "adaptive", "paper"):
    gradipm.solve(problem, schedule=name)
gradipm.solve(problem, schedule=gradipm.ScheduleName(input()))
gradipm.solve(problem, schedule=gradipm.theory.Paper())

gradipm.Problem("abc")  # incompatible type
gradipm.Problem(1.5)  # incompatible type
gradipm.minimize("abc", Nonnegative(3))  # "str"
costs: Sequence[float] = [1, 2]
gradipm.Problem(costs), gradipm.Problem(np.ones(2)), gradipm.Problem(range(2))
gradipm.Problem(["0.1", Fraction(1, 3), 2]), gradipm.Problem(("0.1", "0.2"))

reveal_type(result.history[0].gap)  # "float"
reveal_type(wide.history[0].mu)  # Real"
reveal_type(gradipm.solve(problem, callback=lambda step: step.gap < 1))  # Result[float]

def any_step(step: gradipm.Progress) -> None: ...
def float_step(step: gradipm.Progress[float]) -> None:
    reveal_type(step.gap)  # "float"

gradipm.solve(problem, callback=float_step), gradipm.solve(problem, digits=30, callback=any_step)

def slope(t: float, X: gradipm.Array) -> tuple[float, gradipm.Array] | None: ...

parts = gradipm.Entries(), gradipm.Triangle(2)
gradipm.Constraint(gradipm.FunctionBarrier(slope, (1, np.eye(2)), 2, parts=parts))
"""


@pytest.mark.slow
def test_mypy_on_a_users_script(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text(SCRIPT)
    roots = os.pathsep.join(str(ROOT / name) for name in ("core", "barriers", "linalg_backends"))
    output = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "user.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": roots},
        capture_output=True,
        text=True,
    ).stdout
    said = {}
    for line, message in re.findall(r"user.py:(\d+): (.*)", output):
        said[int(line)] = said.get(int(line), "") + message
    expected = {
        number: line.split("# ")[1]
        for number, line in enumerate(SCRIPT.split("\n"), 1)
        if "# " in line
    }
    assert said.keys() == expected.keys(), output
    assert all(words in said[number] for number, words in expected.items()), output

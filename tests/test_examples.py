import runpy
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from support import EXAMPLES, assert_optimal


def run(name):
    return runpy.run_path(str(EXAMPLES / name))


def test_unit_ball():
    assert_optimal(run("unit_ball.py")["result"], -5)


def test_max_cut():
    names = run("max_cut.py")
    assert_optimal(names["result"], 12.5)
    assert names["best_cut"] == 12


@pytest.mark.slow
def test_a_users_script_passes_strict_mypy(tmp_path):
    command = [sys.executable, "-m", "mypy", "--strict", str(EXAMPLES / "unit_ball.py")]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_key_rate():
    names = run("key_rate.py")
    assert names["result"].status == "optimal"
    assert names["rate"] == pytest.approx(
        1 - 2 * scipy.stats.entropy([0.05, 0.95], base=2), abs=1e-6
    )


def test_nearest_correlation():
    names = run("nearest_correlation.py")
    M, Y = names["M"], names["Y"]
    assert Y.diagonal() == pytest.approx(1)
    assert_optimal(names["result"], np.trace(M @ (scipy.linalg.logm(M) - scipy.linalg.logm(Y))))
    # At the optimum, the derivative of tr M log Y vanishes off the diagonal.
    derivative = scipy.linalg.logm(np.block([[Y, M], [0 * Y, Y]]))[:8, 8:]
    assert derivative - np.diag(derivative.diagonal()) == pytest.approx(0, abs=1e-4)

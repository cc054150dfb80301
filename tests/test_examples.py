import runpy
import subprocess
import sys

from support import EXAMPLES, assert_optimal


def run(name):
    return runpy.run_path(str(EXAMPLES / name))


def test_unit_ball():
    assert_optimal(run("unit_ball.py")["result"], -5)


def test_max_cut():
    names = run("max_cut.py")
    assert_optimal(names["result"], 12.5)
    assert names["best_cut"] == 12


def test_a_users_script_passes_strict_mypy(tmp_path):
    command = [sys.executable, "-m", "mypy", "--strict", str(EXAMPLES / "unit_ball.py")]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout

"""A plain run loads nothing that is slow to load and seldom needed."""

import subprocess
import sys

from support import EXAMPLES

SCRIPT = """
import sys
import gradipm, gradipm_barriers, gradipm_backends
from gradipm.cli import main

assert [main(["solve", path, "-q"]) for path in sys.argv[1:]] == [0, 0]
heavy = "mpmath gmpy2 flint scipy.optimize scipy.special scipy.spatial matplotlib cvxpy"
assert not (loaded := set(heavy.split()) & set(sys.modules)), loaded

assert "MpmathBackend" in dir(gradipm_backends) and not hasattr(gradipm_backends, "Other")
from gradipm_backends import *
assert MpmathBackend(30).digits == 30
"""


def test_a_float64_solve_loads_no_more_than_it_needs():
    files = [EXAMPLES / "bakery.mps", min(EXAMPLES.glob("*.dat-s"))]
    run = subprocess.run([sys.executable, "-c", SCRIPT, *files], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

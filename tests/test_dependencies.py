"""A solve through each dependency. `make lowest` runs these on the lowest versions allowed."""

import numpy as np
import pytest
import scipy.sparse
from support import EXAMPLES, FLINT, assert_optimal

import gradipm
from gradipm.cli import main
from gradipm_backends import NumpyBackend


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["blocks", "adaptive"])
@pytest.mark.parametrize("backend", ["numpy", "mpmath", *FLINT])
def test_each_backend_finds_the_theta_of_the_pentagon(backend, schedule):
    tol = 1e-7 if backend == "numpy" else 1e-20
    problem = gradipm.read(EXAMPLES / "pentagon.dat-s")
    result = gradipm.solve(problem, backend=backend, schedule=schedule, tol=tol)
    assert result.status == "optimal"
    assert abs(result.objective**2 - 5) < 100 * tol


@pytest.mark.parametrize("options", [{}, {"backend": "lowrank", "schedule": "adaptive"}])
def test_a_sparse_program_has_its_planted_optimum(options):
    generator = np.random.default_rng(0)
    A = scipy.sparse.csr_array(generator.normal(size=(30, 80)) * (generator.random((30, 80)) < 0.1))
    x, z = np.maximum(np.outer([1, -1], generator.normal(size=80)), 0)
    c = z + A.T @ generator.normal(size=30)
    assert_optimal(gradipm.solve(gradipm.Problem(c, A=A, b=A @ x, lower=0), **options), c @ x)


def test_a_second_factorisation_is_right_or_refused():
    rows, columns = np.triu_indices(3)
    system = NumpyBackend().sparse_system(rows, columns, 3)
    first = np.array([[2.0, 1, 1], [1, -3, 0.5], [1, 0.5, -4]])
    for matrix in first, first + np.diag([5, -1, 2]), np.ones((3, 3)), first, first:
        solve = system.factor(matrix[rows, columns])
        if np.linalg.matrix_rank(matrix) < 3:
            assert solve is None
        else:
            assert matrix @ solve(np.arange(3.0)) == pytest.approx(np.arange(3.0))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_cvxpy_gets_an_optimum_and_survives_an_early_stop():
    cvxpy = pytest.importorskip("cvxpy")
    from gradipm_cvxpy import GradIPM

    x = cvxpy.Variable(3)
    problem = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(cvxpy.entr(x))), [cvxpy.sum(x) == 1])
    for stop in {"call_limit": 1}, {"call_limit": 20}, {"callback": lambda progress: True}:
        problem.solve(solver=GradIPM(), warm_start=False, **stop)
        assert problem.status == "user_limit"
    assert problem.solve(solver=GradIPM()) == pytest.approx(np.log(3), abs=1e-6)


@pytest.mark.parametrize("name", ["bakery.mps", "cost_$5_to_$10.mps", "a_$^$.mps"])
def test_a_plot_takes_any_file_name_as_its_title(tmp_path, name):
    pytest.importorskip("matplotlib")
    (tmp_path / name).write_bytes((EXAMPLES / "bakery.mps").read_bytes())
    assert main(["solve", str(tmp_path / name), "-q", "--plot", str(tmp_path / "a.png")]) == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")

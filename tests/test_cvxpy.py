import numpy as np
import pytest
import qdldl

cp = pytest.importorskip("cvxpy")
from cvxpy.tests import solver_test_helpers as helpers  # noqa: E402

from gradipm import DataWarning, InputError  # noqa: E402
from gradipm_cvxpy import GradIPM  # noqa: E402

# These need integers, native bounds, or a particular other solver.
NOT_FOR_US = ("test_mi_", "bound_attr", "bounds_attr", "test_lp_7")
STANDARD = {
    name: getattr(group, name)
    for title, group in vars(helpers).items()
    if title.startswith("StandardTest")
    for name in dir(group)
    if name.startswith("test_") and not any(word in name for word in NOT_FOR_US)
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STANDARD)
def test_cvxpys_own(name):
    STANDARD[name](solver=GradIPM())


def test_statistics_and_options():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [1, -2, 3]) + 1), [x >= 0])
    assert problem.solve(solver=GradIPM(tol=1e-3), tol=1e-10) == pytest.approx(5, abs=1e-8)
    statistics = problem.solver_stats
    assert (statistics.solver_name, statistics.extra_stats.status) == ("GRADIPM", "optimal")
    assert statistics.num_iters > 0
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=GradIPM(call_limit=30))
    assert problem.status == cp.USER_LIMIT
    with pytest.raises(InputError, match="unknown option 'eps'"):
        problem.solve(solver=GradIPM(), eps=1)


def test_a_psd_constraint_means_the_symmetric_part():
    X = cp.Variable((2, 2))
    problem = cp.Problem(cp.Maximize(X[0, 1]), [X >> 0, cp.diag(X) == 1, X[1, 0] == 0])
    assert problem.solve(solver=GradIPM()) == pytest.approx(2, abs=1e-5)


def test_infinite_bounds_hold_everywhere():
    x = cp.Variable(2)
    limit = x <= [np.inf, 3]
    problem = cp.Problem(cp.Maximize(x[1] - cp.abs(x[0])), [limit])
    assert problem.solve(solver=GradIPM()) == pytest.approx(3, abs=1e-5)
    assert limit.dual_value == pytest.approx([0, 1], abs=1e-5)


def test_many_small_cones():
    weights = np.random.default_rng(0).uniform(1, 2, 400)
    t = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(t * weights)) / 400 - 3 * t))
    problem.solve(solver=GradIPM())
    assert np.mean(weights * np.exp(t.value * weights)) == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_least_squares_of_any_size(scale):
    A, x = np.random.default_rng(0).standard_normal((20, 7)), cp.Variable(6)
    A, b = A[:, :6], A[:, 6] * scale
    expected = np.linalg.lstsq(A, b)[1][0]
    for objective in (cp.sum_squares(A @ x - b), cp.quad_form(x, A.T @ A) - 2 * b @ A @ x + b @ b):
        problem = cp.Problem(cp.Minimize(objective))
        assert problem.solve(solver=GradIPM()) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_constant_counts_in_the_gap():
    y = cp.Variable()
    problem = cp.Problem(cp.Minimize(y - 1e6), [y >= 1e6 + 1])
    assert problem.solve(solver=GradIPM()) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("bound", [np.inf, 1e5])
def test_a_badly_scaled_quadratic_keeps_its_curvature(bound):
    scales, x = np.array([1e4, 1e-4]), cp.Variable(2)
    Q = np.array([[1, 0.5], [0.5, 1]]) * np.outer(scales, scales)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, Q) - scales @ x), [cp.abs(x) <= bound])
    assert problem.solve(solver=GradIPM()) == pytest.approx(-1 / 3, abs=1e-6)


def test_a_quadratic_that_is_convex_only_by_its_wrapper_is_named():
    x = cp.Variable(2)
    Q = cp.psd_wrap(np.array([[1, 1], [1, 1 - 1e-8]]))
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, Q) - 2 * cp.sum(x)), [cp.abs(x) <= 2])
    with pytest.warns(DataWarning, match="not convex"):
        assert problem.solve(solver=GradIPM()) == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"call_limit": 0}])
def test_a_limit_before_the_first_iterate(limit):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=GradIPM(), **limit)
    assert problem.status == cp.USER_LIMIT


def test_new_parameter_values_reuse_the_ordering(monkeypatch):
    orderings, order = [], qdldl.Solver
    monkeypatch.setattr(qdldl, "Solver", lambda *a, **k: orderings.append(1) or order(*a, **k))
    x, cost, weights = cp.Variable(200), cp.Parameter(200), cp.Parameter(200)
    problem = cp.Problem(cp.Minimize(cost @ x), [weights @ x == 1, x >= 0])
    generator = np.random.default_rng(0)
    for _ in range(3):
        cost.value, weights.value = generator.uniform(1, 2, (2, 200))
        assert problem.solve(solver=GradIPM()) == pytest.approx(min(cost.value / weights.value))
    assert len(orderings) == 1

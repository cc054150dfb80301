import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.transforms.partial_optimize import partial_optimize  # noqa: E402

from gradipm_barriers import LogDetPerspective  # noqa: E402
from gradipm_cvxpy import solve  # noqa: E402

either_field = pytest.mark.parametrize("hermitian", [False, True])


def close(value):
    return pytest.approx(value, abs=1e-5)


def square(order, hermitian, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, order, order))
    return parts[0] + 1j * parts[1] if hermitian else parts[0]


def definite(order, hermitian=False):
    root = square(order, hermitian)
    matrix = root @ root.conj().T + np.eye(order)
    return (matrix + matrix.conj().T) / 2


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


def barriers_of(problem):
    return [own.barrier for own in problem.solver_stats.extra_stats.problem.constraints]


@either_field
@pytest.mark.parametrize("order", [1, 3])
def test_the_likelihood_is_largest_at_the_inverse(order, hermitian):
    S = definite(order, hermitian)
    X = cp.Variable((order, order), hermitian=hermitian, symmetric=not hermitian)
    fit = cp.real(cp.trace(S @ X)) if hermitian else cp.trace(S @ X)
    problem = cp.Problem(cp.Maximize(cp.log_det(X) - fit))
    assert solve(problem) == close(-log_det(S) - order)
    assert X.value == pytest.approx(np.linalg.inv(S), abs=1e-3)
    assert barriers_of(problem) == [LogDetPerspective(order, hermitian=X.is_complex())]


@either_field
def test_only_the_hermitian_part_counts(hermitian):
    S, B = definite(3, hermitian), square(3, hermitian, seed=1)
    X = cp.Variable((3, 3), complex=hermitian)
    problem = cp.Problem(cp.Maximize(cp.log_det(X)), [X == S + B - B.conj().T])
    assert solve(problem) == close(log_det(S))


def test_a_constraint_and_its_dual():
    x = cp.Variable(3)
    volume = cp.log_det(cp.diag(x)) >= 3
    assert solve(cp.Problem(cp.Minimize(cp.sum(x)), [volume])) == close(3 * np.e)
    assert volume.dual_value == pytest.approx(np.e, abs=1e-3)
    beyond = cp.Problem(cp.Minimize(0), [volume, x <= 2])
    solve(beyond)
    assert beyond.status == "infeasible"


@pytest.mark.parametrize("enforce_dpp", [False, True])
def test_constants_and_parameters(enforce_dpp):
    S, P, t = definite(2), cp.Parameter((2, 2), symmetric=True), cp.Variable()
    gain = cp.log_det(P + t * S) + cp.log_det(P) + cp.log_det(S)
    problem = cp.Problem(cp.Maximize(gain), [t <= 1])
    for P.value in (np.eye(2), np.diag([2.0, 5])):
        expected = log_det(P.value + S) + log_det(P.value) + log_det(S)
        assert solve(problem, enforce_dpp=enforce_dpp) == close(expected)


def test_inside_partial_optimize():
    X, t = cp.Variable((2, 2), symmetric=True), cp.Variable()
    inner = partial_optimize(cp.Problem(cp.Maximize(cp.log_det(X)), [cp.trace(X) <= t]), [X])
    assert solve(cp.Problem(cp.Maximize(inner - t), [t <= 5])) == close(-2)

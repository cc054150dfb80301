import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import expm, logm
from scipy.special import entr

cp = pytest.importorskip("cvxpy")

from gradipm import Copies, FunctionBarrier, InputError, Triangle  # noqa: E402
from gradipm.testing import check_barrier  # noqa: E402
from gradipm_backends import MpmathBackend  # noqa: E402
from gradipm_barriers import Epigraph, Exponential, LogDet, QuantumEntropy, SecondOrder  # noqa: E402
from gradipm_cvxpy import set_duals, solve  # noqa: E402
from gradipm_cvxpy.cross_entropy import CrossEntropy  # noqa: E402

BALL = FunctionBarrier(lambda s: 2 * s / (1 - s @ s) if s @ s < 1 else None, [0, 0], 1)
either_field = pytest.mark.parametrize("hermitian", [False, True])


def close(value, tolerance=1e-6):
    return pytest.approx(value, abs=tolerance)


def state(order, hermitian, rank=None, seed=0):
    root = np.random.default_rng(seed).standard_normal((2, order, rank or 2 * order))
    root = root[0] + 1j * root[1] if hermitian else root[0]
    matrix = root @ root.conj().T
    return (matrix + matrix.conj().T) / (2 * matrix.trace().real)


def matrix_variable(order, hermitian):
    return cp.Variable((order, order), **{"hermitian" if hermitian else "symmetric": True})


def real(expression):
    return cp.real(expression) if expression.is_complex() else expression


def test_a_set_that_is_no_cone_with_parameters_and_another_solver_afterwards():
    x, top = cp.Variable(2), cp.Parameter()
    cap = x[0] <= top
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cap, x[1] <= 5])
    for top.value in (0.6, 0.0):
        other = np.sqrt(1 - top.value**2)
        assert solve(problem, [(BALL, x)]) == problem.value == close(top.value + other)
        assert problem.status == "optimal"
        assert problem.solver_stats.solver_name == "GRADIPM"
        assert cap.dual_value == close(1 - top.value / other, 1e-3)
        assert set_duals(problem)[0] == close([-top.value / other, -1], 1e-3)
    assert problem.solve(solver="CLARABEL") == close(5)
    with pytest.raises(InputError, match="last solve"):
        set_duals(problem)


def test_pieces_copies_and_variables_that_only_a_set_has():
    t, free, X = cp.Variable(), cp.Variable(), cp.Variable((3, 2))
    C = np.arange(1.0, 7).reshape(3, 2)
    problem = cp.Problem(cp.Minimize(t + cp.sum(cp.multiply(C, X))))
    sets = [(SecondOrder(4), (t, [3, 4], free - 2)), (Copies(BALL, 3), X)]
    assert solve(problem, sets) == close(5 - np.linalg.norm(C, axis=1).sum())
    assert free.value == close(2, 1e-3)
    cone, balls = set_duals(problem)
    assert np.hstack(cone) == close([1, -0.6, -0.8, 0], 1e-4)
    assert balls == close(C, 1e-4)


@either_field
@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_matrices_and_their_duals(hermitian, scaled, backend):
    X, C, B = matrix_variable(2, hermitian), state(2, hermitian), state(2, hermitian, seed=1)
    inside, total = B @ X @ B, real(cp.trace(X)) == 1
    objective, semidefinite = cp.Minimize(real(cp.trace(C @ X))), inside >> 0
    value = cp.Problem(objective, [total, semidefinite]).solve(solver="CLARABEL")
    price, problem = total.dual_value, cp.Problem(objective, [total])
    cone = LogDet(2, hermitian=hermitian, scaled=scaled)
    assert solve(problem, [(cone, inside)], backend=backend, tol=1e-8) == close(value)
    assert total.dual_value == close(price)
    assert set_duals(problem)[0] == close(semidefinite.dual_value, 1e-4)


def test_verdicts_and_limits():
    x = cp.Variable(2)
    far = x[0] >= 2
    problem = cp.Problem(cp.Minimize(x[1]), [far])
    assert solve(problem, [(BALL, x)]) == np.inf
    assert problem.status == "infeasible"
    assert x.value is None
    assert far.dual_value > 0
    assert set_duals(problem)[0][0] < 0
    assert solve(problem, [(SecondOrder(2), x)]) == -np.inf
    assert problem.status == "unbounded"
    with pytest.warns(UserWarning, match="inaccurate"):
        solve(problem, [(BALL, x / 3)], time_limit=1e-9)
    assert problem.status == "user_limit"
    assert solve(cp.Problem(cp.Minimize(1)), [(BALL, [-0.5, 0])]) == 1
    assert solve(cp.Problem(cp.Minimize(1)), [(BALL, [2, 0])]) == np.inf


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (lambda x, X: BALL, "must be a pair"),
        (lambda x, X: (x, BALL), "not a barrier"),
        (lambda x, X: (BALL, cp.exp(x)), "not affine"),
        (lambda x, X: (BALL, x >= 0), "neither"),
        (lambda x, X: (BALL, 1j * x), "complex"),
        (lambda x, X: (Exponential(), x), "3"),
        (lambda x, X: (SecondOrder(4), X), "takes a vector"),
        (lambda x, X: (LogDet(2), X), r"not symmetric: entry \[0, 1\]"),
        (lambda x, X: (LogDet(2, hermitian=True), 1j * (X + X.T)), "not Hermitian"),
        (lambda x, X: (LogDet(3), X), "must have shape"),
        (lambda x, X: (QuantumEntropy(2), (x, X)), "3 parts"),
        (lambda x, X: (Copies(BALL, 2), (x, x)), "a row for each"),
    ],
)
def test_bad_sets_are_named(entry, message):
    x, X = cp.Variable(2), cp.Variable((2, 2))
    with pytest.raises(InputError, match=rf"sets\[1\].*{message}"):
        solve(cp.Problem(cp.Minimize(x[0])), [(BALL, x), entry(x, X)])


@either_field
def test_the_gibbs_state(hermitian):
    X, H = matrix_variable(4, hermitian), 5 * state(4, hermitian)
    total, partition = real(cp.trace(X)) == 1, expm(-H).trace().real
    problem = cp.Problem(cp.Maximize(cp.von_neumann_entr(X) - real(cp.trace(H @ X))), [total])
    assert solve(problem) == close(np.log(partition))
    assert X.value == close(expm(-H) / partition, 1e-4)
    assert total.dual_value == close(np.log(partition) - 1, 1e-4)


@either_field
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_a_constant_first_argument(hermitian, rank):
    # The nearest diagonal matrix is the diagonal; the nearest of half the trace is the half.
    M, y, Y = 3 * state(4, hermitian, rank), cp.Variable(4), matrix_variable(4, hermitian)
    coherence = entr(M.diagonal().real).sum() - entr(np.linalg.eigvalsh(M).clip(0)).sum()
    problem = cp.Problem(cp.Minimize(cp.quantum_rel_entr(M, cp.diag(y))), [cp.sum(y) == 3])
    assert solve(problem) == close(coherence)
    total = real(cp.trace(Y)) == 1.5
    assert solve(cp.Problem(cp.Minimize(cp.quantum_rel_entr(M, Y)), [total])) == close(np.log(8))
    assert total.dual_value == close(2, 1e-3)


@either_field
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_a_parameter_as_second_argument(hermitian, rank):
    X = matrix_variable(4, hermitian)
    M = cp.Parameter((4, 4), **{"hermitian" if hermitian else "symmetric": True})
    problem = cp.Problem(cp.Minimize(cp.quantum_rel_entr(X, M)), [real(cp.trace(X)) == 1])
    for trace in (2, 0.5):
        M.value = trace * state(4, hermitian, rank)
        assert solve(problem) == close(-np.log(trace))
        assert X.value == close(M.value / trace, 1e-4)


@either_field
def test_nested_in_a_constraint(hermitian):
    X, Y, t = matrix_variable(3, hermitian), matrix_variable(3, hermitian), cp.Variable()
    A, B = state(3, hermitian), state(3, hermitian, seed=1)
    bound = cp.exp(2 * cp.quantum_rel_entr(X, Y)) <= t
    distance = np.trace(A @ (logm(A) - logm(B))).real
    constants = cp.quantum_rel_entr(A, B) + cp.von_neumann_entr(np.diag([0.5, 0.5, 0]))
    problem = cp.Problem(cp.Maximize(constants - t), [bound, X == A, Y == B])
    assert solve(problem) == close(distance + np.log(2) - np.exp(2 * distance))
    assert bound.dual_value == close(1)
    assert cp.quantum_rel_entr in bound.atoms()
    assert len(problem.constraints) == 3


@either_field
@pytest.mark.parametrize("system", [0, 1])
def test_conditional_entropy(hermitian, system):
    X = matrix_variable(6, hermitian)
    entropy = cp.quantum_cond_entr(X, (2, 3), system)
    value = solve(cp.Problem(cp.Maximize(entropy), [real(cp.trace(X)) == 1]))
    assert value == close(np.log((2, 3)[system]))


def test_the_nearest_correlation_matrix_is_stationary():
    M, Y = 30 * state(30, False), matrix_variable(30, False)
    unit = cp.diag(Y) == 1
    value = solve(cp.Problem(cp.Minimize(cp.quantum_rel_entr(M, Y)), [unit]))
    assert value == close(np.trace(M @ (logm(M) - logm(Y.value))))
    # The corner of this logarithm is the derivative of tr M log Y.
    slope = logm(np.block([[Y.value, M], [0 * M, Y.value]]))[:30, 30:]
    assert slope == close(np.diag(unit.dual_value), 1e-4)
    assert Y.value.diagonal() == close(np.ones(30))


def test_an_indicator_and_a_sparse_constant():
    Y = matrix_variable(3, False)
    distance = cp.quantum_rel_entr(scipy.sparse.diags_array([1.0, 1, 0]).tocsc(), Y)
    assert solve(cp.Problem(cp.Minimize(cp.trace(Y) + distance))) == close(2)
    within = cp.transforms.indicator([distance <= 2])
    assert solve(cp.Problem(cp.Minimize(cp.trace(Y) + within))) == close(2 / np.e)


def test_bad_entropies():
    X = matrix_variable(2, False)
    with pytest.raises(cp.DCPError):
        solve(cp.Problem(cp.Minimize(cp.von_neumann_entr(X))))
    with pytest.raises(InputError, match=r"first argument .* not semidefinite"):
        solve(cp.Problem(cp.Minimize(cp.quantum_rel_entr(np.diag([1.0, -1]), X))))


@pytest.mark.slow
@either_field
@pytest.mark.parametrize("rank", [1, 3])
def test_the_cross_entropy_cone_conforms(hermitian, rank):
    cone = CrossEntropy(state(3, hermitian, rank), Triangle(3, hermitian))
    check_barrier(cone)


def test_the_cross_entropy_cone_conforms_on_many_digits():
    check_barrier(CrossEntropy(state(2, True, 1), Triangle(2, True)), MpmathBackend(30))


def test_a_tiny_eigenvalue_that_is_no_rounding_error():
    X, levels = cp.Variable((3, 3), symmetric=True), np.array([0, 20, 45])
    divergence = cp.quantum_rel_entr(X, np.diag(np.exp(-levels)))
    problem = cp.Problem(cp.Minimize(divergence), [np.eye(3) / 3 == X])
    assert solve(problem) == close(levels.mean() - np.log(3), 1e-5)


def test_a_stall_shows_the_advice():
    t, x = cp.Variable(), cp.Variable()
    wrong = Epigraph(lambda x: x * x, lambda x: 2 * x + 0.1, 0)
    with pytest.raises(cp.SolverError, match="tangent plane"):
        solve(cp.Problem(cp.Minimize(t - x)), [(wrong, (t, x))])


def test_a_perspective():
    X, s, A = cp.Variable((3, 3), symmetric=True), cp.Variable(nonneg=True), state(3, False)
    problem = cp.Problem(cp.Maximize(cp.perspective(cp.log_det(X), s)), [s == 2, X == A])
    assert solve(problem) == close(2 * np.linalg.slogdet(A / 2)[1], 1e-5)
    with pytest.raises(InputError, match="inside perspective"):
        solve(cp.Problem(cp.Maximize(cp.perspective(cp.von_neumann_entr(X), s))))


def test_sets_that_are_no_list():
    with pytest.raises(InputError, match="sets must be a list"):
        solve(cp.Problem(cp.Minimize(0)), BALL)

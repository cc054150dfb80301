"""Matrix variables, solved through the dual and rechecked from the data."""

import pickle
from fractions import Fraction

import attrs
import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from support import assert_optimal, definite, symmetric

import gradipm
from gradipm import Constraint, PluginError, Problem, Triangle, Triplets
from gradipm.methods import attempts
from gradipm_backends import NumpyBackend
from gradipm_barriers import Exponential, LogDet, Nonpositive, Power, SecondOrder
from gradipm_cvxpy import GradIPM

NUMPY = NumpyBackend()


@pytest.fixture(autouse=True)
def duals(monkeypatch):
    """The dual models that were ranked first. No other attempt may come to their rescue."""
    ranked, models = attempts.ranked, []

    def first(*arguments):
        choice = ranked(*arguments)[0]
        models.extend([choice.side.data] if choice.side else [])
        return [choice]

    monkeypatch.setattr(attempts, "ranked", first)
    return models


def planted(seed, kind="optimal", order=16, spread=0):
    """Two matrix variables and free ones, with inequalities, bounds and small cones beside them."""
    generator = np.random.default_rng(seed)
    cones = [LogDet(order, hermitian=bool(seed % 2)), LogDet(order - 3, scaled=True)]
    small = [SecondOrder(3), Exponential(), Power([0.25, 0.75]), Nonpositive(2)]
    sizes = [len(cone.interior_point(NUMPY)) for cone in cones + small]
    width, slacks, duals = sum(sizes[:2]) + 3, [], []
    for cone in cones:
        basis = np.linalg.eigh(definite(generator, cone.order, cone.hermitian))[1]
        rank = 2 if kind == "optimal" else cone.order
        inside, outside = basis[:, :rank], basis[:, rank % cone.order :]
        slacks.append(cone.triangle.pack(inside @ inside.conj().T, NUMPY))
        duals.append(cone.triangle.pack_dual(outside @ outside.conj().T, NUMPY))
    for cone in small:
        slacks.append(cone.interior_point(NUMPY))
        duals.append(cone.gradient(slacks[-1], NUMPY) * -float(kind != "optimal"))
    if kind == "optimal":
        slacks[-1][0], duals[-1][0] = 0, -1
    s, z = np.concatenate(slacks), np.concatenate(duals)
    x = np.append(s[: width - 3], np.ones(3))
    G = np.vstack([np.eye(width - 3, width), generator.standard_normal((sum(sizes[2:]), width))])
    A, y = generator.standard_normal((8, width)), generator.standard_normal(8)
    if kind in ("unbounded", "both"):
        # x itself is a ray. With both defects, only its first matrix is.
        ray = x * (np.arange(width) < (sizes[0] if kind == "both" else width))
        A -= np.outer(A @ ray, ray) / (ray @ ray)
        wanted = s[width - 3 :] * (kind == "unbounded")
        G[width - 3 :] += np.outer(wanted - G[width - 3 :] @ ray, ray) / (ray @ ray)
    h, b, c = np.append(np.zeros(width - 3), (s - G @ x)[width - 3 :]), A @ x, z @ G + y @ A
    if kind in ("unbounded", "both"):
        h[width - 3 :], c = s[width - 3 :], c - ray * (c @ ray + 1) / (ray @ ray)
    if kind == "infeasible":
        A[0], b[0] = -z @ G - y[1:] @ A[1:], 1 + h @ z - y[1:] @ b[1:]
    if kind == "both":
        A[0], b[0] = np.arange(width) == sizes[0], -1
    columns, rows = (10 ** generator.uniform(-spread, spread, count) for count in (width, 8))
    pieces = (np.split(data, np.cumsum(sizes)[:-1]) for data in (G * columns, h))
    sense = -1 if seed % 3 else 1
    problem = Problem(
        sense * c * columns,
        [Constraint(*item) for item in zip(cones + small, *pieces, strict=True)],
        A=A * columns * rows[:, None],
        b=b * rows,
        lower=[None] * (width - 1) + [-5 / columns[-1]],
        offset=7,
        maximize=sense < 0,
    )
    return problem, sense * c @ x + 7


def max_cut(order, barrier=None):
    """The cycle of even order, all of whose edges are cut."""
    cone = barrier or LogDet(order)
    triangle, nodes = Triangle(order), np.arange(order)
    c = np.zeros(triangle.size)
    c[triangle.position(nodes, (nodes + 1) % order)] = -0.5
    A = Triplets(nodes, triangle.position(nodes, nodes), np.ones(order), (order, triangle.size))
    return Problem(c, Constraint(cone), A=A, b=np.ones(order), offset=order / 2, maximize=True)


def combination(problem, proof, bound_duals):
    """The coefficients and the bound that the duals give, each of which must be in its cone."""
    total = problem.A.to_scipy().T @ proof.equality_duals + bound_duals
    bound = problem.b @ proof.equality_duals + float(problem.lower[-1]) * bound_duals[-1]
    assert bound_duals[-1] >= 0
    assert not bound_duals[:-1].any()
    for constraint, z in zip(problem.constraints, proof.duals, strict=True):
        cone = constraint.barrier
        if isinstance(cone, LogDet):
            assert np.linalg.eigvalsh(z)[0] >= -1e-13 * np.abs(z).max()
            z = cone.triangle.pack_dual(z, NUMPY)
        else:
            assert not np.any(z) or cone.dual_contains(np.asarray(z), NUMPY)
        total, bound = total + constraint.G.to_scipy().T @ z, bound - constraint.h @ z
    return total, bound


def assert_feasible(problem, x, weight=1):
    room = 2e-7 * (
        1 + weight * max(np.abs(problem.b).max(), np.abs(problem.constraints[2].h).max())
    )
    assert np.abs(problem.A.to_scipy() @ x - weight * problem.b).max() <= room
    assert x[-1] >= weight * problem.lower[-1] - room
    for item in problem.constraints:
        s = item.G.to_scipy() @ x + weight * item.h + 3 * room * item.barrier.interior_point(NUMPY)
        assert item.barrier.gradient(s, NUMPY) is not None


@pytest.mark.parametrize("seed", range(6))
def test_planted_optima(seed, duals):
    problem, optimum = planted(seed, spread=seed // 2)
    result = gradipm.solve(problem, gradient_only=seed == 1)
    assert_optimal(result, optimum)
    assert duals
    assert result.schedule == "adaptive"
    assert_feasible(problem, result.x)
    total, bound = combination(problem, result, result.bound_duals)
    sense = -1 if problem.maximize else 1
    assert np.linalg.norm(total - sense * problem.c) <= 1e-7 * (1 + np.abs(problem.c).max())
    assert sense * bound + 7 == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert result.history[-1].objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["infeasible", "both"])
def test_planted_contradictions(seed, kind, duals):
    problem, _ = planted(seed, kind)
    result = gradipm.solve(problem)
    assert duals
    assert result.status == "infeasible"
    total, bound = combination(problem, result.certificate, result.certificate.lower_duals)
    assert np.linalg.norm(total) <= 1e-7
    assert bound == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_planted_rays(seed, duals):
    problem, _ = planted(seed, "unbounded")
    result = gradipm.solve(problem)
    assert duals
    assert result.status == "unbounded"
    assert_feasible(problem, result.x)
    assert_feasible(problem, result.certificate.direction, weight=0)
    assert problem.c @ result.certificate.direction == pytest.approx(1 if problem.maximize else -1)


def test_the_dual_of_max_cut_is_its_matrix_inequality(duals):
    result = gradipm.solve(max_cut(150))
    assert_optimal(result, 150)
    assert (len(duals[0].cost), len(duals[0].b), len(duals[0].G.entries.rows)) == (150, 0, 150)
    assert type(result.backend) is NumpyBackend


def test_no_equalities_leave_no_unknowns(duals):
    problem = attrs.evolve(max_cut(20), A=None, b=None)
    assert gradipm.solve(problem).status == "unbounded"
    assert_optimal(gradipm.solve(attrs.evolve(problem, c=-Triangle(20).identity(NUMPY))), 10)
    assert [len(model.cost) for model in duals] == [0, 0, 0]


@pytest.mark.parametrize(
    "options",
    [{"schedule": "adaptive"}, {"preconditioner": "bfgs"}, {"start": Triangle(12).identity(NUMPY)}],
)
def test_what_keeps_to_the_primal(options, duals):
    assert_optimal(gradipm.solve(max_cut(12), **options), 12)
    assert not duals


def test_many_digits(duals):
    result = gradipm.solve(max_cut(6), digits=50, tol="1e-20")
    assert duals
    assert result.status == "optimal"
    assert abs(Fraction(result.backend.to_json(result.objective)) - 6) < 2e-19


def test_warm_starts():
    problem, _ = planted(0)
    first = gradipm.solve(problem)
    changed = attrs.evolve(problem, b=problem.b * 1.0001)
    warm = gradipm.solve(changed, warm_start=pickle.loads(pickle.dumps(first)))
    cold = gradipm.solve(changed)
    assert_optimal(warm, cold.objective)
    assert warm.gradient_calls < 0.7 * cold.gradient_calls
    assert_optimal(gradipm.solve(max_cut(12), warm_start=gradipm.solve(max_cut(12))), 12)


def test_limits_leave_an_iterate_of_the_primal(duals):
    problem = max_cut(30)
    stopped = gradipm.solve(problem, callback=lambda progress: progress.gap < 1e-3)
    assert stopped.stop_reason == "callback"
    assert len(stopped.x) == problem.variables
    # Before the last solve, the dual is the accurate side, and the slack says how far off x is.
    assert 15 - stopped.equality_duals.sum() == pytest.approx(30, rel=2e-3)
    miss = np.linalg.norm(Triangle(30).unpack(stopped.x, NUMPY) - stopped.slacks[0]) / 2
    assert stopped.primal_residual == pytest.approx(miss)
    limited = gradipm.solve(problem, call_limit=20)
    assert (limited.stop_reason, limited.gradient_calls, len(duals)) == ("call_limit", 20, 2)


def test_residuals_are_shown_the_right_way_round():
    # Without equalities x is feasible throughout, and only the dual's start is shifted.
    problem = attrs.evolve(max_cut(20), A=None, b=None, c=-Triangle(20).identity(NUMPY))
    first = gradipm.solve(problem).history[0]
    assert first.primal_residual == 0 < first.dual_residual


def test_a_wrong_dual_form_earns_no_verdict():
    class Wrong(LogDet):
        def dual_form(self):
            return self, Triplets.identity(self.triangle.size)

    class Misshapen(LogDet):
        def dual_form(self):
            return self, Triplets.identity(2)

    assert gradipm.solve(max_cut(20, Wrong(20))).status == "unknown"
    with pytest.raises(PluginError, match="dual_form a cone of dimension 210"):
        gradipm.solve(max_cut(20, Misshapen(20)))


def test_a_dual_form_with_another_barrier(duals):
    class Other(LogDet):
        def dual_form(self):
            return LogDet(self.order), super().dual_form()[1]

    assert_optimal(gradipm.solve(max_cut(20, Other(20))), 20)
    assert duals


@pytest.mark.parametrize("kind", ["symmetric", "PSD", "plain", "equal", "hermitian", "complex"])
def test_cvxpy_variables(kind, duals):
    generator, is_complex = np.random.default_rng(0), kind in ("hermitian", "complex")
    C = definite(generator, 20, is_complex) if is_complex else symmetric(generator, 20)
    X = cp.Variable((20, 20), **({} if kind in ("plain", "equal") else {kind: True}))
    real = cp.real if is_complex else lambda value: value
    constraints = [X >> 0, real(cp.trace(X)) == 1, *[X == X.T] * (kind == "equal")]
    problem = cp.Problem(cp.Minimize(real(cp.trace(C @ X)) + 2), constraints)
    problem.solve(solver=GradIPM())
    values, vectors = np.linalg.eigh(C)
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(values[0] + 2, abs=2e-6)
    assert np.allclose(X.value, np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-3)
    assert (len(duals[0].cost), len(duals[0].b)) == (1, 0)
    result = problem.solver_stats.extra_stats
    stated, pairs = result.problem, zip(result.problem.constraints, result.duals, strict=True)
    total = stated.A.to_scipy().T @ result.equality_duals
    assert np.allclose(
        total + sum(item.G.to_scipy().T @ z for item, z in pairs), stated.c, atol=1e-6
    )


def test_hermitian_and_real_matrices_of_one_size_in_cvxpy():
    generator = np.random.default_rng(0)
    C, D = definite(generator, 4, True), symmetric(generator, 8)
    s, t = cp.Variable(), cp.Variable()
    constraints = [D - s * np.eye(8) >> 0, C - t * np.eye(4) >> 0]
    problem = cp.Problem(cp.Maximize(s + t), constraints)
    problem.solve(solver=GradIPM())
    assert problem.value == pytest.approx(sum(np.linalg.eigvalsh(M)[0] for M in (C, D)), abs=1e-5)
    result = problem.solver_stats.extra_stats
    (stated,) = result.problem.constraints
    assert np.allclose(stated.G.to_scipy() @ result.x + stated.h, result.slacks[0], atol=1e-6)
    assert np.allclose(stated.G.to_scipy().T @ result.duals[0], result.problem.c, atol=1e-6)


def test_cvxpy_certificates():
    X = cp.Variable((12, 12), hermitian=True)
    problem = cp.Problem(cp.Minimize(0), [X >> 0, cp.diag(X) == 1, X[0, 1] == 2j])
    problem.solve(solver=GradIPM())
    assert problem.status == "infeasible"
    result = problem.solver_stats.extra_stats
    (stated,), proof = result.problem.constraints, result.certificate
    rows = scipy.sparse.vstack([stated.G.to_scipy(), result.problem.A.to_scipy()])
    assert np.abs(rows.T @ np.append(proof.duals[0], proof.equality_duals)).max() < 1e-7
    Y = cp.Variable((12, 12))
    lopsided = cp.Problem(cp.Minimize(Y[0, 1]), [Y >> 0, cp.diag(Y) == 1])
    lopsided.solve(solver=GradIPM())
    assert lopsided.status == "unbounded"

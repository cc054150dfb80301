import mpmath
import numpy as np
import pytest
import scipy.special
from hypothesis import given
from support import assert_optimal, definite, generators

import gradipm
import gradipm_barriers as barriers
from gradipm import Constraint, Entries, InputError, Problem, Triangle, Variables


@given(generators)
def test_least_squares_residual(generator):
    A, b = generator.standard_normal((8, 3)), generator.standard_normal(8)
    problem = Variables(t=Entries(), x=Entries(3)).problem(
        lambda v: v.t, [(barriers.SecondOrder(9), lambda v: (v.t, A @ v.x - b))]
    )
    assert_optimal(gradipm.solve(problem), np.linalg.lstsq(A, b)[1][0] ** 0.5)


@given(generators)
def test_weighted_geometric_mean_on_a_budget(generator):
    weights, prices = generator.dirichlet(np.ones(4)), generator.uniform(1, 9, 4)
    problem = Problem(
        [0, 0, 0, 0, 1], Constraint(barriers.Power(weights)), A=[[*prices, 0]], b=[1], maximize=True
    )
    assert_optimal(gradipm.solve(problem), np.prod((weights / prices) ** weights))


@pytest.mark.slow
@given(generators)
def test_gibbs_state(generator):
    energy = definite(generator, 3, hermitian=True)
    variables = Variables(t=Entries(), rho=Triangle(3, hermitian=True))
    problem = variables.problem(
        lambda v: v.t + np.trace(energy @ v.rho).real,
        [(barriers.QuantumEntropy(3, hermitian=True), lambda v: (v.t, 1, v.rho))],
        equalities=[lambda v: np.trace(v.rho) - 1],
    )
    result, weights = gradipm.solve(problem), scipy.linalg.expm(-energy)
    assert_optimal(result, -np.log(np.trace(weights).real))
    assert variables.values(result).rho == pytest.approx(weights / np.trace(weights), abs=1e-4)
    assert result.duals[0][2] == pytest.approx(
        energy - result.equality_duals[0] * np.eye(3), abs=1e-5
    )


def test_matrix_variables_keep_every_digit():
    problem = Variables(t=Entries()).problem(
        lambda v: v.t,
        [
            (
                barriers.LogDet(2, hermitian=True),
                lambda v: v.t * np.eye(2) + [[0, 1 + 1j], [1 - 1j, 0]],
            )
        ],
        equalities=[],
        digits=60,
    )
    with mpmath.workdps(60):
        assert_optimal(gradipm.solve(problem, digits=60, tol="1e-30"), mpmath.sqrt(2), 1e-29)


def test_equal_cones_share_one_call():
    shapes = []

    class Watched(barriers.Exponential):
        def gradient(self, s, backend):
            shapes.append(s.shape)
            return super().gradient(s, backend)

    # log(sum(exp(a))) is the least t with sum(u) <= 1 and exp(a_k - t) <= u_k.
    a, unit = np.random.default_rng(0).standard_normal(50), np.eye(51)
    cones = [
        Constraint(Watched(), [-unit[0], 0 * unit[0], unit[k + 1]], [a[k], 1, 0]) for k in range(50)
    ]
    result = gradipm.solve(Problem(unit[0], cones, A=[1 - unit[0]], b=[1]))
    assert_optimal(result, scipy.special.logsumexp(a))
    assert shapes == [(50, 3)] * result.gradient_calls


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        (lambda v: v.X[0, 0] ** 2, lambda v: v.X, "the objective is not an affine function"),
        (lambda v: v.X[0], lambda v: v.X, "the objective must be one number"),
        (lambda v: 0, lambda v: v.X @ v.X, "constraint 0 is not an affine function"),
        (lambda v: 0, lambda v: v.X >= 0, "constraint 0 is a comparison"),
        (lambda v: 0, lambda v: np.triu(v.X), "constraint 0 is not symmetric"),
        (lambda v: 0, lambda v: v.X[:1], r"constraint 0 must have shape \(2, 2\)"),
    ],
)
def test_misstated_matrix_problems(objective, constraint, message):
    with pytest.raises(InputError, match=message):
        Variables(X=Triangle(2)).problem(objective, [(barriers.LogDet(2), constraint)])

import mpmath
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from scipy.sparse.linalg import aslinearoperator
from support import EXAMPLES, assert_optimal, ball, definite, generators, symmetric

import gradipm
from gradipm import Constraint, Problem
from gradipm_barriers import LogDet, Nonnegative


@pytest.mark.parametrize("radius", [1e-8, 1e-3, 1, 1e4, 1e9])
def test_ball_of_any_size(radius):
    result = gradipm.minimize([3, 4], ball(radius=radius))
    assert_optimal(result, -5 * radius)
    assert np.linalg.norm(result.x) < radius
    assert result.objective + 5 * radius <= result.gap * (1 + 10.1 * radius)


@given(generators)
def test_stretched_ellipsoid(generator):
    axes, c = 10 ** generator.uniform(-3, 3, 6), generator.standard_normal(6)

    def gradient(x):
        slack = 1 - (x / axes) @ (x / axes)
        return 2 * x / axes**2 / slack if slack > 0 else None

    result = gradipm.minimize(c, gradipm.FunctionBarrier(gradient, axes / 5, nu=1))
    assert_optimal(result, -np.linalg.norm(c * axes))


@pytest.mark.parametrize("edge", [0.99, 1 - 1e-8])
def test_interior_point_close_to_the_boundary(edge):
    barrier = gradipm.FunctionBarrier(ball().function, [0, edge], nu=1)
    assert_optimal(gradipm.minimize([3, 4], barrier), -5)


@pytest.mark.parametrize("slope", [2, 2000])
def test_unbounded_set_with_a_distant_optimum(slope):
    def gradient(point):
        x, y = point
        return np.array([2 * x, -1]) / (y - x * x) if y > x * x else None

    parabola = gradipm.FunctionBarrier(gradient, [0, 1], nu=1)
    assert_optimal(gradipm.minimize([-slope, 1], parabola), -(slope**2) / 4)


@given(generators)
def test_largest_eigenvalue(generator):
    matrix = symmetric(generator, 7)
    constraint = Constraint.from_matrices(LogDet(7), -matrix, [np.eye(7)])
    result = gradipm.solve(Problem([1], constraint))
    values, vectors = np.linalg.eigh(matrix)
    assert_optimal(result, values[-1])
    assert vectors[:, -1] @ result.duals[0] @ vectors[:, -1] == pytest.approx(1, abs=1e-3)


@given(generators)
def test_planted_semidefinite_optimum(generator):
    basis = np.linalg.qr(symmetric(generator, 6))[0]
    slack = basis[:, :4] @ definite(generator, 4) @ basis[:, :4].T
    dual = basis[:, 4:] @ definite(generator, 2) @ basis[:, 4:].T
    matrices = np.array([symmetric(generator, 6) for _ in range(8)])
    x, c = generator.standard_normal(8), np.tensordot(matrices, dual)
    constraint = Constraint.from_matrices(LogDet(6), slack - np.tensordot(x, matrices, 1), matrices)
    assert_optimal(gradipm.solve(Problem(c, constraint)), c @ x)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, aslinearoperator])
def test_several_sets_from_an_infeasible_start(form):
    # The unit disc around (10, 0), cut by y >= 0.6.
    disc = Constraint(ball(), form(np.eye(2)), [-10, 0])
    cut = Constraint(Nonnegative(1), form(np.array([[0.0, 1.0]])), [-0.6])
    result = gradipm.solve(Problem([1, 0], [disc, cut], offset=2))
    assert_optimal(result, 11.2)
    assert result.x == pytest.approx([9.2, 0.6], abs=1e-5)
    assert result.duals[1] == pytest.approx([0.75], abs=1e-4)


def test_a_feasible_start_keeps_the_iterates_feasible():
    problem = Problem([1, 2], Constraint(Nonnegative(3), [[1, 0], [0, 1], [1, 1]], [0, 0, -1]))
    result = gradipm.solve(problem, start=[3, 3])
    assert_optimal(result, 1)
    assert {step.primal_residual for step in result.history} == {0}


def test_every_evaluation_is_counted():
    points = []
    inner = ball()
    counted = gradipm.FunctionBarrier(lambda x: points.append(x) or inner.function(x), [0, 0], 1)
    assert gradipm.minimize([3, 4], counted).gradient_calls == len(points)


def test_lovasz_number_of_the_pentagon_to_25_digits():
    before = mpmath.mp.prec
    result = gradipm.solve(gradipm.read(EXAMPLES / "pentagon.dat-s"), backend="mpmath", tol="1e-26")
    assert mpmath.mp.prec == before
    with mpmath.workdps(60):
        assert_optimal(result, mpmath.sqrt(5), 1e-26)


def test_a_users_barrier_gets_every_digit_from_mpmath():
    def gradient(x):
        slack = mpmath.sqrt(2) - x @ x
        return 2 * x / slack if slack > 0 else None

    barrier = gradipm.FunctionBarrier(gradient, [0, 0], nu=1)
    result = gradipm.minimize([3, 4], barrier, digits=60, tol="1e-30")
    with mpmath.workdps(60):
        assert_optimal(result, -5 * mpmath.root(2, 4), 1e-29)

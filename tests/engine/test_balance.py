"""A matrix inequality means the same in whatever units its rows are."""

import numpy as np
import pytest
from hypothesis import given, settings
from support import assert_optimal, assert_right_or_undecided, definite, generators, symmetric

import gradipm
from gradipm import Constraint, FunctionBarrier, Problem, Triangle
from gradipm_backends import NumpyBackend
from gradipm_barriers import LogDet, Nonnegative, Power


def two_bounds(size, barrier=None):
    """x >= -1 in large units and x >= 1 in small ones."""
    G, h = [[size], [0], [1 / size]], [size, 0, -1 / size]
    return Problem([1], Constraint(barrier or LogDet(2), G, h))


@pytest.mark.parametrize("options", [{}, {"schedule": "blocks"}, {"digits": 30}])
@pytest.mark.parametrize("size", [1e2, 1e4, 1e6, 1e8])
def test_a_small_row_still_binds(size, options):
    assert_optimal(gradipm.solve(two_bounds(size), **options), 1)


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
def test_a_cone_that_cannot_be_balanced_gets_no_wrong_answer(schedule):
    def gradient(s):
        determinant = s[0] * s[2] - s[1] ** 2
        return s[::-1] * [-1, 2, -1] / determinant if min(determinant, s[0]) > 0 else None

    cone = FunctionBarrier(gradient, [1, 0, 1], 2, is_cone=True)
    problems = (two_bounds(size, cone) for size in (1e1, 1e2, 1e4, 1e6, 1e8))
    assert_right_or_undecided(((gradipm.solve(p, schedule=schedule), 1) for p in problems), least=2)


def planted(generator, order=6, count=4, spread=5):
    """Matrices, a constant, a cost and the optimum; and a congruence over many magnitudes."""
    basis = np.linalg.qr(symmetric(generator, order))[0]
    slack, dual = (part @ part.T for part in (basis[:, :4], basis[:, 4:]))
    F = np.array([definite(generator, order), *(symmetric(generator, order) for _ in range(count))])
    x, c = generator.standard_normal(len(F)), np.tensordot(F, dual)
    d = 10 ** generator.permutation(np.linspace(-spread, spread, order))
    return F, slack - np.tensordot(x, F, 1), c, c @ x, np.outer(d, d)


@settings(max_examples=10)
@given(generators)
def test_slacks_and_duals_come_back_in_the_stated_units(generator):
    F, constant, c, optimum, D = planted(generator)
    result = gradipm.solve(Problem(c, Constraint.from_matrices(LogDet(6), constant * D, F * D)))
    assert_optimal(result, optimum)
    matrix = constant + np.tensordot(result.x, F, 1)
    assert result.slacks[0] / D == pytest.approx(matrix, abs=1e-4)
    assert np.tensordot(F * D, result.duals[0]) == pytest.approx(c, abs=1e-5)


@pytest.mark.slow
@settings(max_examples=10)
@given(generators)
def test_a_matrix_variable_in_such_units(generator):
    F, constant, c, optimum, D = planted(generator)
    cost, A = (Triangle(6).pack_dual(M * D, NumpyBackend()) for M in (constant, F))
    assert_optimal(gradipm.solve(Problem(cost, Constraint(LogDet(6)), A=A, b=c)), -optimum)


def test_a_certificate_is_for_the_stated_rows():
    constant, F = np.diag([-1e6, -1e-6]), np.diag([-1e6, 1e-6])
    result = gradipm.solve(Problem([1], Constraint.from_matrices(LogDet(2), constant, [F])))
    assert result.status == "infeasible"
    (Z,) = result.certificate.duals
    assert (np.vdot(F, Z), np.vdot(constant, Z)) == pytest.approx((0, -1), abs=1e-6)


@pytest.mark.filterwarnings("error::gradipm.DataWarning")
@pytest.mark.parametrize("size", [1e-14, 1e-17, 1e-30])
def test_a_real_row_below_the_noise_level_still_binds(size):
    constant, F = np.diag([1, -np.pi * size]), np.diag([1, np.e * size])
    matrix = Constraint.from_matrices(LogDet(2), constant, [F])
    assert_optimal(gradipm.solve(Problem([1], matrix)), np.pi / np.e)
    assert gradipm.solve(Problem([1], matrix, upper=1)).status == "infeasible"
    rows = Constraint(Nonnegative(2), np.diag(F)[:, None], np.diag(constant))
    assert_optimal(gradipm.solve(Problem([1], rows)), np.pi / np.e)


@pytest.mark.filterwarnings("error::gradipm.DataWarning")
@settings(max_examples=10)
@given(generators)
def test_rows_over_twenty_magnitudes(generator):
    F, constant, c, optimum, D = planted(generator, spread=10)
    D = D / D.max()
    result = gradipm.solve(Problem(c, Constraint.from_matrices(LogDet(6), constant * D, F * D)))
    assert_optimal(result, optimum)


def test_a_row_of_zeros_with_noise_is_no_constraint():
    generator = np.random.default_rng(0)
    F, constant, c, optimum, _ = planted(generator)
    constant, *F = (np.pad(M, (0, 1)) + symmetric(generator, 7) * 1e-16 for M in (constant, *F))
    with pytest.warns(gradipm.DataWarning, match="constraint 0"):
        result = gradipm.solve(Problem(c, Constraint.from_matrices(LogDet(7), constant, F)))
    assert_optimal(result, optimum)


def test_float32():
    matrix = Constraint.from_matrices(LogDet(2), np.diag([1e7, -1e-7]), [np.diag([1e7, 1e-7])])
    assert_optimal(gradipm.solve(Problem([1], matrix), backend="float32", tol=1e-3), 1, 1e-2)


def test_the_bounds_of_another_cone_are_not_taken_for_noise():
    def case(size):
        # (1 + x) (1 - x) >= x^2
        sizes = np.array([size, 1 / size, 1]) * np.pi
        G = np.array([[1], [-1], [1]]) * sizes[:, None]
        return gradipm.solve(Problem([1], Constraint(Power([1, 1]), G, sizes * [1, 1, 0]))), -(
            0.5**0.5
        )

    assert_right_or_undecided(map(case, [1e2, 1e4, 1e8]), least=2)

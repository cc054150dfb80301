"""Problems whose solutions or data are far from the size of 1."""

import attrs
import numpy as np
import pytest
from support import assert_optimal, assert_right_or_undecided, ball

import gradipm
from gradipm import Constraint, Problem
from gradipm_barriers import Exponential, Nonnegative, SecondOrder


@pytest.mark.parametrize("centre", [5e3, -1e5])
def test_a_ball_far_from_the_origin(centre):
    result = gradipm.solve(Problem([3, 4], Constraint(ball(), h=[-centre, -centre])), tol=1e-11)
    assert_optimal(result, 7 * centre - 5, 1e-10)
    assert result.x - centre == pytest.approx([-0.6, -0.8], abs=1e-3)


@pytest.mark.parametrize("lower", [0, None])
def test_a_ray_beside_a_ball(lower):
    problem = Problem([1, 0, -1], Constraint(ball(), np.eye(3)[:2]), lower=[None, None, lower])
    result = gradipm.solve(problem)
    assert result.status == "unbounded"
    assert result.certificate.direction == pytest.approx([0, 0, 1], abs=1e-7)


@pytest.mark.parametrize("upper", [1e9, 1e15])
def test_bounds_that_stand_for_infinity(upper):
    rows = Constraint(Nonnegative(1), [[1, 1]], [-1])
    assert_optimal(gradipm.solve(Problem([1, 1], rows, lower=0, upper=upper)), 1)
    apart = Constraint(Nonnegative(2), [[1, 1], [-1, -1]], [-2, 1])
    assert gradipm.solve(Problem([1, 1], apart, lower=0, upper=upper)).status == "infeasible"


def exponential(t):
    return Problem(
        [0, 0, 1], Constraint(Exponential()), A=[[0, 1, 0]], b=[1], lower=[t, None, None]
    )


@pytest.mark.slow
def test_an_optimum_far_larger_than_the_data():
    assert_optimal(gradipm.solve(exponential(18)), np.exp(18))
    assert_optimal(gradipm.solve(exponential(40), digits=60), np.exp(40))


NEARLY_PARALLEL = np.array([[-1, 1], [1 + 1e-9, -1]])
PARABOLA = Constraint(SecondOrder(3), [[0, 1], [0, 1], [2, 0]], [1, -1, 0])


@pytest.mark.slow
def test_a_huge_solution_is_not_taken_for_none():
    cases = [
        (exponential(24), np.exp(24)),
        (Problem([1, 0], Constraint(Nonnegative(2), NEARLY_PARALLEL, [-1, 0]), lower=0), 1e9),
        (Problem([-1, 0], Constraint(Nonnegative(2), -NEARLY_PARALLEL, [1, 0]), lower=0), -1e9),
        (Problem([-1, 1e-9], PARABOLA), -2.5e8),
    ]
    assert_right_or_undecided(((gradipm.solve(own), value) for own, value in cases), least=2)


def test_warm_start_after_a_change_of_matrix():
    problem = Problem([1, 2], Constraint(Nonnegative(1), [[1, 1]], [-1]), lower=0)
    changed = attrs.evolve(problem, constraints=Constraint(Nonnegative(1), [[1, 8]], [-1]))
    assert_optimal(gradipm.solve(changed, warm_start=gradipm.solve(problem)), 0.25)

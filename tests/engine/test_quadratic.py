"""Quadratic objectives, on every schedule and backend."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from support import assert_optimal, ball, generators

import gradipm
from gradipm import Constraint, InputError, Problem
from gradipm.theory import Paper
from gradipm_barriers import Nonnegative

schedules = pytest.mark.parametrize("schedule", ["adaptive", "blocks"])


@pytest.mark.slow
@schedules
@given(generators)
def test_planted_optimum(schedule, generator):
    size, sense = generator.integers(2, 12), generator.choice([1, -1])
    root = generator.integers(-3, 4, (generator.integers(1, size + 1), size))
    G, A = (generator.integers(-9, 10, (rows, size)) for rows in (2 * size, size // 3))
    x, is_active = generator.integers(-5, 6, size), generator.random(len(G)) < 0.3
    slack, z = generator.integers(1, 9, (2, len(G))) * [~is_active, is_active]
    P = root.T @ root
    c = z @ G + generator.integers(-3, 4, len(A)) @ A - P @ x
    rows = Constraint(Nonnegative(len(G)), G, slack - G @ x)
    problem = Problem(c * sense, rows, A=A, b=A @ x, P=P * sense, maximize=sense < 0)
    result = gradipm.solve(problem, schedule=schedule)
    assert_optimal(result, sense * (c @ x + x @ P @ x / 2))
    unmet = P @ result.x + c - result.duals[0] @ G - result.equality_duals @ A
    assert np.abs(unmet).max() <= 1e-6 * (1 + np.abs(P @ x).max() + np.abs(c).max())


NEAREST = Problem([-3, -4], Constraint(ball()), P=np.eye(2), offset="12.5")


@schedules
@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        (NEAREST, 8),
        (Problem([0, 0], P=np.eye(2), A=[[1, 1]], b=[2]), 1),
        (Problem([-1], P=[[2e-10]]), -2.5e9),
        (Problem([-2], P=[[2]], upper=1e8), -1),
        (Problem([-1e4, -1e-4], P=[[2e8, 1], [1, 2e-8]]), -1 / 3),
        (Problem([1, -2], P=[[1, -1], [-1, 1]]), "unbounded"),
        (Problem([1, 1], P=np.eye(2), A=[[1, 1]], b=[-1], lower=0), "infeasible"),
    ],
)
def test_closed_forms(problem, answer, schedule):
    result = gradipm.solve(problem, schedule=schedule)
    if isinstance(answer, str):
        assert result.status == answer
    else:
        assert_optimal(result, answer)


@schedules
def test_many_digits(schedule):
    result = gradipm.solve(NEAREST, schedule=schedule, backend="mpmath", tol="1e-25")
    with result.backend.activate(0):
        assert_optimal(result, 8, 1e-24)


def test_the_papers_schedule():
    assert_optimal(gradipm.solve(NEAREST, schedule=Paper(step=0.05), tol=1e-4), 8, 1e-3)


def chain(diagonal):
    return scipy.sparse.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(300, 300))


@pytest.mark.parametrize(
    ("P", "words"),
    [
        ([[1, 2], [2, 1]], "not positive semidefinite"),
        ([[1e8, 2], [2, 1e-8]], "not positive semidefinite"),
        ([[1, 0], [0, -1e-9]], "not positive semidefinite"),
        ([[0, 1], [1, 0]], "not positive semidefinite"),
        (chain(1.999), "not positive semidefinite"),
        ([[2, 1], [0, 2]], r"P is not symmetric: entry \[0, 1\]"),
    ],
)
def test_what_is_not_convex_is_refused(P, words):
    with pytest.raises(InputError, match=words):
        Problem(np.ones(np.shape(P)[0]), P=P)


def test_the_sense_decides_what_is_convex():
    assert Problem(np.ones(300), P=-(chain(2) @ chain(2)), maximize=True).P is not None
    with pytest.raises(InputError, match="not negative semidefinite"):
        Problem([1], P=[[1]], maximize=True)

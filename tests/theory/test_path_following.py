import itertools
import math

import mpmath
import numpy as np
import pytest
from support import assert_optimal, ball

import gradipm
from gradipm import Constraint, InputError, Problem
from gradipm.theory import Paper, log_excentricity, potential, printed_bound
from gradipm_barriers import LogDet, Nonnegative

G = np.array([[1.0, 0], [0, 1], [-1, -2], [-1, 0]])
MATRICES = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]]])
LP = Problem([-1, -2], Constraint(Nonnegative(4), G, [0, 0, 2, 1.5]))
SDP = Problem([1, 4], Constraint.from_matrices(LogDet(2), [[0, 1], [1, 0]], MATRICES))


def linear_derivatives(slack):
    return -(1 / slack) @ G, (G.T / slack**2) @ G


def semidefinite_derivatives(slack):
    scaled = np.linalg.inv(slack[[[0, 1], [1, 2]]]) @ MATRICES
    return -np.einsum("kii->k", scaled), np.einsum("kij,lji->kl", scaled, scaled)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "derivatives", "nu", "optimum", "beta"),
    [(LP, linear_derivatives, 4, -2, 0.1), (SDP, semidefinite_derivatives, 2, 4, 0.01)],
    ids=["LP", "SDP"],
)
def test_the_papers_guarantees_hold_along_a_run(problem, derivatives, nu, optimum, beta):
    events = []
    result = gradipm.solve(problem, schedule=Paper(beta=beta, observer=events.append), tol=1e-3)
    assert_optimal(result, optimum, 2e-3)
    steps = [event for event in events if event.update is None]
    ratios = np.exp(-np.diff(np.log([step.mu for step in steps])))
    assert ratios == pytest.approx(1 + 1 / (200 * math.sqrt(2 * nu)), abs=1e-12)
    for step in steps:
        gradient, hessian = derivatives(step.slack)
        gradient = gradient + problem.c / step.mu
        assert gradient @ np.linalg.solve(hessian, gradient) <= (1 / (20 * math.sqrt(2))) ** 2

    # The potential starts here, never falls below 0, and gains at most the drift of each step.
    W = np.array([steps[0].preconditioner.apply(row) for row in np.eye(2)])
    budget = log_excentricity(derivatives(steps[0].slack)[1], np.linalg.inv(W))
    for before, after in itertools.pairwise(steps):
        move = np.linalg.lstsq(
            problem.constraints[0].G.to_scipy().toarray(), after.slack - before.slack
        )[0]
        budget += potential.drift_bound(math.sqrt(move @ derivatives(before.slack)[1] @ move), 2)
    assert budget <= 1 + len(steps) / 10
    fall = -math.log(potential.sharp_update_bound(0.99 / math.sqrt(beta * 20 / 9)))
    assert 0 < len(events) - len(steps) <= budget / fall


@pytest.mark.slow
def test_the_printed_bound_runs_with_the_digits_that_it_asks_for():
    events = []
    schedule = Paper(beta="0.01", B=printed_bound(1, 2, 100, 0.1), observer=events.append)
    problem = Problem([1], lower=0, upper=1)
    with pytest.raises(InputError, match=r"need 5\d\d\d digits") as refusal:
        gradipm.solve(problem, schedule=schedule)
    digits = int(str(refusal.value).split("digits=")[1].split(",")[0])
    gradipm.solve(problem, schedule=schedule, digits=digits, callback=lambda now: now.step == 5)
    assert len(events) == 4
    with mpmath.workdps(digits):
        for event in events:
            x, rest = event.slack
            slope = 1 / event.mu - 1 / x + 1 / rest
            assert abs(slope) / mpmath.sqrt(1 / x**2 + 1 / rest**2) < 1 / 20


def test_a_problem_without_interior_keeps_the_shifted_path():
    problem = Problem([1], Constraint(Nonnegative(2), [[1], [-1]], [-1, 1]))
    assert_optimal(gradipm.solve(problem, schedule=Paper(step=0.05), tol=1e-4), 1, 2e-4)


def test_a_preconditioner_without_the_updates_is_refused():
    with pytest.raises(InputError, match=r"rank-one updates.*Bfgs"):
        gradipm.minimize([3, 4], ball(), schedule="paper", preconditioner="bfgs")


@pytest.mark.parametrize("name", ["bfgs", "newton"])
def test_baselines_solve_too(name):
    assert_optimal(gradipm.solve(SDP, preconditioner=name), 4)
    assert_optimal(gradipm.solve(LP, preconditioner=name), -2)

import numpy as np
import pytest
from planted import assert_proved
from support import EXAMPLES, FLINT, assert_optimal, ball

import gradipm
from gradipm import Constraint, Problem
from gradipm_barriers import LogDet, Nonnegative


def at_least_zero(G, h):
    return Constraint(Nonnegative(len(h)), G, h)


NO_COLUMNS = np.zeros((1, 0))
CASES = {
    "no variables": (Problem([], offset=3), 3),
    "no variables, a true constraint": (Problem([], at_least_zero(NO_COLUMNS, [1])), 0),
    "no variables, a false constraint": (
        Problem([], at_least_zero(NO_COLUMNS, [-1])),
        "infeasible",
    ),
    "no constraints": (Problem([1, -2]), "unbounded"),
    "no constraints, zero objective": (Problem([0, 0], offset=-1), -1),
    "zero objective": (Problem([0, 0], at_least_zero([[1, 1]], [-4]), upper=3), 0),
    "0 = 1": (Problem([1], A=[[0]], b=[1], lower=0), "infeasible"),
    "0 = 0": (Problem([1], A=[[0]], b=[0], lower=2), 2),
    "0 >= 0": (Problem([1], at_least_zero([[0]], [0]), lower=2), 2),
    "x + y <= 5": (Problem([1, 2], at_least_zero([[-1, -1]], [5]), maximize=True), "unbounded"),
    "0 <= x <= -1": (Problem([-1, -1], lower=0, upper=[-1, None]), "infeasible"),
    "one point": (Problem([1, 2], at_least_zero([[-1, -1]], [2]), lower=1), 3),
    "one point by equalities": (Problem([1, 2], A=[[1, 1], [1, -1]], b=[3, 1], lower=0), 4),
    "that point is out of bounds": (Problem([1], A=[[2]], b=[-1], lower=0), "infeasible"),
    "only equalities": (Problem([1, 1], A=[[2, 2]], b=[3]), 1.5),
    "only equalities, unbounded": (Problem([1, 2], A=[[2, 2]], b=[3]), "unbounded"),
    "dependent rows": (Problem([1, 2], A=[[1, 1], [2, 2]], b=[1, 2], lower=0), 1),
    "inconsistent rows": (Problem([1, 2], A=[[1, 1], [2, 2]], b=[1, 3]), "infeasible"),
    "fixed variables": (Problem([1, 1], lower=[2, 0], upper=[2, 5], maximize=True), 7),
    "an empty column": (Problem([1, 0], lower=[1, None]), 1),
    "an empty column with a cost": (Problem([1, 1e-3], lower=[1, None]), "unbounded"),
    "a huge bound": (Problem([-1, 1], lower=0, upper=[1e12, 1e15]), -1e12),
    "a tiny infeasible row": (
        Problem([1], at_least_zero([[1e-9]], [-2e-9]), upper=1),
        "infeasible",
    ),
    "a long chain": (
        Problem(np.eye(10)[-1], at_least_zero(np.eye(10) - 10 * np.eye(10, k=-1), -np.eye(10)[0])),
        1e9,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@pytest.mark.parametrize("backend", ["numpy", "mpmath", *FLINT])
@pytest.mark.parametrize(("problem", "answer"), CASES.values(), ids=CASES)
def test_small_linear_programs(problem, answer, backend, schedule):
    result = gradipm.solve(problem, backend=backend, schedule=schedule)
    if isinstance(answer, str):
        assert (result.status, result.stop_reason, result.objective) == (answer, "converged", None)
    else:
        assert_optimal(result, answer)
    assert_proved(result)


def test_disjoint_balls_are_separated():
    apart = [Constraint(ball()), Constraint(ball(), h=[-3, 0])]
    result = gradipm.solve(Problem([1, 1], apart))
    assert result.status == "infeasible"
    first, second = result.certificate.duals
    assert first + second == pytest.approx([0, 0], abs=1e-7)
    # Over a unit ball, z.s is at least -|z|.
    assert -np.linalg.norm(first) - np.linalg.norm(second) >= result.certificate.floor
    assert 3 * second[0] + result.certificate.floor == pytest.approx(1)


def test_ray_of_a_set_that_is_no_cone():
    def gradient(point):
        x, y = point
        return np.array([2 * x, -1]) / (y - x * x) if y > x * x else None

    result = gradipm.minimize([0, -2], gradipm.FunctionBarrier(gradient, [0.5, 1], nu=1))
    assert result.status == "unbounded"
    assert result.certificate.direction == pytest.approx([0, 0.5], abs=1e-7)


def test_a_duality_gap_earns_no_verdict():
    # Minimise y with [[0, y, 0], [y, x, 0], [0, 0, 1 + y]] semidefinite: 0, but the dual has -1.
    y = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    constraint = Constraint.from_matrices(LogDet(3), np.diag([0, 0, 1]), [np.diag([0, 1, 0]), y])
    result = gradipm.solve(Problem([0, 1], constraint))
    assert not result.status.is_verdict
    assert "digits" in result.advice


def test_a_tolerance_out_of_reach_returns_the_best_iterate():
    result = gradipm.solve(gradipm.read(EXAMPLES / "pentagon.dat-s"), tol=3e-16)
    assert result.objective == pytest.approx(5**0.5, abs=1e-10)
    assert result.stop_reason == "stalled"
    assert "--digits" in result.advice

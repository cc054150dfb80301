"""A huge solution is never taken for none, and true certificates on a cone's face still pass."""

import math

import numpy as np
import pytest
from support import assert_optimal, assert_right_or_undecided, ball

import gradipm
from gradipm import Constraint, FunctionBarrier, Problem
from gradipm_barriers import (
    Exponential,
    LogDet,
    Nonnegative,
    Power,
    QuantumRelativeEntropy,
    RelativeEntropy,
    RotatedSecondOrder,
    SecondOrder,
)


def bare(cone):
    """The same cone, with nothing but its gradient."""
    backend = gradipm.solve(Problem([])).backend
    point = cone.interior_point(backend)
    return FunctionBarrier(lambda s: cone.gradient(s, backend), point, cone.nu, is_cone=True)


def parabola(point):
    t, x = point
    return np.array([-1, 2 * x]) / (t - x * x) if t > x * x else None


# (t, x) with t >= f(x), and log(f).
EXP = [[0, 1], [0, 0], [1, 0]], [0, 1, 0]
EPIGRAPHS = {
    "exp": (Constraint(Exponential(), *EXP), lambda x: x),
    "a user's exp": (Constraint(bare(Exponential()), *EXP), lambda x: x),
    "entropy": (Constraint(RelativeEntropy(1), [[0, -1], [0, 0], [1, 0]], [0, 1, 0]), lambda x: x),
    **{
        name: (constraint, lambda x: 2 * math.log(x))
        for name, constraint in {
            "second-order": Constraint(SecondOrder(3), [[1, 0], [1, 0], [0, 2]], [1, -1, 0]),
            "rotated": Constraint(RotatedSecondOrder(3), [[1, 0], [0, 0], [0, 1]], [0, 0.5, 0]),
            "matrix": Constraint(LogDet(2), [[1, 0], [0, 1], [0, 0]], [0, 0, 1]),
            "power": Constraint(Power([1, 1]), [[1, 0], [0, 0], [0, 1]], [0, 1, 0]),
            "no cone": Constraint(FunctionBarrier(parabola, [1, 0], 1)),
        }.items()
    },
}


def huge(log_size):
    return math.exp(min(log_size, 700))


@pytest.mark.slow
@pytest.mark.parametrize(("epigraph", "log_f"), EPIGRAPHS.values(), ids=EPIGRAPHS)
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
def test_an_epigraph_far_out(epigraph, log_f, schedule):
    def case(least):
        problem = Problem([1, 0], epigraph, lower=[None, least])
        return gradipm.solve(problem, schedule=schedule), huge(log_f(least))

    assert_right_or_undecided(map(case, [5, 12, 30, 60, 1e3, 1e7, 1e12]), least=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(EPIGRAPHS)[3:])
def test_a_nearly_flat_parabola_is_bounded(name):
    def case(weight):
        return gradipm.solve(Problem([weight, -1], EPIGRAPHS[name][0])), -1 / (4 * float(weight))

    assert_right_or_undecided(map(case, ["1e-3", "1e-8", "1e-13", "1e-30"]), least=1)


@pytest.mark.slow
def test_entropy_outgrows_any_slope():
    # Minimise y log y - slope y.
    cone = Constraint(Exponential(), [[-1, 0], [0, 1], [0, 0]], [0, 0, 1])
    cases = ((gradipm.solve(Problem([1, -k], cone)), -huge(k - 1)) for k in (5, 15, 40, 1000))
    assert_right_or_undecided(cases, least=2)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_nearly_parallel_rows(sign):
    def case(angle):
        rows = Constraint(Nonnegative(2), sign * np.array([[-1, 1], [1 + angle, -1]]), [-sign, 0])
        return gradipm.solve(Problem([sign, 0], rows, lower=0)), sign / angle

    assert_right_or_undecided(map(case, 2.0 ** np.array([-10, -20, -30, -38])), least=2)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_chain_whose_scale_factors_say_nothing(sign):
    def case(size):
        links = np.eye(size) - 10 * np.eye(size, k=-1)
        chain = Constraint(Nonnegative(size), sign * links, -sign * np.eye(size)[0])
        others = Constraint(Nonnegative(size), 1 + np.eye(size), np.ones(size))
        problem = Problem(sign * np.eye(size)[-1], [chain, others], lower=0)
        return gradipm.solve(problem), sign * 10.0 ** (size - 1)

    assert_right_or_undecided(map(case, [6, 16]), least=1)


@pytest.mark.slow
@pytest.mark.parametrize("upper", [1e12, 1e18, 1e25, 1e60])
def test_a_huge_bound_that_is_active(upper):
    assert_optimal(gradipm.solve(Problem([1], lower=1, upper=upper, maximize=True)), upper)
    rows = Constraint(Nonnegative(2), [[1, -2], [0, 1]], [0, -3])
    assert_optimal(gradipm.solve(Problem([0, -1], rows, upper=[upper, None])), -upper / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        Problem([1, 0, 1], Constraint(LogDet(2)), A=[[1, 0, 0]], b=[-1]),
        Problem([1, 0, 1], Constraint(LogDet(2)), A=[[1, 4, 4]], b=[-1]),
        Problem([0, 0, 1], Constraint(Exponential()), upper=[None, None, -1]),
        Problem([0, 0, 1], Constraint(bare(Exponential())), upper=[None, -1, None]),
        Problem(
            np.eye(7)[0], Constraint(QuantumRelativeEntropy(2)), A=[[0, 1, 0, 1, 0, 0, 0]], b=[-1]
        ),
        Problem([1, 1], Constraint(ball()), lower=[2, None]),
        *(
            Problem([1, 0], item, lower=[None, 2], upper=[1, None])
            for item, _ in EPIGRAPHS.values()
        ),
        *(
            Problem([1, 0], item, lower=[None, 2], upper=[None, 1])
            for item, _ in EPIGRAPHS.values()
        ),
    ],
)
def test_infeasible_on_a_face(problem):
    assert gradipm.solve(problem).status == "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EPIGRAPHS if name != "no cone"])
def test_unbounded_on_a_face(name):
    epigraph, _ = EPIGRAPHS[name]
    assert gradipm.solve(Problem([-1, 0], epigraph, lower=[None, 1])).status == "unbounded"

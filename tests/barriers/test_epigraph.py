import math

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from support import assert_right_or_undecided

import gradipm
from gradipm import Constraint, Problem
from gradipm.testing import check_barrier
from gradipm_barriers import Epigraph, SecondOrder

INF = math.inf
EXP = Epigraph(np.exp, np.exp, 0)


def assert_optimum(problem, truth, **options):
    result = gradipm.solve(problem, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(truth, rel=1e-6, abs=1e-6)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("least", [-50, 1, 15])
@pytest.mark.parametrize("point", [-300, 0, 8])
def test_exp_above_a_bound(least, point):
    barrier = Epigraph(math.exp, math.exp, point)
    assert_optimum(Problem([1, 0], Constraint(barrier), lower=[-INF, least]), math.exp(least))


@pytest.mark.parametrize("options", [{"schedule": "adaptive"}, {"start": [3, 0]}])
def test_other_schedules_are_refused(options):
    with pytest.raises(gradipm.InputError, match="epigraph"):
        gradipm.minimize([1, -1], EXP, **options)


def test_a_flat_stretch_before_the_solution():
    assert_optimum(Problem([1, -1], Constraint(Epigraph(np.exp, np.exp, -300))), 1)


def test_the_dual_is_a_tangent_plane():
    problem = Problem([1, 0], Constraint(EXP), lower=[-INF, 1])
    result = assert_optimum(problem, math.e)
    (weight, slope), (_, x) = result.duals[0], result.slacks[0]
    assert slope == pytest.approx(-weight * math.exp(x), rel=1e-14)


def test_exp_overflows_at_zero():
    assert_optimum(Problem([1, -1], Constraint(EXP, np.eye(2), [0, 1000])), 1001)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "mean"), [(30, None), (30, 1000), (400, None), (400, 1000)])
def test_log_sum_exp(size, mean):
    weights = np.random.default_rng(0).dirichlet(np.full(size, 3))
    barrier = Epigraph(np.logaddexp.reduce, scipy.special.softmax, np.zeros(size))
    if mean is None:
        problem = Problem(np.r_[1, -weights], Constraint(barrier))
    else:
        problem = Problem(np.eye(size + 1)[0], Constraint(barrier), A=[np.r_[0, weights]], b=[mean])
    assert_optimum(problem, (mean or 0) - weights @ np.log(weights))


def log_sum_exp(size):
    return Constraint(Epigraph(np.logaddexp.reduce, scipy.special.softmax, np.zeros(size)))


def test_a_far_solution_along_a_flat_direction():
    weights = np.random.default_rng(0).dirichlet(np.ones(30))
    problem = Problem(np.eye(31)[0], log_sum_exp(30), A=[np.r_[0, weights]], b=[1e5])
    assert_optimum(problem, 1e5 - weights @ np.log(weights))


@pytest.mark.parametrize("scale", [100, 1000, 10_000])
def test_a_bend_that_is_narrow_beside_the_data(scale):
    random = np.random.default_rng(20)
    X = random.normal(size=(20, 5))
    y = (X @ random.normal(size=5) + random.normal(size=20)) * scale
    huber = Epigraph(lambda x: scipy.special.huber(1, x), lambda x: np.clip(x, -1, 1), 0)
    rows = np.eye(25)
    losses = [Constraint(huber, [rows[k], X[k] @ rows[20:]], [0, y[k]]) for k in range(20)]
    # The dual: the greatest `y.u - u.u / 2` with `X' u = 0` and u in the unit box.
    basis = scipy.linalg.null_space(X.T)
    dual = scipy.optimize.minimize(
        lambda v: (v @ v / 2 - y @ basis @ v) / scale,
        np.zeros(15),
        jac=lambda v: (v - y @ basis) / scale,
        method="SLSQP",
        constraints=scipy.optimize.LinearConstraint(basis, -1, 1),
        tol=1e-12,
    )
    assert_optimum(Problem(rows[:20].sum(axis=0), losses), -dual.fun * scale)


def test_softmax_regression_in_a_box():
    random = np.random.default_rng(0)
    X = random.normal(size=(1000, 20))
    scores = X @ random.normal(size=(20, 5)) / 2 + random.gumbel(size=(1000, 5))
    counts = (X.T @ np.eye(5)[scores.argmax(axis=1)]).ravel()

    def loss(w):
        return np.logaddexp.reduce(w.reshape(20, 5).T @ X.T).sum() - counts @ w

    def slope(w):
        return (scipy.special.softmax(w.reshape(20, 5).T @ X.T, axis=0) @ X).T.ravel() - counts

    start, bounds = np.zeros(100), np.r_[INF, np.full(100, 0.5)]
    truth = scipy.optimize.minimize(loss, start, jac=slope, bounds=[(-0.5, 0.5)] * 100, tol=1e-13)
    above = Constraint(Epigraph(loss, slope, start))
    result = assert_optimum(Problem(np.eye(101)[0], above, lower=-bounds, upper=bounds), truth.fun)
    assert len(result.history) < 60


@pytest.mark.parametrize("power", [1.5, 1.3])
def test_a_solution_at_which_undamped_steps_overshoot(power):
    barrier = Epigraph(
        lambda x: abs(x) ** power, lambda x: power * np.sign(x) * abs(x) ** (power - 1), 1
    )
    assert len(assert_optimum(Problem([1, 0], Constraint(barrier)), 0).history) < 60


def test_a_start_far_up_a_steep_rise():
    problem = Problem([1, -1000], Constraint(Epigraph(np.exp, np.exp, 10)))
    assert_optimum(problem, 1000 * (1 - math.log(1000)))


@pytest.mark.parametrize("size", [3, 12])
def test_no_solution_in_a_ball(size):
    centre = np.random.default_rng(size).uniform(0.1, 2, size)
    ball = Constraint(SecondOrder(size + 1), np.diag([0] + [1] * size), np.r_[0.01, -centre])
    problem = Problem(np.eye(size + 1)[0], [log_sum_exp(size), ball], upper=[0] + [INF] * size)
    assert gradipm.solve(problem).status == "infeasible"


def test_a_domain():
    barrier = Epigraph(lambda x: x * math.log(x), lambda x: 1 + math.log(x), 1)
    assert_optimum(Problem([1, 5], Constraint(barrier)), -math.exp(-6))


def test_beside_a_cone():
    ball = Constraint(SecondOrder(2), [[0, 0], [0, 1]], [2, -5])
    assert_optimum(Problem([1, 0], [Constraint(EXP), ball]), math.exp(3))


LOSSES = {
    "vectorised": lambda x: np.logaddexp(0, x[0]),
    "one at a time": lambda x: math.log1p(math.exp(x[0])),
    "right shape, but mixes the points": lambda x: np.logaddexp(0, x.max()) + 0 * x[0],
}


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_a_loss_for_each_sample(loss):
    count, X = 40, np.random.default_rng(1).normal(size=(40, 3))
    rows = np.eye(count + 3)
    constraints = [
        Constraint(Epigraph(loss, scipy.special.expit, [0]), [rows[k], X[k] @ rows[count:]])
        for k in range(count)
    ]
    assert len({constraint.barrier for constraint in constraints}) == 1
    truth = scipy.optimize.minimize(lambda w: np.logaddexp(0, X @ w).sum(), np.zeros(3)).fun
    result = assert_optimum(Problem(rows[:count].sum(axis=0), constraints), truth)
    assert result.schedule == "blocks"


def test_no_solution():
    infeasible = Problem([1, 0], Constraint(EXP), lower=[-INF, 1], upper=[2, INF])
    assert gradipm.solve(infeasible).status == "infeasible"
    bowl = Epigraph(lambda x: x @ x + 1, lambda x: 2 * x, [1, 2])
    below = Problem([1, 0, 0], Constraint(bowl), upper=[0, INF, INF])
    assert gradipm.solve(below).status == "infeasible"
    assert gradipm.solve(Problem([1, 1], Constraint(EXP))).status == "unbounded"


@pytest.mark.slow
def test_a_huge_solution_is_not_refuted():
    log = Epigraph(lambda x: -np.log(x), lambda x: -1 / x, 1)
    cases = (
        (gradipm.solve(problem), math.exp(min(least, 700)))
        for least in (3, 10, 40, 100, 800)
        for problem in (
            Problem([1, 0], Constraint(EXP), lower=[-INF, least]),
            Problem([0, 1], Constraint(log), upper=[-least, INF]),
        )
    )
    assert_right_or_undecided(cases, least=4)


FAULTY = {
    "scaled gradient": (np.exp, lambda x: 1.02 * np.exp(x), 0),
    "shifted gradient": (lambda x: x * x, lambda x: 2 * x + 0.1, 0),
    "two wells": (lambda x: (x * x - 4) ** 2, lambda x: 4 * x * (x * x - 4), -2),
}


@pytest.mark.parametrize("parts", FAULTY.values(), ids=FAULTY)
def test_a_faulty_function_earns_no_verdict(parts):
    result = gradipm.minimize([1, -1], Epigraph(*parts))
    assert result.status == "unknown"
    assert "tangent plane" in result.advice
    with pytest.raises(AssertionError, match="tangent plane"):
        check_barrier(Epigraph(*parts))


@pytest.mark.parametrize("backend", ["mpmath", "flint"])
def test_many_digits(backend):
    if backend == "flint":
        pytest.importorskip("flint")
    barrier = Epigraph(mpmath.exp, mpmath.exp, 0)
    check_barrier(barrier, backend)
    problem = Problem([1, 0], Constraint(barrier), lower=[-INF, 1])
    result = gradipm.solve(problem, backend=backend, digits=50, tol=1e-25)
    assert result.status == "optimal"
    with mpmath.workdps(50):
        assert abs(result.objective - mpmath.e) < 1e-23
    with pytest.raises(gradipm.InputError, match="lose this backend's digits"):
        gradipm.minimize([1, -2], Epigraph(math.exp, math.exp, 0), backend=backend)


def test_bad_input():
    with pytest.raises(gradipm.InputError, match="finite at point"):
        gradipm.minimize([1, 0], Epigraph(math.log, math.log, -1))
    with pytest.raises(gradipm.InputError, match="2 numbers in place of 1"):
        gradipm.minimize([1, 0, 0], Epigraph(np.exp, np.exp, [0, 0]))


def test_a_stalled_hand_written_barrier_is_pointed_here():
    def gradient(s):
        room = s[0] - np.exp(s[1])
        return np.array([-1, np.exp(s[1])]) / room if room > 0 else None

    barrier = gradipm.FunctionBarrier(gradient, [2, 0], nu=1)
    result = gradipm.solve(Problem([1, 0], Constraint(barrier), lower=[-INF, 40]))
    assert "Epigraph" in result.advice


def test_a_mistake_in_the_function_is_named():
    with pytest.raises(gradipm.InputError, match="raised ValueError at point: matmul"):
        gradipm.minimize([1, 0, 0], Epigraph(lambda x: x @ np.ones(3), np.ones_like, [0, 0]))


def test_a_second_branch_is_named():
    result = gradipm.minimize([1, 4], Epigraph(lambda x: 1 / x, lambda x: -1 / x**2, 1))
    assert result.status == "unknown"
    assert "None outside" in result.advice


def test_a_start_far_up_a_steep_function():
    """mu rises for some steps before it falls, which is no stall."""
    quartic = Epigraph(lambda x: ((x - 100) ** 4).sum(), lambda x: 4 * (x - 100) ** 3, [0])
    near_103 = Constraint(SecondOrder(2), [[0, 0], [0, 1]], [1, -103])
    result = gradipm.solve(Problem([1, 1], [Constraint(quartic), near_103]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2**4 + 102, rel=1e-6))

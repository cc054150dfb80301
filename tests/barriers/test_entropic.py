import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
import pytest

import gradipm
from gradipm import Constraint, InputError, PluginError, Problem
from gradipm_backends import NumpyBackend
from gradipm_barriers import Entropic, Nonnegative, SecondOrder
from gradipm_barriers.entropic import sampler

BOX = np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)


def in_ball(x):
    return (x * x).sum(axis=-1) < 1


def in_box(x):
    return np.abs(x).max(axis=-1) < 1


def assert_honest(result, minimum, tol):
    assert (result.status, result.stop_reason) == ("near_optimal", "converged")
    error = (result.objective - minimum) / (1 + abs(minimum))
    assert 0 < error <= tol
    assert result.dual_objective <= minimum


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("chords", [False, True])
def test_gradient_on_a_box_is_within_its_own_error(chords, seed):
    parameter, backend = np.array([0.5, -2, 8]), NumpyBackend()
    mean = 1 / np.tanh(parameter) - 1 / parameter
    box = (
        Entropic.polytope(*BOX, seed=seed)
        if chords
        else Entropic(in_box, [0, 0, 0], seed=seed, batched=True)
    )
    error = box.gradient_error(mean, backend)
    assert (np.abs(box.gradient(mean, backend) - parameter) <= 4 * error).all()
    assert (error <= 0.1 * (1 + np.abs(parameter))).all()
    assert box.gradient(np.array([0, 0, 1.01]), backend) is None


@pytest.mark.slow
def test_ball_from_a_test_of_single_points():
    result = gradipm.minimize([3, 4], Entropic(lambda x: x @ x < 1, [0.9, 0]), tol=1e-2)
    assert_honest(result, -5, 1e-2)
    assert in_ball(result.x)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_skewed_simplex(seed):
    generator = np.random.default_rng(seed)
    skew = np.linalg.qr(generator.standard_normal((5, 5)))[0] * np.logspace(-2, 2, 5)
    A, b = np.vstack([-np.eye(5), np.ones(5)]) @ np.linalg.inv(skew), np.eye(6)[-1]
    c = generator.standard_normal(5)
    result = gradipm.minimize(c, Entropic.polytope(A, b, seed=seed), tol=1e-3)
    assert_honest(result, min(0, (c @ skew).min()), 1e-3)
    assert (A @ result.x < b).all()


@pytest.mark.slow
def test_beside_another_constraint():
    disc = Constraint(Entropic(in_ball, [0, 0], batched=True), h=[-10, 0])
    result = gradipm.solve(
        Problem([1, 0], [disc, Constraint(Nonnegative(1), [[0, 1]], [-0.6])]), tol=1e-3
    )
    assert result.status == "near_optimal"
    assert result.objective == pytest.approx(9.2, rel=2e-3)


def solve_box(**options):
    return gradipm.minimize(
        [1, 2, 3], Entropic.polytope(*BOX, np.zeros(3), **options), tol=0.2
    ).x.tolist()


@pytest.mark.slow
def test_the_seed_decides_the_result_on_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert solve_box(seed=1, executor=pool) == solve_box(seed=1) != solve_box(seed=2)


@pytest.mark.slow
def test_the_same_result_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        assert solve_box(seed=1, executor=client.get_executor()) == solve_box(seed=1)


def test_chains_that_stop_mixing_end_the_run_without_a_claim(monkeypatch):
    box, walk = Entropic.polytope(*BOX), sampler.walk
    box.interior_point(NumpyBackend())
    monkeypatch.setattr(
        sampler, "walk", lambda task: walk(attrs.evolve(task, table=task.table / 100))
    )
    result = gradipm.minimize([1, 2, 3], box, tol=1e-3)
    assert (result.status, result.stop_reason) == ("unknown", "stalled")
    assert "did not mix" in result.advice


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contains", "message"),
    [
        (lambda x: x[:, 0] < 1, "unbounded"),
        (lambda x: np.abs(x[:, 0] - x[:, 1]) < 1, "unbounded"),
        (lambda x: (x[:, 0] - x[:, 1]) ** 2 < 1 + x.sum(axis=1), "unbounded"),
        (lambda x: in_ball(x - 2), "interior_point is not in the set"),
        (lambda x: in_ball(x) & (x[:, 0] >= 0), "on the boundary"),
        (lambda x: in_ball(x - 0.6) & ~in_ball(2 * (x - 0.6)), "not convex"),
    ],
)
def test_sets_that_will_not_do(contains, message):
    with pytest.raises(InputError, match=message):
        gradipm.minimize([1, 1], Entropic(contains, [0, 0], batched=True), tol=1e-2)


@pytest.mark.parametrize("contains", [lambda x: x[5] < 1, lambda x: 1 - x @ x, lambda x: x < 1])
def test_a_faulty_membership_test_is_named(contains):
    with pytest.raises(PluginError, match="Entropic: contains"):
        gradipm.minimize([1, 1], Entropic(contains, [0, 0]), tol=1e-2)


def skewed_simplex(generator, widths):
    skew = np.linalg.qr(generator.standard_normal((len(widths),) * 2))[0] * widths
    unskew = np.linalg.inv(skew).T

    def contains(x):
        y = x @ unskew
        return (y > 0).all(axis=-1) & (y.sum(axis=-1) < 1)

    return skew, contains


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("length", "share", "tol"), [(1e4, 0.1, 1e-3), (1, 1e-7, 1e-3), (10, 0.1, 1e-6)]
)
def test_long_steps_on_a_needle_from_a_corner_and_to_six_digits(length, share, tol, seed):
    generator = np.random.default_rng(seed)
    skew, contains = skewed_simplex(generator, np.append(length, np.ones(7)))
    body = Entropic(contains, skew.sum(axis=1) * share / 8, seed=seed, batched=True)
    c = -np.abs(generator.standard_normal(8)) @ np.linalg.inv(skew)
    result = gradipm.minimize(c, body, tol=tol)
    assert_honest(result, (c @ skew).min(), tol)
    assert contains(result.x)
    assert len(result.history) < 25


def test_copies_beside_an_equality_and_a_cone():
    """Two discs, with `x_0 = 0.6` and `|x_2| <= 0.8`."""
    discs = Constraint(gradipm.Copies(Entropic(in_ball, [0, 0], batched=True), 2))
    band = Constraint(SecondOrder(2), [[0, 0, 0, 0], [0, 0, 1, 0]], [0.8, 0])
    problem = Problem([0, 1, 5, 1], [discs, band], A=[[1, 0, 0, 0]], b=[0.6])
    assert_honest(result := gradipm.solve(problem, tol=1e-3), -5.4, 1e-3)
    assert in_ball(result.x.reshape(2, 2)).all()


def test_sets_that_do_not_meet_get_no_claim():
    disc = Constraint(Entropic(in_ball, [0, 0], batched=True))
    assert gradipm.solve(Problem([0, 1], disc, lower=[1.5, None]), tol=1e-2).status == "unknown"


def test_progress_counts_stages_and_queries(capsys):
    asked = []
    body = Entropic(lambda x: asked.append(len(x)) or in_ball(x), [0, 0], batched=True)
    result = gradipm.minimize([3, 4], body, tol=1e-2, verbose=True)
    assert 0.99 * sum(asked) < result.history[-1].queries <= sum(asked)
    assert {"stage", "gap", "queries"} <= set(capsys.readouterr().err.split())


def test_ctrl_c_within_a_stage_keeps_the_last_one():
    def contains(x):
        if len(stages) > 6 and len(x) > 1:
            raise KeyboardInterrupt
        return in_ball(x)

    stages, body = [], Entropic(contains, [0, 0], batched=True)
    result = gradipm.minimize([3, 4], body, tol=1e-6, callback=stages.append)
    assert (result.status, result.stop_reason) == ("unknown", "interrupted")
    assert in_ball(result.x)
    assert result.objective < -3


def test_a_test_may_overwrite_its_argument():
    def spoiling(x):
        x *= x
        return x.sum(axis=1) < 1

    assert_honest(
        gradipm.minimize([3, 4], Entropic(spoiling, [0, 0], batched=True), tol=1e-2), -5, 1e-2
    )


@pytest.mark.slow
def test_an_outside_barrier_that_is_only_sampled_takes_short_steps():
    class Outside:
        def __init__(self, inner):
            self.nu, self.interior_point = inner.nu, inner.interior_point
            self.gradient, self.gradient_error = inner.gradient, inner.gradient_error
            self.resampled = inner.resampled

    result = gradipm.minimize([3, 4], Outside(Entropic(in_ball, [0, 0], batched=True)), tol=1e-2)
    assert_honest(result, -5, 1e-2)
    assert result.history[-1].queries is None


@pytest.mark.parametrize("angle", [0, 0.7])
@pytest.mark.parametrize("widths", [(1, 1e-7), (1e8, 1), (1e5, 1e-4)])
def test_the_long_axis_of_a_very_thin_set_counts(widths, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    body = Entropic(lambda x: in_box(x @ turn.T / widths), [0, 0], batched=True)
    assert_honest(gradipm.minimize(turn.T @ np.divide(1, widths), body, tol=1e-2), -2, 1e-2)
    stretched = Constraint(Entropic(in_box, [0, 0], batched=True), (turn.T / widths).T)
    assert_honest(
        gradipm.solve(Problem(turn.T @ np.divide(1, widths), stretched), tol=1e-2), -2, 1e-2
    )

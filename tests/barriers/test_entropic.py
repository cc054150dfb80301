import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import gradipm
from gradipm import Constraint, InputError, PluginError, Problem
from gradipm_backends import NumpyBackend
from gradipm_barriers import Entropic, Nonnegative
from gradipm_barriers.entropic import walks

BOX = np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)


def in_ball(x):
    return (x * x).sum(axis=-1) < 1


def in_box(x):
    return np.abs(x).max(axis=-1) < 1


def assert_honest(result, minimum, tol):
    assert (result.status, result.stop_reason) == ("near_optimal", "converged")
    error = (result.objective - minimum) / (1 + abs(minimum))
    assert 0 < error <= tol
    assert result.gap >= error / 2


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
    box, jumps = Entropic.polytope(*BOX), walks.Halfspaces.jumps
    box.interior_point(NumpyBackend())

    def sluggish(*arguments):
        lengths, queries = jumps(*arguments)
        return lengths / 100, queries

    monkeypatch.setattr(walks.Halfspaces, "jumps", sluggish)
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

import pickle
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from support import assert_optimal, generators, symmetric

import gradipm
from gradipm import Constraint, FunctionBarrier, Problem
from gradipm_barriers import LogDet


class AtOnce(Executor):
    calls = 0

    def submit(self, function, *arguments):
        self.calls += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def of_box(x):
    return 2 * x / (1 - x * x) if np.abs(x).max() < 1 else None


BOX, COST = FunctionBarrier(of_box, np.zeros(12), 12), np.linspace(-1, 2, 12) + 0.1


@pytest.mark.slow
@settings(max_examples=10)
@pytest.mark.parametrize("width", [1, 3, 8, 100])
@given(generator=generators)
def test_the_least_eigenvalue_at_any_width(width, generator):
    C = symmetric(generator, 6)
    problem = gradipm.Variables(X=gradipm.Triangle(6)).problem(
        lambda v: np.trace(C @ v.X),
        [(LogDet(6), lambda v: v.X)],
        equalities=[lambda v: np.trace(v.X) - 1],
    )
    options = {"schedule": "adaptive", "gradient_only": True, "probes_at_once": width}
    result = gradipm.solve(problem, executor=AtOnce(), **options)
    assert_optimal(result, np.linalg.eigvalsh(C)[0])


@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_every_executor_gives_the_same_answer(pool, schedule):
    plain = AtOnce()
    expected = gradipm.minimize(COST, BOX, executor=plain, schedule=schedule)
    with pool(2) as executor:
        result = gradipm.minimize(COST, BOX, executor=executor, schedule=schedule)
    assert_optimal(result, -np.abs(COST).sum())
    assert result.gradient_calls / 2 < plain.calls <= result.gradient_calls
    assert np.array_equal(result.x, expected.x)


class Remote(AtOnce):
    """Pickles each task, and runs it in one of some threads, or in a new one."""

    def __init__(self, pools):
        self.pools, self.sizes = pools, []

    def submit(self, *task):
        self.sizes.append(len(message := pickle.dumps(task)))
        if self.pools:
            return self.pools[len(self.sizes) % len(self.pools)].submit(*pickle.loads(message))
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(*pickle.loads(message))


def of_heavy_box(ballast, x):
    return of_box(x)


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
def test_workers_keep_the_barrier_and_may_forget_it(schedule):
    heavy = FunctionBarrier(partial(of_heavy_box, np.zeros(10_000)), np.zeros(12), 12)
    steady, forgetful = Remote([ThreadPoolExecutor(1) for _ in range(13)]), Remote([])
    first, second = (
        gradipm.minimize(COST, heavy, executor=executor, schedule=schedule)
        for executor in (steady, forgetful)
    )
    assert_optimal(first, -np.abs(COST).sum())
    assert np.array_equal(first.x, second.x)
    assert sum(size > 80_000 for size in steady.sizes) < len(steady.sizes) / 4


def test_a_dask_cluster_takes_a_lambda():
    distributed = pytest.importorskip("distributed")
    box = FunctionBarrier(lambda x: of_box(x), np.zeros(3), 3)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        result = gradipm.minimize([1, -2, 3], box, executor=client.get_executor(), tol=1e-3)
    assert result.objective == pytest.approx(-6, abs=0.02)


@pytest.mark.parametrize("preconditioner", ["excentricity", "bfgs"])
def test_an_empty_problem_is_still_proved_so(preconditioner):
    problem = Problem(COST, Constraint(BOX), A=[np.ones(12)], b=[13])
    result = gradipm.solve(problem, executor=AtOnce(), preconditioner=preconditioner)
    assert result.status == "infeasible"


def test_the_call_limit_counts_every_probe():
    result = gradipm.minimize(COST, BOX, executor=(executor := AtOnce()), call_limit=60)
    assert (result.stop_reason, result.gradient_calls) == ("call_limit", 60)
    assert 0 < executor.calls < 60


def test_a_barriers_error_in_a_worker_names_the_barrier():
    def shy(x):
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("no licence")
        return of_box(x)

    with ThreadPoolExecutor(2) as pool, pytest.raises(gradipm.PluginError, match=r"shy.*licence"):
        gradipm.minimize(COST, FunctionBarrier(shy, np.zeros(12), 12), executor=pool)


def test_what_cannot_work_is_refused_with_the_reason():
    with pytest.raises(gradipm.InputError, match="must be a concurrent"):
        gradipm.minimize(COST, BOX, executor=ThreadPoolExecutor)
    with pytest.raises(gradipm.InputError, match="NumPy's floats"):
        gradipm.minimize(COST, BOX, executor=AtOnce(), digits=30)
    local = FunctionBarrier(lambda x: of_box(x), np.zeros(12), 12)
    with ProcessPoolExecutor(1) as pool, pytest.raises(gradipm.InputError, match="pickle"):
        gradipm.minimize(COST, local, executor=pool)

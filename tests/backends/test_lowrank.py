import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from support import assert_optimal, generators, symmetric

import gradipm
from gradipm import Constraint, InputError, Problem, limits
from gradipm_backends import LowRankBackend, NumpyBackend
from gradipm_barriers import LogDet, Nonnegative


@pytest.mark.slow
@pytest.mark.parametrize("backend", [LowRankBackend(), NumpyBackend()], ids=repr)
@given(generators)
def test_a_factor_is_the_product_of_its_updates(backend, generator):
    # Large enough for the dense factor to hold updates aside, and then to fold them in.
    diagonal = generator.uniform(1, 9, 300)
    factor, expected = backend.factor(diagonal), np.diag(diagonal)
    for count in generator.integers(1, 60, 7):
        left, right = generator.standard_normal((2, count, 300)) / 30
        factor = factor.updated(left, right).scaled(0.9)
        expected = 0.9 * expected @ (np.eye(300) + left.T @ right)
        vector = generator.standard_normal(300)
        assert factor.times(vector) == pytest.approx(expected @ vector, abs=1e-4)
        assert factor.transposed_times(vector) == pytest.approx(vector @ expected, abs=1e-4)


def test_at_the_cap_it_drops_the_mildest_stretches():
    stretches, axes = np.array([1.1, 100, 0.9, 0.01, 5]), np.eye(8)[:5]
    factor = (
        LowRankBackend(rank=4).factor(np.ones(8)).updated(axes * (stretches - 1)[:, None], axes)
    )
    assert factor.times(np.eye(8)) == pytest.approx(np.diag([1, 100, 1, 0.01, 5, 1, 1, 1]))


def test_below_the_cap_it_takes_the_dense_backends_steps():
    weights = symmetric(np.random.default_rng(0), 30)
    cone = Constraint.from_matrices(LogDet(30), weights, map(np.diag, np.eye(30)))
    dense, low = (
        gradipm.solve(Problem(np.ones(30), cone), backend=b) for b in ("numpy", "lowrank")
    )
    assert_optimal(low, dense.objective, 1e-7)
    objectives = [[step.objective for step in run.history[:10]] for run in (dense, low)]
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-4)


def test_a_stall_at_the_cap_says_so():
    generator = np.random.default_rng(0)
    G = generator.standard_normal((120, 60))
    c = G[:25].T @ generator.uniform(1, 2, 25)
    problem = Problem(c, Constraint(Nonnegative(120), G, (np.arange(120) >= 25) * 1.0))
    result = gradipm.solve(problem, backend=LowRankBackend(rank=2), schedule="adaptive")
    assert result.stop_reason == "stalled"
    assert "cap of rank 2" in result.advice


def dependent_columns(count):
    """Every column is one of ten unit vectors, so the optimum is -10."""
    G = scipy.sparse.csr_array((np.ones(count), (np.arange(count) % 10, np.arange(count))))
    return Problem(np.ones(count), Constraint(Nonnegative(10), G, np.ones(10)))


def test_many_variables_get_it_by_default_and_no_square_array():
    problem = dependent_columns(20_000)
    tracemalloc.start()
    result = gradipm.solve(problem, schedule="adaptive")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_optimal(result, -10)
    assert isinstance(result.backend, LowRankBackend)
    assert peak < 20_000**2


def test_a_dense_backend_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "usable_bytes", lambda: 10**8)
    with pytest.raises(InputError, match=r"3,000 variables needs 0\.9 GB.*lowrank"):
        gradipm.solve(dependent_columns(3000), backend="numpy", schedule="adaptive")
    assert isinstance(gradipm.solve(dependent_columns(3000)).backend, LowRankBackend)

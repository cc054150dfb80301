import numpy as np
import pytest
import scipy.optimize

import gradipm
from gradipm import FunctionBarrier
from gradipm.testing import check_barrier

A = np.random.default_rng(0).normal(size=(30, 5))


@pytest.fixture(params=["autograd", "jax"])
def tool(request):
    """Its NumPy, and its grad."""
    module = pytest.importorskip(request.param)
    numpy = pytest.importorskip(f"{request.param}.numpy")
    if request.param == "autograd":
        yield numpy, module.grad
    else:
        with module.enable_x64(True):
            yield numpy, lambda value: module.jit(module.grad(value))


def polytope(numpy, grad):
    # JAX remembers the type in which it last saw an array, so each barrier gets a copy.
    M = A.copy()
    return FunctionBarrier.from_value(lambda x: -numpy.log(1 - M @ x).sum(), np.zeros(5), 30, grad)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_gradient_that_is_finite_outside(tool, seed):
    c = np.random.default_rng(seed).normal(size=5)
    result = gradipm.minimize(c, polytope(*tool))
    assert result.status == "optimal"
    truth = scipy.optimize.linprog(c, A, np.ones(30), bounds=(None, None)).fun
    assert result.objective == pytest.approx(truth, abs=1e-6)


@pytest.mark.slow
def test_two_negative_factors_are_outside(tool):
    numpy, grad = tool
    barrier = FunctionBarrier.from_value(lambda s: -numpy.log(s[0] * s[1]), [1, 1], 2, grad)
    points = np.exp(np.random.default_rng(0).normal(size=(100, 2)) * 5)
    assert all(barrier.function(-point) is None for point in points)
    assert all(barrier.function(point) == pytest.approx(-1 / point) for point in points)
    check_barrier(barrier)


def test_many_digits_are_refused(tool):
    with pytest.raises(gradipm.InputError, match="lose this backend's digits"):
        gradipm.minimize(np.ones(5), polytope(*tool), digits=30)


def test_float32_is_caught():
    jax = pytest.importorskip("jax")

    def widened(value):
        return lambda x: np.asarray(jax.grad(value)(x), dtype=float)

    with jax.enable_x64(False):
        with pytest.raises(gradipm.InputError, match="jax_enable_x64"):
            polytope(jax.numpy, jax.grad)
        with pytest.raises(gradipm.InputError, match="jax_enable_x64"):
            FunctionBarrier.from_value(
                lambda x: -np.log(1 - x @ x),
                [0, 0],
                1,
                lambda _: widened(lambda x: -jax.numpy.log(1 - x @ x)),
            )


def test_an_exception_means_outside():
    def value(s):
        assert s[0] > 0
        return -np.log(s[0])

    barrier = FunctionBarrier.from_value(value, [1], 1, lambda _: lambda s: -1 / s)
    assert gradipm.minimize([1], barrier).objective == pytest.approx(0, abs=1e-6)
    with pytest.raises(gradipm.InputError, match="at interior_point"):
        FunctionBarrier.from_value(value, [-1], 1, lambda _: lambda s: -1 / s)


def test_a_gradient_in_place_of_the_tool():
    with pytest.raises(gradipm.InputError, match="autodiff must take a function"):
        FunctionBarrier.from_value(lambda s: -np.log(s).sum(), [1], 1, lambda s: -1 / s)


def test_a_determinant_by_its_cholesky_factor(tool):
    numpy, grad = tool
    places, c = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]]), np.random.default_rng(2).normal(size=6)

    def value(s):
        return -2 * numpy.sum(numpy.log(numpy.diag(numpy.linalg.cholesky(s[places]))))

    identity = [1, 0, 1, 0, 0, 1]
    inside = gradipm.Constraint(FunctionBarrier.from_value(value, identity, 3, grad))
    result = gradipm.solve(gradipm.Problem(c, inside, A=[identity], b=[1]))
    assert result.status == "optimal"
    least = np.linalg.eigvalsh(c[places] / (2 - np.eye(3)))[0]
    assert result.objective == pytest.approx(least, abs=1e-6)


def test_jax_compiles_the_value_and_the_gradient_once():
    jax, traces = pytest.importorskip("jax"), []

    def value(s):
        traces.append(s)
        t, x = s[0], s[1:]
        return -jax.numpy.log(t - (1 / x).sum()) - jax.numpy.log(x).sum()

    with jax.enable_x64(True):
        barrier = FunctionBarrier.from_value(
            jax.jit(value), [4, 1, 1, 1], 4, autodiff=lambda f: jax.jit(jax.grad(f))
        )
        inside = gradipm.Constraint(barrier)
        result = gradipm.solve(gradipm.Problem([1, 0, 0, 0], inside, A=[[0, 1, 4, 9]], b=[6]))
    assert result.objective == pytest.approx((1 + 2 + 3) ** 2 / 6, abs=1e-5)
    assert len(traces) <= 2

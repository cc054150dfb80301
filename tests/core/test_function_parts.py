"""A FunctionBarrier on numbers, vectors and matrices."""

import pickle

import mpmath
import numpy as np
import pytest
from support import ROOT

import gradipm
from gradipm import Constraint, Entries, FunctionBarrier, InputError, Problem, Triangle, Variables
from gradipm.abilities import Structured
from gradipm.testing import check_barrier
from gradipm_backends import NumpyBackend

STORED = ROOT / "tests" / "stored"
REAL = np.array([[2, 1, 0], [1, 3, -1], [0, -1, 1]])
COMPLEX = REAL + 1j * np.array([[0, 1, 2], [-1, 0, 0], [-2, 0, 0]])
EYE = np.eye(3)
each_matrix = pytest.mark.parametrize("M", [REAL, COMPLEX], ids=["real", "complex"])


def gradient(t, X):
    """Of -log det(t I - X)."""
    if np.linalg.eigvalsh(X)[-1] >= t:
        return None
    inverse = np.linalg.inv(t * EYE - X)
    return -np.trace(inverse), inverse


def parts_for(M):
    return Entries(), Triangle(3, hermitian=np.iscomplexobj(M))


def by_hand(M, function=gradient):
    return FunctionBarrier(function, (1, 0 * EYE), 3, parts=parts_for(M), is_cone=True)


def largest_eigenvalue(barrier, M, **options):
    inside = Constraint.from_matrices(barrier, (0, M), [(1, 0)])
    return gradipm.solve(Problem([1], inside), **options)


def assert_is_largest(M, value, dual):
    values, vectors = np.linalg.eigh(M)
    assert value == pytest.approx(values[-1], abs=1e-5)
    assert dual[0] == pytest.approx(1, abs=1e-4)
    assert dual[1] == pytest.approx(-np.outer(vectors[:, -1], vectors[:, -1].conj()), abs=1e-3)


@each_matrix
def test_a_gradient_by_hand(M):
    barrier = pickle.loads(pickle.dumps(by_hand(M)))
    result = largest_eigenvalue(barrier, M)
    assert result.status == "optimal"
    assert_is_largest(M, result.objective, result.duals[0])
    assert result.slacks[0][1] == pytest.approx(M, abs=1e-5)


def test_the_conformance_kit_and_variables():
    check_barrier(barrier := by_hand(COMPLEX))
    problem = Variables(t=Entries()).problem(lambda v: v.t, [(barrier, lambda v: (v.t, COMPLEX))])
    result = gradipm.solve(problem)
    assert_is_largest(COMPLEX, result.objective, result.duals[0])


def test_cvxpy():
    cp = pytest.importorskip("cvxpy")
    import gradipm_cvxpy

    t = cp.Variable()
    problem = cp.Problem(cp.Minimize(t))
    gradipm_cvxpy.solve(problem, sets=[(by_hand(COMPLEX), (t, COMPLEX))])
    assert problem.value == pytest.approx(np.linalg.eigvalsh(COMPLEX)[-1], abs=1e-5)


@each_matrix
@pytest.mark.parametrize("tool", ["autograd", "jax"])
def test_from_value(tool, M):
    module, numpy = pytest.importorskip(tool), pytest.importorskip(f"{tool}.numpy")

    def value(t, X):
        return -numpy.sum(numpy.log(t - numpy.linalg.eigh(X)[0]))

    def solved(value, autodiff):
        home, parts = (4, np.diag([1, 2, 3])), parts_for(M)
        barrier = FunctionBarrier.from_value(value, home, 3, autodiff, parts=parts, is_cone=True)
        return largest_eigenvalue(barrier, M)

    if tool == "autograd":
        result = solved(value, module.grad)
    else:
        with module.enable_x64(True):
            result = solved(module.jit(value), lambda f: module.jit(module.grad(f)))
    assert result.status == "optimal"
    assert_is_largest(M, result.objective, result.duals[0])


@pytest.mark.parametrize(("backend", "corner"), [("mpmath", 1), ("mpmath", 1j), ("flint", 1j)])
def test_a_lone_matrix_keeps_many_digits(backend, corner):
    if backend == "flint":
        pytest.importorskip("flint")

    def inverse(X):
        (a, b), (c, d) = X
        det = (a * d - b * c).real
        return mpmath.matrix([[-d, b], [c, -a]]) / det if a.real > 0 and det > 0 else None

    part = Triangle(2, hermitian=corner != 1)
    barrier = FunctionBarrier(inverse, np.eye(2), 2, parts=part, is_cone=True)
    inside = Constraint.from_matrices(barrier, [[0, corner], [corner.conjugate(), 1]], [np.eye(2)])
    result = gradipm.solve(Problem([1], inside), backend=backend, digits=50, tol="1e-22")
    assert result.status == "optimal"
    with mpmath.workdps(50):
        assert abs(result.objective - (mpmath.sqrt(5) - 1) / 2) < 1e-21


def test_a_vector_part():
    def cone(t, x):
        room = t * t - x @ x
        return (-2 * t / room, 2 * x / room) if t > 0 and room > 0 else None

    barrier = FunctionBarrier(cone, (1, [0, 0]), 2, parts=(Entries(), Entries(2)), is_cone=True)
    result = largest_eigenvalue(barrier, [3, 4])
    assert result.objective == pytest.approx(5, abs=1e-5)
    assert result.duals[0][1] == pytest.approx([-0.6, -0.8], abs=1e-3)


def test_rounding_near_the_boundary_is_no_asymmetry():
    def noisy(X):
        return -np.linalg.inv(X) + np.array([[0, 1], [-1, 0]]) * 1e-13 / np.linalg.det(X) ** 2

    barrier = FunctionBarrier(noisy, np.eye(2), 2, parts=Triangle(2))
    assert barrier.function(np.array([1, 0, 1e-12])) == pytest.approx([-1, 0, -1e12])


@pytest.mark.parametrize(
    ("point", "parts", "message"),
    [
        ((1, np.triu(REAL)), parts_for(REAL), "part 1 of interior_point is not symmetric"),
        ((1, COMPLEX), parts_for(REAL), "hermitian=True"),
        ((1, np.eye(2)), parts_for(REAL), r"must have shape \(3, 3\), not \(2, 2\)"),
        (np.ones(7), parts_for(REAL), "one entry for each of 2 parts"),
        (EYE, Triangle(3), "one argument for each of 1 parts"),
        ((1, EYE), (Entries, Triangle(3)), "parts must be such as"),
        ((1, EYE), (), "parts must be such as"),
        ((1, EYE), (Entries(), Triangle(0)), "positive whole number"),
        ((1, EYE), (Entries(), Triangle(3, scaled=True)), "scaled=True"),
    ],
)
def test_bad_arguments(point, parts, message):
    with pytest.raises(InputError, match=message):
        FunctionBarrier(gradient, point, 3, parts=parts)
    with pytest.raises(InputError, match=message):
        FunctionBarrier.from_value(gradient, point, 3, lambda value: value, parts=parts)


@pytest.mark.parametrize(
    ("M", "spoil", "message"),
    [
        (REAL, lambda g, G: (g, np.triu(G)), "part 1 of the gradient .* is not real and symmetric"),
        (COMPLEX, lambda g, G: (g, G.real + 1j * abs(G.imag)), "is not Hermitian"),
        (REAL, lambda g, G: (g + 1j, G), "part 0 .* is not real"),
        (REAL, lambda g, G: (g, G.ravel()), r"must have shape \(3, 3\), not \(9,\)"),
        (REAL, lambda g, G: G, "one entry for each of 2 parts"),
        (REAL, lambda g, G: (None, G), "a single None"),
    ],
)
def test_bad_gradients(M, spoil, message):
    barrier = by_hand(M, lambda t, X: (found := gradient(t, X)) and spoil(*found))
    with pytest.raises(InputError, match=message):
        largest_eigenvalue(barrier, M)


def test_without_parts_it_is_a_set_of_plain_vectors():
    assert not isinstance(FunctionBarrier(np.negative, [1], 1), Structured)


def test_a_released_pickle_opens():
    barrier = pickle.loads((STORED / "function-barrier-2.pickle").read_bytes())
    assert not isinstance(barrier, Structured)
    assert (barrier.nu, barrier.name, barrier.is_cone) == (2, "old", True)
    assert list(barrier.interior_point(NumpyBackend())) == [1, 2]
    assert list(barrier.gradient(np.array([1.0, 4.0]), NumpyBackend())) == [1, 0.25]

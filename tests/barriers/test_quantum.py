"""The cones of quantum information, against their definitions in SciPy's matrix functions."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power as raised
from scipy.linalg import logm
from scipy.sparse import csr_array
from support import FLINT, assert_optimal, assert_right_or_undecided

import gradipm
import gradipm_barriers as barriers
from gradipm.choices import as_backend
from gradipm.testing import check_barrier

pytestmark = pytest.mark.filterwarnings("ignore:logm result")
NUMPY = as_backend("numpy")


def entropy(X):
    values = np.linalg.eigvalsh(X)
    return -sum(value * np.log(value) for value in values if value > 1e-13)


def conditional(t, X):
    return (
        t - entropy(np.einsum("abcdbf->acdf", X.reshape((2, 3, 2) * 2)).reshape(4, 4)) + entropy(X)
    )


def twice_conditional(t, X):
    return t - entropy(np.einsum("abcaec->be", X.reshape((2, 2, 2) * 2))) + entropy(X)


def key_rate(G, labels, t, X):
    image = sum(K @ X @ K.conj().T for K in G)
    return t - entropy(image * np.equal.outer(labels, labels)) + entropy(image)


def perspective(power, X, Y):
    inner = raised(X, -0.5) @ Y @ raised(X, -0.5)
    g = -logm(inner) if power is None else raised(inner, power) * (-1 if 0 < power < 1 else 1)
    return raised(X, 0.5) @ g @ raised(X, 0.5)


def operator_room(power, T, X, Y):
    return np.linalg.det(T - perspective(power, X, Y))


def trace_room(power, t, X, Y):
    return t - np.trace(perspective(power, X, Y))


def renyi(alpha, t, u, X, Y):
    return t - u * np.log(np.trace(raised(X / u, alpha) @ raised(Y / u, 1 - alpha))) / (alpha - 1)


def sandwiched(alpha, t, u, X, Y):
    side = raised(Y / u, (1 - alpha) / (2 * alpha))
    return t - u * np.log(np.trace(raised(side @ X @ side / u, alpha))) / (alpha - 1)


def cases(**form):
    random = np.random.default_rng(1)
    tall = random.normal(size=(2, 9, 3)) / 3
    if form["hermitian"]:
        tall = tall + 1j * random.normal(size=tall.shape) / 3
    apart = tall.copy()
    apart[0, 4:], apart[1, :5] = 0, 0
    labels = [0, 1, 0, 0, 0, 0, 0, 7, 0]
    yield barriers.QuantumConditionalEntropy((2, 3, 2), 1, **form), conditional
    yield barriers.QuantumConditionalEntropy((2, 2, 2), (2, 0), **form), twice_conditional
    for G, Z in (tall, labels), (apart, labels), (np.eye(3)[None], [0, 1, 0]):
        yield barriers.QuantumKeyDistribution(G, Z, **form), partial(key_rate, G, Z)
    for power in None, 0.3, -1, 1.5:
        yield barriers.OperatorPerspective(3, power, **form), partial(operator_room, power)
        yield barriers.TracePerspective(3, power, **form), partial(trace_room, power)
    for alpha in 0, 0.3:
        yield barriers.RenyiDivergence(3, alpha, **form), partial(renyi, alpha)
    for alpha in 0.5, 0.8:
        yield barriers.SandwichedRenyiDivergence(3, alpha, **form), partial(sandwiched, alpha)


CASES = [*cases(hermitian=False, scaled=True), *cases(hermitian=True, scaled=False)]
each_case = pytest.mark.parametrize(("cone", "room"), CASES, ids=[repr(c) for c, _ in CASES])


def value(cone, room, s):
    pieces = []
    for part in cone.parts:
        piece, s = s[: part.size], s[part.size :]
        pieces.append(part.unpack(piece, NUMPY) if isinstance(part, gradipm.Triangle) else piece[0])
    factors = [room(*pieces), *(np.linalg.det(np.atleast_2d(piece)) for piece in pieces[1:])]
    return -np.log(np.real(factors)).sum()


def near_the_start(cone, spread, count):
    start = cone.interior_point(NUMPY)
    return start + spread * np.random.default_rng(0).uniform(-1, 1, (count, len(start)))


@each_case
@pytest.mark.parametrize("spread", [0.06, 1e-12])
def test_gradients_are_the_slopes_of_the_definitions(cone, room, spread):
    points = near_the_start(cone, spread, 2)
    steps = np.random.default_rng(1).uniform(-1e-5, 1e-5, points.shape)
    for s, step, gradient in zip(points, steps, cone.gradient(points, NUMPY), strict=True):
        change = value(cone, room, s + step) - value(cone, room, s - step)
        assert 2 * gradient @ step == pytest.approx(change, abs=1e-11)
        assert gradient @ s == pytest.approx(-cone.nu, rel=1e-13)


@pytest.mark.slow
@each_case
@pytest.mark.parametrize("name", ["float32", "mpmath", *FLINT])
def test_each_backend_keeps_its_own_precision(cone, room, name):
    backend, (point,) = as_backend(name), near_the_start(cone, 0.06, 1)
    with backend.activate(0):
        s = backend.array(point)
        gradient = cone.gradient(s, backend)
        assert gradient.dtype == s.dtype == cone.interior_point(backend).dtype
        assert abs(gradient @ s + cone.nu) < 1000 * backend.epsilon
    assert gradient.astype(float) == pytest.approx(cone.gradient(point, NUMPY), abs=1e-4)


# The registered examples are checked with all other plugins.
@pytest.mark.slow
@pytest.mark.parametrize(
    "cone",
    [
        barriers.QuantumKeyDistribution([[[1, 0], [1, 1], [0, 2], [1, 0]]], [0, 0, 0, 1]),
        barriers.QuantumKeyDistribution([np.eye(2)], [0, 1], hermitian=True, scaled=True),
        barriers.OperatorPerspective(2, -1),
        barriers.TracePerspective(2, 2),
        barriers.SandwichedRenyiDivergence(2, 0.5),
    ],
    ids=repr,
)
def test_conformance_at_the_edges(cone):
    check_barrier(cone)


@pytest.mark.parametrize("create", [barriers.RenyiDivergence, barriers.SandwichedRenyiDivergence])
def test_commuting_states_have_the_classical_divergence(create):
    constants = [0, 1, 0.5, 0, 0.5, 0.1, 0, 0.9]
    bound = gradipm.Constraint(create(2, 0.75), np.eye(8, 1), constants)
    expected = -4 * np.log(0.5**0.75 * (0.1**0.25 + 0.9**0.25))
    assert_optimal(gradipm.solve(gradipm.Problem([1], [bound])), expected)


def test_projectors_and_pairs_are_other_spellings():
    pairs = [[[(1, 0), (0, Fraction(1, 2))], [(1, 1), (2, 0)]]]
    one = barriers.QuantumKeyDistribution(pairs, [np.diag([1, 0]), np.diag([0, 1])], hermitian=True)
    other = barriers.QuantumKeyDistribution([[[1, 0.5j], [1 + 1j, 2]]], [0, 1], hermitian=True)
    points = near_the_start(one, 0.1, 1)
    assert one.gradient(points, NUMPY) == pytest.approx(other.gradient(points, NUMPY))


def test_sparse_operators_and_arrays_without_axes_are_other_spellings():
    K, projectors = np.array([[1, 0.5j], [0, 2]]), [np.diag([1, 0]), np.diag([0, 1])]
    one = barriers.QuantumKeyDistribution([K], projectors, hermitian=True)
    other = barriers.QuantumKeyDistribution(
        [csr_array(K)], [csr_array(projector) for projector in projectors], hermitian=True
    )
    points = near_the_start(one, 0.1, 1)
    assert np.array_equal(one.gradient(points, NUMPY), other.gradient(points, NUMPY))
    assert barriers.QuantumConditionalEntropy(np.array([2, 3]), np.array(1)).traced == (1,)


@pytest.mark.parametrize(
    ("create", "arguments", "message"),
    [
        (barriers.QuantumConditionalEntropy, ((2, 2), 2), "from 0 to 1"),
        (barriers.QuantumConditionalEntropy, ((2, 2), (0, 0)), "distinct"),
        (barriers.QuantumConditionalEntropy, ((2, 0), 0), "at least 1"),
        (barriers.QuantumConditionalEntropy, ((2, 1.5), 0), "whole numbers"),
        (barriers.QuantumConditionalEntropy, ((2, 2), [False, True]), "whole numbers"),
        (barriers.QuantumKeyDistribution, (np.eye(2), [0, 1]), "list of matrices"),
        (barriers.QuantumKeyDistribution, ([np.eye(2), np.eye(3)], [0, 1]), "one shape"),
        (barriers.QuantumKeyDistribution, ([np.eye(2)], [0, 1, 1]), "2 rows, but Z has 3"),
        (barriers.QuantumKeyDistribution, ([np.eye(2)], [np.ones((2, 2))]), "pinching"),
        (barriers.QuantumKeyDistribution, ([1j * np.eye(2)], [0, 1]), "Hermitian"),
        (barriers.QuantumKeyDistribution, ([[[np.nan]]], [0]), "G"),
        (barriers.OperatorPerspective, (2, 1), "neither 0 nor 1"),
        (barriers.TracePerspective, (2, 2.5), "from -1 to 2"),
        (barriers.RenyiDivergence, (2, 1), "below 1"),
        (barriers.SandwichedRenyiDivergence, (2, 0.25), "at least 0.5"),
    ],
)
def test_bad_arguments(create, arguments, message):
    with pytest.raises(gradipm.InputError, match=message):
        create(*arguments)


@pytest.mark.slow
@pytest.mark.parametrize("cone", [barriers.RenyiDivergence, barriers.SandwichedRenyiDivergence])
def test_a_steep_cone_has_no_false_ray(cone):
    """Almost the whole line of t is inside, next to tiny u, X and Y."""
    fixed = [0, 1, 0.5, 0, 0.5, 0.9, 0, 0.1]

    def case(alpha):
        constraint = gradipm.Constraint(cone(2, alpha), np.eye(8)[:, :1], fixed)
        return gradipm.solve(gradipm.Problem([1], constraint)), 0.5108

    assert_right_or_undecided(map(case, [1 - 1e-4, 1 - 1e-9]), least=1, tolerance=2e-3)

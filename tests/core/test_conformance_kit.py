import re

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog
from support import ball, symmetric

from gradipm import FunctionBarrier, Triangle
from gradipm.choices import named_backend
from gradipm.cli import main
from gradipm.registry import installed
from gradipm.testing import check_backend, check_barrier, check_preconditioner
from gradipm_backends import MpmathBackend, NumpyBackend
from gradipm_barriers import LogDet, Nonnegative, SecondOrder

BACKENDS = installed().of_kind("backend")


def backend_named(name):
    return named_backend(name, 30 if name == "mpmath" else None)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", installed().of_kind("barrier"))
def test_built_in_barriers(name, backend):
    check_barrier(installed().find("barrier", name).example(), backend_named(backend))


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", installed().of_kind("preconditioner"))
def test_built_in_preconditioners(name, backend):
    check_preconditioner(installed().find("preconditioner", name), backend_named(backend))


@pytest.mark.parametrize("name", BACKENDS)
def test_built_in_backends(name):
    check_backend(backend_named(name))


@pytest.mark.parametrize("barrier", [ball(1), ball(3, 1e6), ball(40, 1e-6), LogDet(9)])
def test_correct_barriers_of_other_sizes(barrier):
    check_barrier(barrier)


def failed(check, *arguments):
    with pytest.raises(AssertionError) as caught:
        check(*arguments)
    return set(re.findall("(?m)^- ([^:]+):", str(caught.value)))


def orthant(formula, nu=2, **options):
    return FunctionBarrier(lambda x: formula(x) if x.min() > 0 else None, [1, 1], nu, **options)


def counting():
    calls = iter(range(10**9))
    return orthant(lambda x: -(1 + 1e-9 * next(calls)) / x)


class WrongDual(SecondOrder):
    def dual_contains(self, z, backend):
        return z[0] > 0


class WrongCongruence:
    """A second-order cone, whose three coordinates are shown as a matrix."""

    nu, parts, is_congruent = 2, (Triangle(2),), True
    interior_point, gradient = SecondOrder(3).interior_point, SecondOrder(3).gradient


class WrongBatches(Nonnegative):
    def gradient(self, s, backend):
        return -1 / s if s.reshape(-1, self.size)[0].min() > 0 else None


@pytest.mark.parametrize(
    ("barrier", "reasons"),
    [
        (orthant(lambda x: 1 / x), {"convexity"}),
        (orthant(lambda x: -1 / x, nu=1.9), {"nu"}),
        (orthant(lambda x: -1 / x + np.array([x[1], -x[0]]) / 10), {"gradient field"}),
        (orthant(lambda x: -0.5 / x**0.5, nu=99), {"blow-up at the boundary", "self-concordance"}),
        (orthant(lambda x: -0.01 / x), {"self-concordance"}),
        (orthant(lambda x: -0.8 / x), {"self-concordance"}),
        (orthant(lambda x: (-1 / x).astype(np.float32)), {"precision"}),
        (orthant(lambda x: -1 / x - 1 / (1 + x), nu=4, is_cone=True), {"cone"}),
        (FunctionBarrier(lambda x: -1 / x**0.5, [1, 1], 2), {"domain"}),
        (FunctionBarrier(lambda x: None, [1, 1], 2), {"domain"}),
        (counting(), {"purity"}),
        (WrongDual(3), {"dual cone"}),
        (WrongBatches(3), {"batches"}),
        (WrongCongruence(), {"congruence"}),
        (Nonnegative, {"protocol"}),
    ],
)
def test_faulty_barriers_fail_for_the_right_reason(barrier, reasons):
    assert failed(check_barrier, barrier) == reasons


def test_a_failure_gives_the_point_and_the_likely_mistake():
    with pytest.raises(AssertionError, match=r"at \[1\.0+e\+00, 1\.0+e\+00\].*sign is flipped"):
        check_barrier(orthant(lambda x: 1 / x))


def test_a_detour_through_float64_shows_on_mpmath():
    barrier = orthant(lambda x: -1 / x.astype(float))
    assert failed(check_barrier, barrier, MpmathBackend(40)) == {"precision"}


# Random sets. Each gives its gradient, a test of membership, a central point, and nu.


def polytope(generator, size, rows=None):
    A = generator.standard_normal((rows or 4 * size, size))
    return lambda x: A.T @ (1 / (1 - A @ x)), lambda x: (A @ x < 1).all(), np.zeros(size), len(A)


def wedge(generator, size):
    """Unbounded, and with whole lines."""
    return polytope(generator, size, rows=size // 2)


def box(generator, size):
    low, high = -generator.uniform(1, 9, size), generator.uniform(1, 9, size)
    return (
        lambda x: 1 / (high - x) - 1 / (x - low),
        lambda x: (low < x).all() and (x < high).all(),
        np.zeros(size),
        2 * size,
    )


def round_ball(generator, size):
    return lambda x: 2 * x / (1 - x @ x), lambda x: x @ x < 1, np.zeros(size), 1


def ellipsoid(generator, size):
    turn = np.linalg.qr(generator.standard_normal((size, size)))[0]
    Q = (turn * np.logspace(0, 5, size)) @ turn.T
    Q = (Q + Q.T) / 2
    return lambda x: 2 * Q @ x / (1 - x @ Q @ x), lambda x: x @ Q @ x < 1, np.zeros(size), 1


def paraboloid(generator, size):
    return (
        lambda x: np.append(-1, 2 * x[1:]) / (x[0] - x[1:] @ x[1:]),
        lambda x: x[0] > x[1:] @ x[1:],
        np.eye(size)[0],
        1,
    )


def cone(generator, size):
    signs = np.append(1, -np.ones(size - 1))
    return (
        lambda x: -2 * signs * x / (signs * x @ x),
        lambda x: x[0] > 0 and signs * x @ x > 0,
        np.eye(size)[0],
        2,
    )


def lmi(generator, size):
    order = int((2 * size) ** 0.5) + 2
    A = np.array([symmetric(generator, order).ravel() for _ in range(size)])

    def matrix(x):
        return np.eye(order) + (x @ A).reshape(order, order)

    return (
        lambda x: -A @ np.linalg.inv(matrix(x)).ravel(),
        lambda x: np.linalg.eigvalsh(matrix(x))[0] > 1e-14 * np.abs(matrix(x)).max(),
        np.zeros(size),
        order,
    )


SETS = [polytope, wedge, box, round_ball, ellipsoid, paraboloid, cone, lmi]


def guarded(formula, contains, point, nu):
    return FunctionBarrier(lambda x: formula(x) if contains(x) else None, point, nu)


def boundary_point(generator, contains, point):
    direction = generator.standard_normal(len(point))
    if contains(point + 1e3 * direction):
        return boundary_point(generator, contains, point)
    low, high = 0, 1e3
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (middle, high) if contains(point + middle * direction) else (low, middle)
    return point + low * direction


def disguised(generator, formula, contains, point, nu, *, gap=1, spread=0):
    """In other units, and with a point that leaves the share `gap` of its way to the boundary."""
    point = point + (1 - gap) * (boundary_point(generator, contains, point) - point)
    units = 10 ** generator.uniform(-spread, spread, len(point))
    return guarded(
        lambda x: formula(x / units) / units, lambda x: contains(x / units), point * units, nu
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "gap", "spread"), [(2, 1e-9, 0), (5, 1e-6, 0), (6, 1, 9), (8, 1e-9, 6), (30, 1e-9, 3)]
)
@pytest.mark.parametrize("kind", SETS)
def test_random_correct_barriers_pass(kind, size, gap, spread):
    generator = np.random.default_rng(size)
    check_barrier(disguised(generator, *kind(generator, size), gap=gap, spread=spread), seed=size)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_off_centre_ball_passes_on_every_backend(backend):
    backend, generator = backend_named(backend), np.random.default_rng(0)
    gap = max(1e-9, 1000 * float(backend.epsilon))
    check_barrier(disguised(generator, *round_ball(generator, 3), gap=gap), backend)


@pytest.mark.parametrize("kind", SETS)
def test_a_set_far_from_the_origin_passes(kind):
    formula, contains, point, nu = kind(np.random.default_rng(0), 4)
    check_barrier(guarded(lambda x: formula(x - 1e7), lambda x: contains(x - 1e7), point + 1e7, nu))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_term_for_the_most_distant_of_100_rows_fails(seed):
    A = np.random.default_rng(seed).standard_normal((100, 20))
    row = np.linalg.norm(A, axis=1).argmin()
    kept = np.delete(A, row, axis=0)
    assert linprog(-A[row], kept, np.ones(99), bounds=(None, None)).fun < -1
    barrier = guarded(
        lambda x: kept.T @ (1 / (1 - kept @ x)), lambda x: (A @ x < 1).all(), np.zeros(20), 100
    )
    assert "blow-up at the boundary" in failed(check_barrier, barrier)


def cut(generator, formula, contains, point, nu):
    """The set loses a cap, of which the gradient knows nothing."""
    end = point + 0.7 * (boundary_point(generator, contains, point) - point)
    normal = formula(end) - formula(point)
    return formula, lambda x: contains(x) and normal @ (x - end) < 0, point, nu + 1


@pytest.mark.slow
@pytest.mark.parametrize(("size", "gap", "spread"), [(3, 1e-6, 0), (6, 1, 6)])
@pytest.mark.parametrize("kind", SETS)
def test_a_condition_without_a_term_fails(kind, size, gap, spread):
    generator = np.random.default_rng(size)
    faulty = cut(generator, *kind(generator, size))
    barrier = disguised(generator, *faulty, gap=gap, spread=spread)
    assert "blow-up at the boundary" in failed(check_barrier, barrier)


@pytest.mark.parametrize(("backend", "size"), [*((name, 4) for name in BACKENDS), ("numpy", 300)])
def test_a_bound_without_a_term_fails(backend, size):
    barrier = guarded(
        lambda x: 2 * x / (1 - x @ x), lambda x: x @ x < 1 and x[2] < 0.9, np.zeros(size), 2
    )
    assert "blow-up at the boundary" in failed(check_barrier, barrier, backend_named(backend))


@pytest.mark.parametrize("size", [3, 20, 200])
@pytest.mark.parametrize("kind", SETS)
def test_a_zeroed_entry_is_named(kind, size):
    generator = np.random.default_rng(size)
    formula, *rest = kind(generator, size)
    index = generator.integers(size)
    barrier = disguised(
        generator, lambda x: formula(x) * (np.arange(size) != index), *rest, spread=3
    )
    with pytest.raises(AssertionError, match=f"entry {index} stays zero"):
        check_barrier(barrier)


def test_a_coordinate_that_is_free_has_a_zero_entry():
    check_barrier(guarded(lambda x: np.array([-1 / x[0], 0]), lambda x: x[0] > 0, [1, 0], 1))


@pytest.mark.parametrize("kind", SETS)
def test_a_gradient_that_is_never_none_is_named(kind):
    formula, _, point, nu = kind(np.random.default_rng(0), 5)
    with pytest.raises(AssertionError, match=r"domain: .*must test that s is strictly inside"):
        check_barrier(FunctionBarrier(formula, point + 0.001 / 3, nu))


@pytest.mark.parametrize("seed", range(4))
def test_one_row_that_is_never_tested_is_named(seed):
    A = np.random.default_rng(seed).standard_normal((50, 10))
    barrier = guarded(
        lambda x: A.T @ (1 / (1 - A @ x)), lambda x: (A[1:] @ x < 1).all(), np.zeros(10), 50
    )
    with pytest.raises(AssertionError, match="finite again beyond"):
        check_barrier(barrier)


@pytest.mark.parametrize("is_argument", [False, True])
@pytest.mark.parametrize("kind", SETS)
def test_float32_is_named(kind, is_argument):
    generator = np.random.default_rng(0)
    formula, *rest = kind(generator, 6)

    def narrow(x):
        if is_argument:
            return formula(x.astype(np.float32).astype(float))
        return formula(x).astype(np.float32)

    with pytest.raises(AssertionError, match="float32"):
        check_barrier(guarded(narrow, *rest))


def test_faulty_backends():
    class Short(MpmathBackend):
        def log(self, values):
            return self.array(np.log(np.asarray(values, dtype=float)))

    class Trusting(NumpyBackend):
        def definite_inverse(self, matrices):
            return np.linalg.inv(matrices)

    assert failed(check_backend, Short(40)) == {"elementary functions"}
    assert failed(check_backend, Trusting()) == {"real factorisations", "complex factorisations"}


@attrs.define
class Explicit:
    matrix: np.ndarray
    update: object

    def apply(self, residual):
        return self.matrix @ residual

    def learn(self, probes):
        return self.update(self, probes.directions[0], probes.products[0])

    def after_step(self, growth):
        return self


def in_place(state, v, p):
    state.matrix += np.outer(v, v) / 100
    return state


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (in_place, "purity"),
        (lambda s, v, p: Explicit(s.matrix - np.outer(v, v), s.update), "positive definiteness"),
        (lambda s, v, p: Explicit(s.matrix + np.outer(p, p), s.update), "learning"),
        (lambda s, v, p: None, "protocol"),
    ],
)
def test_faulty_preconditioners(update, reason):
    assert failed(check_preconditioner, lambda d, _: Explicit(np.diag(1 / d), update)) == {reason}


def test_the_command(capsys):
    assert [main(["check", name]) for name in ("logdet", "mpmath", "excentricity")] == [0, 0, 0]
    assert "ok      dual cone" in capsys.readouterr().out
    assert main(["check", "nothing"]) == 2
    assert "logdet" in capsys.readouterr().err
    assert main(["check", "mps"]) == 2
    assert "'mps' is a format" in capsys.readouterr().err

"""A faulty barrier may earn the right answer or none, and the advice names the mistake."""

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from support import generators

import gradipm
from gradipm import FunctionBarrier
from gradipm_barriers import LogDet


def polytope(generator):
    size = generator.integers(2, 8)
    A = np.vstack(
        [generator.standard_normal((3 * size, size)), np.eye(size) / 9, -np.eye(size) / 9]
    )
    c = generator.standard_normal(size)
    return A, c, scipy.optimize.linprog(c, A, np.ones(len(A)), bounds=(None, None)).fun


def with_terms(generator, term, tested=lambda slacks: slacks, nu=None):
    A, c, optimum = polytope(generator)

    def gradient(x):
        slacks = 1 - A @ x
        return A.T @ term(slacks) if (tested(slacks) > 0).all() else None

    return c, FunctionBarrier(gradient, c * 0, nu or len(A)), optimum


def wrong_sheet(generator):
    """A second-order cone that forgets `t > 0`, cut by t = 1."""
    c = np.append(0, generator.standard_normal(3))

    def gradient(s):
        return np.append(-s[0], s[1:]) * 2 / (s[0] ** 2 - s[1:] @ s[1:])

    cone = gradipm.Constraint(FunctionBarrier(gradient, [1, 0, 0, 0], 2, is_cone=True))
    return gradipm.Problem(c, cone, A=[[1, 0, 0, 0]], b=[1]), None, -np.linalg.norm(c)


def two_lobes(generator):
    """A Cassini oval with a waist, of which the start is in the worse half."""
    angle, size = generator.uniform(0.05, 0.4), generator.uniform(1.02, 1.3)
    c = np.array([np.sin(angle), np.cos(angle)])

    def room(x, y):
        return size - (x * x + y * y) ** 2 + 2 * (x * x - y * y) - 1

    def gradient(s):
        return 4 * s * (s @ s + np.array([-1, 1])) / room(*s) if room(*s) > 0 else None

    x, y = np.meshgrid(np.linspace(-1.6, 1.6, 1200), np.linspace(-0.7, 0.7, 1200))
    return c, FunctionBarrier(gradient, [1, 0], 4), (c[0] * x + c[1] * y)[room(x, y) > 0].min()


FAULTS = {
    "finite outside": lambda g: with_terms(g, lambda s: 1 / s, tested=lambda s: s[:0]),
    "finite outside a cone": wrong_sheet,
    "nu too small": lambda g: with_terms(g, lambda s: 30 / s, nu=1),
    "scaled down": lambda g: with_terms(g, lambda s: 1e-4 / s),
    "a pole of order two": lambda g: with_terms(g, lambda s: s**-2),
    "no pole": lambda g: with_terms(g, lambda s: s**-0.5),
    "float32": lambda g: with_terms(g, lambda s: 1 / s.astype(np.float32)),
    "not convex": two_lobes,
}


def solved(c, barrier, **options):
    if barrier is None:
        return gradipm.solve(c, **options)
    return gradipm.minimize(c, barrier, **options)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@settings(max_examples=12)
@given(generators)
def test_no_wrong_verdict(fault, schedule, generator):
    c, barrier, optimum = FAULTS[fault](generator)
    result = solved(c, barrier, schedule=schedule)
    if result.status.is_verdict:
        assert result.status == "optimal"
        assert abs(result.objective - optimum) <= 3e-7 * (1 + abs(optimum))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("finite outside", "must return None"),
        ("finite outside a cone", "must return None"),
        ("nu too small", "nu is too small"),
        ("scaled down", "self-concordant"),
        ("a pole of order two", "self-concordant"),
        ("no pole", "self-concordant"),
        ("float32", "float32"),
        ("not convex", "not convex"),
    ],
)
def test_the_mistake_is_named(fault, words):
    result = solved(*FAULTS[fault](np.random.default_rng(0))[:2])
    assert result.status == "unknown"
    assert "FunctionBarrier(gradient) of constraint 0" in result.advice
    assert words in result.advice


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@given(generators)
def test_a_correct_barrier_is_not_accused(schedule, generator):
    """The same polytopes without a fault, so that `unknown` cannot pass the tests above."""
    c, barrier, optimum = with_terms(generator, lambda s: 1 / s)
    result = gradipm.minimize(c, barrier, tol=10.0 ** -generator.integers(2, 11), schedule=schedule)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=3e-2, abs=3e-2)


def test_a_subclass_with_its_own_gradient_inherits_no_shortcut_of_the_parents_set():
    class PositiveCorner(LogDet):
        nu = 13

        def gradient(self, s, backend):
            inner = super().gradient(s, backend)
            if inner is None or s[1] <= 0:
                return None
            return inner - np.eye(len(s))[1] / s[1]

        def interior_point(self, backend):
            return self.triangle.pack(np.eye(12) + 0.1, backend)

        def dual_contains(self, z, backend):
            return True

    problem = gradipm.Variables(X=gradipm.Triangle(12)).problem(
        lambda v: v.X[0, 1],
        [(PositiveCorner(12), lambda v: v.X)],
        equalities=[lambda v: np.diag(v.X) - 1],
    )
    assert gradipm.solve(problem, gradient_only=True).objective == pytest.approx(0, abs=1e-6)


def test_an_assembly_that_fails_is_named():
    class Broken(LogDet):
        def assembly(self, G, backend):
            raise ValueError("boom")

    problem = gradipm.Problem([1], gradipm.Constraint(Broken(2), [[1], [0], [1]]))
    with pytest.raises(gradipm.PluginError, match=r"Broken.*assembly: boom"):
        gradipm.solve(problem, schedule="adaptive")

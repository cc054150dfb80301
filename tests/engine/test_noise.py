"""Rounding noise in floating-point data decides nothing; exact and merely small numbers do."""

import warnings
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import given
from planted import KINDS, dense, planted
from support import assert_optimal, generators, symmetric

import gradipm
from gradipm import Constraint, DataWarning, Problem
from gradipm_barriers import LogDet, Nonnegative

quietly = pytest.mark.filterwarnings("ignore::gradipm.DataWarning")


def with_noise(problem, generator):
    def noisy(values):
        size = max(np.abs(values).max(initial=0), 1)
        return values + generator.standard_normal(values.shape) * size * 1e-16

    (rows,) = problem.constraints
    rows = Constraint(rows.barrier, noisy(dense(rows.G)), noisy(rows.h))
    return Problem(noisy(problem.c), rows, A=noisy(dense(problem.A)), b=noisy(problem.b))


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("kind", KINDS)
@given(generator=generators)
def test_planted_problems_with_noise_in_every_entry(kind, generator):
    problem, status, optimum, _ = planted(generator, kind)
    result = gradipm.solve(with_noise(problem, generator))
    assert result.status == status
    if optimum is not None:
        assert_optimal(result, optimum)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@given(generator=generators)
def test_a_large_constant_does_not_loosen_the_answer(kind, generator):
    problem, status, optimum, _ = planted(generator, kind)
    result = gradipm.solve(attrs.evolve(problem, offset=generator.choice([-1e9, 1e7])))
    assert result.status == status
    if optimum is not None:
        assert abs(problem.c @ result.x - optimum) <= 1e-6 * (1 + abs(optimum))


@given(generators)
def test_scales_that_span_all_digits_are_no_noise(generator):
    G, x = generator.standard_normal((30, 12)), generator.standard_normal(12)
    slack, z = generator.uniform(1, 2, (2, 30)) * [np.arange(30) >= 12, np.arange(30) < 12]
    rows, columns = (10 ** generator.uniform(-8, 8, size) for size in G.shape)
    scaled = Constraint(Nonnegative(30), G * columns * rows[:, None], (slack - G @ x) * rows)
    with warnings.catch_warnings(action="error"):
        assert_optimal(gradipm.solve(Problem(z @ G * columns, scaled)), z @ G @ x)


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("scale", [1, 1e6])
@given(generator=generators)
def test_a_rotated_identity_only_fixes_the_trace(scale, generator):
    unitary = np.linalg.qr(symmetric(generator, 3) + 1j * generator.standard_normal((3, 3)))[0]
    H, C = unitary @ np.diag([1, 1, 1 + 0j]) @ unitary.conj().T, symmetric(generator, 3)
    problem = gradipm.Variables(X=gradipm.Triangle(3, hermitian=True)).problem(
        objective=lambda v: np.trace(C @ v.X).real,
        constraints=[(LogDet(3, hermitian=True), lambda v: v.X)],
        equalities=[lambda v: np.trace(scale * H @ v.X) - scale],
    )
    assert_optimal(gradipm.solve(problem), np.linalg.eigvalsh(C)[0])


def pinned(size):
    return Problem([-1, 0], A=[[1, 1], [size, 0]], b=[1, 0], lower=0)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"backend": "mpmath", "tol": "1e-20"}])
@pytest.mark.parametrize(
    ("problem", "optimum", "place"),
    [
        (pinned(1e-17), -1, "equality 1"),
        (Problem([1], A=[[1], [0]], b=[2, 1e-17]), 2, "equality 1"),
        (Problem([1, 0.3 - 0.1 - 0.2], lower=0), 0, r"the cost of x\[1\]"),
        (Problem([0.3 - 0.1 - 0.2], lower=1), 0, r"the cost of x\[0\]"),
        (Problem([-1], Constraint(Nonnegative(1), [[-1e-17]]), upper=4), -4, "row 0 of constr"),
    ],
)
def test_noise_that_would_decide_is_named(problem, optimum, place, options):
    with pytest.warns(DataWarning, match=place):
        assert_optimal(gradipm.solve(problem, **options), optimum)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        *((pinned(size), 0) for size in (1e-9, 1e-12, "1e-17", Fraction(1, 2**70))),
        (Problem([1, 2], A=[[1, 1], [1, 1e-17]], b=[3, 1], lower=0), 5),
        (Problem([1e17], lower=1e-17), 1),
        (Problem([1, 1e18], lower=[1, 0], upper=[None, 1e20]), 1),
        (Problem([-1], Constraint(Nonnegative(2), [[-1e-9], [-1e7]], [1e-9, 1e8])), -1),
        (Problem([0, -1e-7], P=np.diag([1, 1e-14]), lower=0), -0.5),
        (Problem([-1e-5], Constraint(Nonnegative(1), [[-1e12]], [1e18])), -10),
    ],
)
def test_what_is_exact_small_or_harmless_gives_no_warning(problem, optimum):
    with warnings.catch_warnings(action="error"):
        assert_optimal(gradipm.solve(problem), optimum)


def test_many_digits_still_see_a_tiny_float_that_decides_nothing():
    problem = Problem([1, 1], A=[[1, 0], [2.0**-60, 1]], b=[1, 1])
    result = gradipm.solve(problem, backend="mpmath", tol="1e-30")
    with result.backend.activate(0):
        assert abs(result.objective - 2 + 2.0**-60) < 1e-28


def test_a_tiny_curvature_still_bounds_the_objective():
    assert_optimal(gradipm.solve(Problem([0, -1], P=np.diag([1, 1e-17]), lower=0)), -5e16)

"""The paper's quantitative lemmas on random instances, against exact Hessians."""

import math

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from support import generators

from gradipm import adaptive_solve, theory
from gradipm.preconditioners import Excentricity
from gradipm.theory import log_excentricity, potential
from gradipm_backends import MpmathBackend, NumpyBackend

N = 5


def spread(generator, decades=2, size=N):
    turn = np.linalg.qr(generator.standard_normal((size, size)))[0]
    return (turn * 10 ** generator.uniform(-decades, decades, size)) @ turn.T


def excentricity(X):
    """From the definition, for any matrix with positive eigenvalues."""
    values = np.linalg.eigvals(X).real
    return np.prod((values**0.5 + values**-0.5) / 2)


def unit(generator):
    vector = generator.standard_normal(N)
    return vector / np.linalg.norm(vector)


def matrix_of(preconditioner):
    return np.array([preconditioner.apply(row) for row in np.eye(N)], dtype=float)


@given(generators)
def test_potential_and_similarity(generator):
    H, P, Y = spread(generator), spread(generator), generator.standard_normal((N, N))
    X = np.linalg.solve(P, H)
    expected = pytest.approx(log_excentricity(H, P), abs=1e-6)
    assert np.log(excentricity(X)) == expected
    assert np.log(excentricity(Y @ X @ np.linalg.inv(Y))) == expected
    assert log_excentricity(P, H) == expected


def test_potential_beyond_the_range_of_float64():
    assert log_excentricity(np.eye(50) * 1e300) == pytest.approx(50 * math.log(1e150 / 2))
    assert log_excentricity(np.eye(3)) == 0


@given(generators)
def test_update_formula_and_decrease(generator):
    X, u = spread(generator), unit(generator)
    gamma = u @ np.linalg.solve(X, u)
    ratio = math.exp(log_excentricity(X + np.outer(u, u)) - log_excentricity(X))
    assert ratio == pytest.approx((1 + u @ np.linalg.solve(np.eye(N) + X, u)) / (1 + gamma) ** 0.5)
    assert ratio <= potential.sharp_update_bound(gamma) <= potential.printed_update_bound(gamma)
    gamma = u @ X @ u
    lowered = X - np.outer(X @ u, X @ u) / (1 + gamma)
    assert excentricity(lowered) / excentricity(X) <= potential.sharp_update_bound(gamma)


@given(generators)
def test_product_and_determinant_inequalities(generator):
    A, D = spread(generator), spread(generator, 1)
    values = np.linalg.eigvalsh(D)
    above, below = values[values >= 1].prod(), values[values < 1].prod()
    assert np.linalg.det(A @ D + np.eye(N)) <= np.linalg.det(A + np.eye(N)) * above
    assert excentricity(A @ D) <= excentricity(A) * (above / below) ** 0.5


def check_outcome(outcome, before, H, b, x, beta, least_gamma):
    """Either the residual falls by the share beta, or a certificate lowers the potential."""
    W = matrix_of(before)
    r, new_r = b - H @ x, b - H @ outcome.x.astype(float)
    if outcome.kind is None:
        assert new_r @ W @ new_r <= (1 - beta) * (r @ W @ r) * (1 + 1e-9)
        return
    v = W @ r
    gamma = (r @ v if outcome.kind == 1 else v @ H @ W @ H @ v) / (v @ H @ v)
    assert gamma >= least_gamma
    ratio = excentricity(matrix_of(outcome.preconditioner) @ H) / excentricity(W @ H)
    assert ratio <= potential.printed_update_bound(0.99 * least_gamma) < 1


def test_exact_step_or_update_with_both_certificates():
    kinds = set()
    for generator in map(np.random.default_rng, range(20)):
        H, b, x = spread(generator, 3), generator.standard_normal(N), np.zeros(N)
        state = Excentricity.start(np.ones(N), NumpyBackend())
        for _ in range(20):
            outcome = theory.step_or_update(H.dot, state, b, x, 0.05)
            check_outcome(outcome, state, H, b, x, 0.05, 0.05**-0.5)
            x, state = outcome.x, outcome.preconditioner
            kinds.add(outcome.kind)
    assert kinds == {None, 1, 2}


@given(generators)
def test_updates_are_the_printed_formulas(generator):
    H, r, diagonal = spread(generator), unit(generator), 10 ** generator.uniform(-1, 1, N)
    state, v = Excentricity.start(diagonal, NumpyBackend()), r / diagonal
    printed = {
        1: np.diag(diagonal) - np.outer(r, r) / (v @ H @ v + r @ v),
        2: np.diag(diagonal) + np.outer(H @ v, H @ v) / (v @ H @ v),
    }
    for kind, expected in printed.items():
        W = matrix_of(theory.update_preconditioner(H.dot, state, r, kind))
        assert W @ expected == pytest.approx(np.eye(N), abs=1e-8)


def polytope_barrier(generator, backend):
    """The gradient of -sum(log(1 + G y)), G, and a B that bounds its Hessian at 0."""
    G = backend.array(scipy.linalg.sqrtm(spread(generator, 2.9)).real)
    return (lambda y: -(1 / (1 + G @ y)) @ G), G, backend.number(1000)


@settings(max_examples=10)
@given(generators)
def test_estimator_errors(generator):
    backend = MpmathBackend(150)
    with backend.activate():
        gradient, G, B = polytope_barrier(generator, backend)
        probe, v = (
            theory.Estimators(gradient, backend.zeros(N), B, backend),
            backend.array(unit(generator)),
        )
        exact_norm, exact_product = mpmath.norm(G @ v), G.T @ (G @ v)
        assert exact_norm <= probe.norm(v) <= exact_norm / mpmath.mpf("0.999") ** 2
        assert mpmath.norm(probe.product(v) - exact_product) <= mpmath.norm(exact_product) / (
            400 * B**18
        )


def test_robust_step_or_update_with_both_certificates():
    backend, kinds = MpmathBackend(150), set()
    for generator in map(np.random.default_rng, range(10)):
        with backend.activate():
            gradient, G, B = polytope_barrier(generator, backend)
            probe = theory.Estimators(gradient, backend.zeros(N), B, backend)
            H, b, x = (G.T @ G).astype(float), 100 * unit(generator), backend.zeros(N)
            state = Excentricity.start(backend.zeros(N) + 1, backend)
            for _ in range(15):
                outcome = theory.robust_step_or_update(probe, state, backend.array(b), x, 0.03)
                check_outcome(outcome, state, H, b, x.astype(float), 0.03, (0.03 * 20 / 9) ** -0.5)
                x, state = outcome.x, outcome.preconditioner
                kinds.add(outcome.kind)
    assert kinds == {None, 1, 2}


@given(generators)
def test_drift_of_the_potential(generator):
    G, preconditioner = generator.standard_normal((2 * N, N)), spread(generator)
    length, step = generator.uniform(0, 0.2), G @ unit(generator)
    moved = G / (1 + step * length / np.linalg.norm(step))[:, None]
    change = log_excentricity(moved.T @ moved, preconditioner) - log_excentricity(
        G.T @ G, preconditioner
    )
    assert change <= potential.drift_bound(length, N)


@given(generators)
def test_iteration_bound_of_the_linear_solver(generator):
    H, b = spread(generator, 3, size=8), generator.standard_normal(8)
    solution = adaptive_solve(H, b, rtol=1e-6, beta=0.1)
    assert np.linalg.norm(b - H @ solution.x) <= 1e-6 * np.linalg.norm(b)
    assert solution.steps + solution.updates <= 100 * (log_excentricity(H) + math.log(1e6))
    assert solution.updates <= log_excentricity(H) / -math.log(
        potential.printed_update_bound(0.1**-0.5)
    )

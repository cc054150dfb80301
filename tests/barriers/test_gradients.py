"""Each gradient against a numerical derivative of the barrier's defining formula."""

import mpmath
import numpy as np
import pytest
from mpmath import log

import gradipm_barriers as barriers
from gradipm_backends import MpmathBackend, NumpyBackend


def matrix(entries, order, hermitian, scaled):
    """The upper triangle, column by column."""
    entries, result = iter(entries), mpmath.zeros(order)
    for j in range(order):
        for i in range(j):
            entry = mpmath.mpc(next(entries), next(entries) if hermitian else 0)
            result[i, j] = entry / (mpmath.sqrt(2) if scaled else 1)
            result[j, i] = mpmath.conj(result[i, j])
        result[j, j] = next(entries)
    return result


def log_det(X):
    return log(mpmath.det(X).real)


def trace_log(X, Y):
    """tr X log Y."""
    values, vectors = mpmath.eigh(Y)
    product = vectors.H * X * vectors
    return sum(product[k, k].real * log(values[k]) for k in range(Y.rows))


def logs(values):
    return sum(map(log, values))


def squares(values):
    return sum(value**2 for value in values)


def matrix_cases(**form):
    def unpack(entries):
        return matrix(entries, 3, **form)

    def entropy(s):
        t, u, X = s[0], s[1], unpack(s[2:])
        room = t - trace_log(X, X) + sum(X[k, k].real for k in range(3)) * log(u)
        return -log(room) - log(u) - log_det(X)

    def relative_entropy(s):
        X, Y = unpack(s[1:]), unpack(s[1 + len(s) // 2 :])
        return -log(s[0] - trace_log(X, X) + trace_log(X, Y)) - log_det(X) - log_det(Y)

    return [
        (barriers.LogDet(3, **form), lambda s: -log_det(unpack(s))),
        (barriers.QuantumEntropy(3, **form), entropy),
        (barriers.QuantumRelativeEntropy(3, **form), relative_entropy),
    ]


def power(s):
    weights = [mpmath.mpf(weight) / 7 for weight in (1, 2, 4)]
    product = mpmath.fprod(x ** (2 * a) for x, a in zip(s, weights, strict=False))
    rest = sum((1 - a) * log(x) for x, a in zip(s, weights, strict=False))
    return -log(product - squares(s[3:])) - rest


def divergence(xs, ys):
    return sum(x * log(x / y) for x, y in zip(xs, ys, strict=True))


CASES = [
    (barriers.Nonnegative(3), lambda s: -logs(s)),
    (barriers.Nonpositive(3), lambda s: -logs(-x for x in s)),
    (barriers.SecondOrder(4), lambda s: -log(s[0] ** 2 - squares(s[1:]))),
    (barriers.RotatedSecondOrder(4), lambda s: -log(2 * s[0] * s[1] - squares(s[2:]))),
    (barriers.Exponential(), lambda s: -log(s[1] * log(s[2] / s[1]) - s[0]) - logs(s[1:])),
    (barriers.Power([1, 2, 4], 2), power),
    (barriers.Entropy(3), lambda s: -log(s[0] - divergence(s[2:], [s[1]] * 3)) - logs(s[1:])),
    (barriers.RelativeEntropy(2), lambda s: -log(s[0] - divergence(s[1:3], s[3:])) - logs(s[1:])),
    *matrix_cases(hermitian=False, scaled=False),
    *matrix_cases(hermitian=False, scaled=True),
    *matrix_cases(hermitian=True, scaled=False),
    *matrix_cases(hermitian=True, scaled=True),
]


def derivative(formula, point):
    with mpmath.workdps(80):
        steps = np.eye(len(point), dtype=object) * mpmath.mpf("1e-25")
        return np.array([(formula(point + h) - formula(point - h)) / (2 * max(h)) for h in steps])


# The interior points have repeated eigenvalues, so a small spread gives nearly repeated ones.
@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.1, 1e-9, 1e-15, 0])
@pytest.mark.parametrize(("barrier", "formula"), CASES, ids=[repr(case[0]) for case in CASES])
def test_gradient(barrier, formula, spread):
    narrow, wide = NumpyBackend(), MpmathBackend(30)
    point = barrier.interior_point(narrow)
    point = point + spread * np.random.default_rng(0).uniform(-1, 1, len(point))
    expected = derivative(formula, wide.array(point))
    with wide.activate():
        assert np.abs(barrier.gradient(wide.array(point), wide) - expected).max() < 1e-26
    assert np.abs(barrier.gradient(point, narrow) - expected).max() < 1e-13

"""Coefficients that are traced in one call equal those that numbers give."""

import numpy as np
import pytest
from support import definite

import gradipm
from gradipm import Entries, InputError, Triangle, Variables
from gradipm_barriers import LogDet, QuantumEntropy, SecondOrder

GENERATOR = np.random.default_rng(0)
M, C, a = GENERATOR.standard_normal((8, 8)), definite(GENERATOR, 8, True), np.arange(8)
VARIABLES = Variables(
    t=Entries(), X=Triangle(8), x=Entries(8), H=Triangle(8, True), S=Triangle(8, scaled=True)
)
FUNCTIONS = [
    lambda v: np.trace(M @ v.X) - 3 * v.t,
    lambda v: 1 - np.diag(v.X) / 4,
    lambda v: np.diag(v.x) - v.S @ M + v.t,
    lambda v: (C * v.H.conj()).sum(axis=0) + 1j,
    lambda v: [np.vdot(C, v.H).real, 2, v.H[1, 3].imag, a @ v.X @ a],
    lambda v: np.trace(v.H.reshape(2, 4, 2, 4), axis1=1, axis2=3),
    lambda v: np.block([[v.X, M], [M.T, -v.S]])[3:11].T,
    lambda v: np.concatenate([np.dot(M, v.x), np.triu(C @ v.H @ M).ravel().imag]),
    lambda v: sum(v.X[k, k + 1] * k for k in range(7)),
    lambda v: np.eye(8) * v.t - v.x[:, None],
]


def stated(function, barrier=None):
    """The problem, and how often the function was called."""
    calls = []

    def counted(v):
        calls.append(v)
        return function(v)

    if barrier is None:
        return VARIABLES.problem(lambda v: v.t, equalities=[counted]), len(calls)
    return VARIABLES.problem(lambda v: v.t, [(barrier, counted)]), len(calls)


def on_numbers(function):
    return lambda v: (float(v.t), function(v))[1]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_equalities(function):
    (traced, calls), (probed, many) = stated(function), stated(on_numbers(function))
    assert calls == 3
    assert many > VARIABLES.size
    assert abs(traced.A.to_scipy() - probed.A.to_scipy()).max() < 1e-13
    assert (traced.b == probed.b).all()


@pytest.mark.parametrize(
    ("barrier", "function"),
    [
        (LogDet(8), lambda v: M @ v.X @ M.T - v.t * np.eye(8)),
        (LogDet(8, hermitian=True), lambda v: C - v.H.T),
        (SecondOrder(9), lambda v: (v.t + 1, M @ v.x)),
        (QuantumEntropy(8, hermitian=True), lambda v: (1, v.t, v.H + v.X)),
    ],
)
def test_constraints(barrier, function):
    (traced, calls), (probed, _) = stated(function, barrier), stated(on_numbers(function), barrier)
    assert calls == 3
    assert (
        abs(traced.constraints[0].G.to_scipy() - probed.constraints[0].G.to_scipy()).max() < 1e-13
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda v: v.X @ v.X, "not an affine"), (lambda v: M @ v.X, "not symmetric")],
)
def test_misstated_constraints(function, message):
    with pytest.raises(InputError, match=message):
        stated(function, LogDet(8))


@pytest.mark.parametrize(
    ("matrix", "largest"),
    [
        (lambda v: [[1e10, v.t], [v.t, 1.0]], 1e5),
        (lambda v: [[1, v.t / 1e9], [v.t / 1e9, 1]], 1e9),
        (lambda v: [[1e10, t := v.t if isinstance(v.t, float) else 0], [t, 1.0]], 1e5),
    ],
)
def test_a_large_constant_hides_no_coefficient_among_many_variables(matrix, largest):
    problem = gradipm.Variables(t=gradipm.Entries(), unused=gradipm.Entries(150)).problem(
        lambda v: v.t, [(LogDet(2), matrix)], maximize=True
    )
    assert gradipm.solve(problem).objective == pytest.approx(largest, rel=1e-5)


@pytest.mark.parametrize("size", [1, 3, 150])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.abs(x).sum(),
        lambda x: np.abs(x + 3).sum(),
        lambda x: np.linalg.norm([x, x]),
        lambda x: np.maximum(x, -5000).sum(),
        lambda x: np.minimum(x, 1e6).sum(),
        lambda x: np.append(1e6 * x, np.abs(x + 3).sum() / 1000),
    ],
)
def test_a_kink_is_refused_wherever_it_lies(function, size):
    variables = Variables(x=Entries(size))
    with pytest.raises(gradipm.InputError, match="equality 0 is not an affine function"):
        variables.problem(lambda v: v.x.sum(), equalities=[lambda v: function(v.x)])

"""Assembled Hessians equal the traces that define them, and solves with them need few products."""

import numpy as np
import pytest
from hypothesis import given, settings
from support import FLINT, assert_optimal, definite, generators, symmetric

import gradipm
from gradipm import Constraint, Copies, Problem, Triplets
from gradipm.choices import named_backend
from gradipm_backends import NumpyBackend
from gradipm_barriers import LogDet, Nonnegative, SecondOrder


def matrix(generator, kind, order, hermitian):
    width = {"low rank": 2, "dense": order}.get(kind, order)
    M = generator.standard_normal((order, width))
    M = M + 1j * generator.standard_normal(M.shape) if hermitian else M
    if kind == "low rank":
        return M * [1, -1] @ M.conj().T
    if kind == "arrow":
        M = M * (np.arange(order) == generator.integers(order))
    elif kind == "element":
        used = np.isin(np.arange(order), generator.integers(order, size=6))
        M = M * np.outer(used, used)
    elif kind != "dense":
        kept = np.zeros(M.shape)
        rows, columns = generator.integers(order, size=(2, 3 if kind == "sparse" else 1))
        kept[rows, rows if kind == "diagonal" else columns] = 1
        M = M * kept
    return M + M.conj().T


KINDS = ["diagonal", "single", "sparse", "arrow", "element", "low rank", "dense"]


def assert_assembles(generator, backend, barrier, count, kinds):
    (triangle,), order, hermitian, plain = (
        barrier.parts,
        barrier.order,
        barrier.hermitian,
        NumpyBackend(),
    )
    F = np.array([[matrix(generator, k, order, hermitian) for k in kinds] for _ in range(count)])
    S = np.array([definite(generator, order, hermitian) for _ in range(count)])
    halves = np.linalg.solve(S[:, None], F)
    expected = np.einsum("kiab,kjba->ij", halves, halves).real
    G = triangle.pack(F, plain).swapaxes(1, 2).reshape(-1, len(kinds))
    s, found = backend.array(triangle.pack(S, plain)), backend.zeros(expected.shape)
    assembly = barrier.assembly(Triplets.from_dense(G).on(backend), backend)
    assembly.add_to(found, s, barrier.gradient(s, backend))
    assert np.tril(found.astype(float)) == pytest.approx(np.tril(expected), rel=1e-9, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS], ids=[*KINDS, "mixed"])
@pytest.mark.parametrize(("order", "count"), [(4, 5), (12, 9), (50, 2), (130, 1)])
@settings(max_examples=6)
@given(generator=generators)
def test_the_assembly_is_the_matrix_of_traces(order, count, kinds, generator):
    hermitian, scaled = map(bool, generator.integers(2, size=2))
    barrier = LogDet(order, hermitian=hermitian, scaled=scaled)
    assert_assembles(generator, NumpyBackend(), barrier, count, kinds * (21 // len(kinds)))


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("order", [3, 24])
@pytest.mark.parametrize("name", ["mpmath", *FLINT])
def test_on_many_digits(name, order, hermitian):
    backend, barrier = named_backend(name, 20), LogDet(order, hermitian=hermitian)
    with backend.activate():
        kinds = KINDS if order < 10 else ["single", "sparse", "diagonal"] * 9
        assert_assembles(np.random.default_rng(0), backend, barrier, 2, kinds)


def test_a_large_problem_is_factored_rarely_and_only_on_request():
    generator, order, size = np.random.default_rng(0), 40, 500
    basis = np.linalg.qr(symmetric(generator, order))[0]
    slack, dual = (part @ part.T for part in (basis[:, :25], basis[:, 25:]))
    F = np.array([matrix(generator, "sparse", order, False) for _ in range(size)])
    x, c = generator.standard_normal(size), np.tensordot(F, dual)
    problem = Problem(c, Constraint.from_matrices(LogDet(order), slack - np.tensordot(x, F, 1), F))
    factored, probed = (
        gradipm.solve(problem, preconditioner="excentricity", gradient_only=flag)
        for flag in (False, True)
    )
    assert_optimal(factored, c @ x)
    assert_optimal(probed, c @ x)
    assert probed.factorisations == 0 < factored.factorisations < len(factored.history)


@pytest.mark.slow
@given(generators)
def test_a_mixture_with_equalities_and_a_quadratic(generator):
    size = 12
    lmi = Constraint.from_matrices(
        LogDet(6), np.eye(6), [symmetric(generator, 6) for _ in range(size)]
    )
    others = [
        Constraint(Nonnegative(5), generator.standard_normal((5, size)), np.ones(5)),
        Constraint(Copies(SecondOrder(3), 2), generator.standard_normal((6, size)), [1, 0, 0] * 2),
        Constraint(SecondOrder(20), generator.standard_normal((20, size)), 3 * np.eye(20)[0]),
    ]
    A, c = generator.standard_normal((3, size)), generator.standard_normal(size)
    problem = Problem(c, [lmi, *others], A=A, b=np.zeros(3), lower=-1, P=np.eye(size))
    result = gradipm.solve(problem, schedule="adaptive")
    assert_optimal(result, gradipm.solve(problem, schedule="blocks").objective)
    assert result.hessian_products < result.factorisations

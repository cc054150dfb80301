"""Sparse matrices that are split into cliques, against closed forms and the user's own data."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ball

import gradipm
from gradipm import Constraint, Problem, Triangle
from gradipm.engine.presolve.chordal.cliques import clique_tree
from gradipm.engine.presolve.chordal.completion import completed
from gradipm.methods import splitting
from gradipm_backends import NumpyBackend
from gradipm_barriers import LogDet, Nonnegative

NUMPY = NumpyBackend()


@pytest.fixture
def eager(monkeypatch):
    """So that matrices of a size for tests are split too."""
    for name, value in {"_RUN": 0, "_PER_ORDER": 1e9, "_CONE": (0, 0, 1)}.items():
        monkeypatch.setattr(splitting, name, value)


def is_split(result):
    """Whether the split problem gave the answer, and no later attempt on the whole."""
    return all("cliques" in step.note for step in result.history if step.note)


def graph(order, seed, *, hermitian=False, extra=0):
    """The weights of a random tree, with further edges."""
    random, W = np.random.default_rng(seed), np.zeros((order, order), complex)
    for i in [*range(1, order), *random.integers(1, order, extra)]:
        W[i, random.integers(max(i - 4, 0), i)] = random.normal() + hermitian * 1j * random.normal()
    places = random.permutation(order)
    W = (W + W.conj().T)[np.ix_(places, places)]
    return W if hermitian else W.real


def diagonal_of(triangle):
    every = np.arange(triangle.order)
    entries = np.ones(triangle.order), (triangle.position(every, every), every)
    return scipy.sparse.csr_array(entries, shape=(triangle.size, triangle.order))


def inequality(W, cone, **more):
    """The least trace of a diagonal matrix above W. On a tree, that is the sum of all `|W|`."""
    matrix = Constraint(cone, diagonal_of(cone.triangle), -cone.triangle.pack(W, NUMPY))
    return Problem(np.ones(len(W)), [matrix, *more.pop("beside", [])], **more)


def variable(W, cone, diagonal=None):
    """Its dual: the largest `W.X` with a unit diagonal."""
    b = np.ones(len(W)) if diagonal is None else diagonal
    A, c = diagonal_of(cone.triangle).T, cone.triangle.pack_dual(W, NUMPY)
    return Problem(c, Constraint(cone), A=A, b=b, maximize=True)


@pytest.mark.parametrize("form", [inequality, variable])
def test_a_large_tree_is_split_unasked(form):
    W = graph(500, 0)
    result = gradipm.solve(form(W, LogDet(500)))
    assert (result.status, is_split(result)) == ("optimal", True)
    assert result.objective == pytest.approx(np.abs(W).sum(), rel=1e-6)


@pytest.mark.parametrize("form", [inequality, variable])
@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("scaled", [False, True])
def test_the_user_sees_whole_matrices(eager, form, hermitian, scaled):
    W = graph(24, 1, hermitian=hermitian, extra=8)
    result = gradipm.solve(form(W, LogDet(24, hermitian=hermitian, scaled=scaled)))
    assert (result.status, is_split(result)) == ("optimal", True)
    (S,), (X,) = (result.slacks, result.duals)[:: 1 if form is inequality else -1]
    # These are the conditions of optimality.
    assert min(np.linalg.eigvalsh(S)[0], np.linalg.eigvalsh(X)[0]) > 0
    assert np.allclose(X.diagonal(), 1, atol=1e-6)
    assert np.allclose(S + W, np.diag(S.diagonal()), atol=1e-6)
    assert np.trace(S).real == pytest.approx(np.trace(W @ X).real, rel=1e-6)
    if form is variable:
        assert np.allclose(Triangle(24, hermitian, scaled).unpack(result.x, NUMPY), X, atol=1e-6)


def test_beside_other_sets_and_copies(eager):
    """Of three equal cones, two are sparse. The ball is no cone, and does not bind."""
    W, cone = graph(12, 2), LogDet(12)
    G, dense = diagonal_of(cone.triangle), np.full((12, 12), 0.01) + np.eye(12)
    beside = [
        Constraint(ball(12, 100), np.eye(12), np.zeros(12)),
        Constraint(cone, G, cone.triangle.pack(dense, NUMPY)),
        Constraint(cone, G, cone.triangle.pack(W / 2, NUMPY)),
        Constraint(Nonnegative(12), np.eye(12), np.ones(12)),
    ]
    result = gradipm.solve(inequality(W, cone, beside=beside))
    assert (result.status, is_split(result)) == ("optimal", True)
    assert np.allclose(result.x, np.abs(W).sum(axis=1), atol=1e-2)
    assert result.objective == pytest.approx(np.abs(W).sum(), rel=1e-6)


def test_certificates(eager):
    W, cone = graph(16, 3), LogDet(16)
    low = gradipm.solve(inequality(W, cone, A=np.ones((1, 16)), b=[np.abs(W).sum() / 2]))
    assert (low.status, is_split(low)) == ("infeasible", True)
    (Z,), (y,) = low.duals, low.equality_duals
    assert np.linalg.eigvalsh(Z)[0] > -1e-12
    assert np.allclose(Z.diagonal(), -y)
    assert np.trace(W @ Z) + y * np.abs(W).sum() / 2 > 0

    free = gradipm.solve(
        Problem(cone.triangle.pack_dual(W + np.eye(16) / 9, NUMPY), Constraint(cone))
    )
    assert (free.status, is_split(free)) == ("unbounded", True)
    D = cone.triangle.unpack(free.certificate.direction, NUMPY)
    assert np.linalg.eigvalsh(D)[0] > -1e-12 > np.trace((W + np.eye(16) / 9) @ D)


def test_many_digits(eager):
    W = np.round(graph(8, 4) * 8)
    result = gradipm.solve(variable(W, LogDet(8)), digits=40, tol=1e-20)
    assert (result.status, is_split(result)) == ("optimal", True)
    assert abs(result.objective - np.abs(W).sum()) < 1e-17


def test_a_warm_start(eager):
    W, cone = graph(24, 5), LogDet(24)
    cold = gradipm.solve(inequality(W, cone))
    warm = gradipm.solve(inequality(W * 1.001, cone), warm_start=cold)
    assert warm.objective == pytest.approx(np.abs(W).sum() * 1.001, rel=1e-6)
    assert len(warm.history) < len(cold.history)


@pytest.mark.parametrize("options", [{"schedule": "adaptive"}, {"gradient_only": True}])
def test_what_keeps_a_matrix_whole(eager, options):
    result = gradipm.solve(inequality(graph(8, 6), LogDet(8)), **options)
    assert (result.status, is_split(result)) == ("optimal", False)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 20), st.floats(0, 0.4), st.integers(1, 3), st.integers(0, 999))
def test_any_graph_has_a_tree_that_completes(order, density, power, seed):
    random = np.random.default_rng(seed)
    edges = np.nonzero(np.triu(random.random((order, order)) < density, 1))
    tree = clique_tree(order, edges, lambda size: 9 + size**power, np.inf)
    is_known, seen = np.zeros((order, order), dtype=bool), set()
    for clique, parent in zip(tree.cliques, tree.parents, strict=True):
        assert seen & set(clique) <= set(tree.cliques[parent] if parent >= 0 else ())
        is_known[np.ix_(clique, clique)] = True
        seen |= set(clique)
    assert is_known[edges].all()
    assert len(seen) == order
    root = random.standard_normal((order, order + 3))
    whole = completed(root @ root.T * is_known, tree, NUMPY)
    assert np.allclose(whole[is_known], (root @ root.T)[is_known])
    # The determinant is greatest where the inverse vanishes off the pattern.
    assert np.allclose(np.linalg.inv(whole)[~is_known], 0)
    assert np.linalg.eigvalsh(whole)[0] > 0

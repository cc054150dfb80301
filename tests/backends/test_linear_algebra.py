from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies
from support import FLINT, definite, generators

from gradipm import Triplets
from gradipm.choices import named_backend
from gradipm_backends import MpmathBackend, NumpyBackend

BACKENDS = [NumpyBackend(), MpmathBackend(40), *(named_backend(name, 40) for name in FLINT)]
each_backend = pytest.mark.parametrize("backend", BACKENDS, ids=repr)


def convert(matrix, backend):
    real = backend.array(matrix.real)
    return backend.complex(real, backend.array(matrix.imag)) if np.iscomplexobj(matrix) else real


def assert_close(found, expected, backend):
    assert np.abs(found - expected).max(initial=0) <= 1e4 * backend.epsilon


@pytest.mark.slow
@each_backend
@given(generators, strategies.sampled_from([1, 2, 5, 12]), strategies.booleans())
def test_factorisations(backend, generator, order, hermitian):
    with backend.activate(0):
        pair = np.array([definite(generator, order, hermitian) for _ in range(2)])
        pair = convert(pair + pair.conj().swapaxes(1, 2), backend)
        assert_close(backend.definite_inverse(pair) @ pair, np.eye(order), backend)
        assert_close(backend.definite_inverse(pair[0]) @ pair[0], np.eye(order), backend)
        factor = backend.cholesky(pair[0])
        assert_close(factor @ factor.conj().T, pair[0], backend)
        values, vectors = backend.eigh(pair[0])
        assert_close(pair[0] @ vectors, vectors * values, backend)
        assert_close(vectors.conj().T @ vectors, np.eye(order), backend)
        assert list(values) == sorted(values)
        pair[1, -1, -1] *= -1
        assert backend.definite_inverse(pair) is None
        assert backend.cholesky(pair) is None


@each_backend
@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.ones((4, 4)), np.diag([2.0, -1, 2])])
def test_eigh_with_repeated_eigenvalues(backend, matrix):
    with backend.activate(0):
        values, vectors = backend.eigh(backend.array(matrix))
        assert_close((vectors * values) @ vectors.T, matrix, backend)


@each_backend
@given(generators)
def test_elimination_of_a_sparse_matrix_with_dependent_rows(backend, generator):
    rows = generator.integers(-2, 3, (5, 9)) * (generator.random((5, 9)) < 0.35)
    matrix = np.vstack([rows, rows[0] - rows[3], np.zeros(9)])
    with backend.activate(0):
        elimination = backend.eliminate(Triplets.from_dense(matrix).on(backend))
        assert len(elimination.free) == 9 - np.linalg.matrix_rank(matrix)
        y = backend.array(generator.standard_normal(len(elimination.free)))
        x = backend.operator(elimination.null_space).times(y)
        assert_close(matrix @ x, 0, backend)
        assert_close(x[elimination.free], y, backend)
        b = matrix @ backend.array(generator.standard_normal(9))
        assert_close(matrix @ elimination.solve(b), b, backend)
        c = backend.array(generator.standard_normal(7)) @ matrix
        assert_close(elimination.solve_transposed(c) @ matrix, c, backend)


def test_mpmath_rounds_once_whatever_the_global_precision():
    backend = MpmathBackend(60)
    tenths = backend.array(["0.1", Fraction(1, 10)])
    with mpmath.workdps(80):
        assert np.abs(tenths * 10 - 1).max() < 1e-60

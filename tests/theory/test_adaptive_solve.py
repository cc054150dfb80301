from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, cg

from gradipm import InputError, adaptive_solve
from gradipm_backends import MpmathBackend

A = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
FIRST, SECOND = np.random.default_rng(0).standard_normal((2, 40))


@pytest.mark.parametrize("matrix", [A, A.toarray(), aslinearoperator(A)])
def test_in_the_manner_of_cg(matrix):
    x, info = adaptive_solve(matrix, FIRST, rtol=1e-10)
    assert info == 0
    assert x == pytest.approx(np.linalg.solve(A.toarray(), FIRST))
    assert adaptive_solve(matrix, FIRST, maxiter=3).info == 3
    assert adaptive_solve(matrix, FIRST, x0=x).steps == 0


def test_what_it_learned_helps_the_next_system():
    learned = adaptive_solve(A, FIRST, rtol=1e-10).preconditioner
    assert adaptive_solve(A, SECOND, M=learned).updates < adaptive_solve(A, SECOND).updates / 2
    assert cg(A, SECOND, M=learned, maxiter=25)[1] == 0 < cg(A, SECOND, maxiter=25)[1]


def test_hilbert_matrix_in_many_digits():
    hilbert = [[Fraction(1, i + j + 1) for j in range(6)] for i in range(6)]
    x, _ = adaptive_solve(hilbert, list(map(sum, hilbert)), rtol="1e-40", backend=MpmathBackend(60))
    assert np.abs(x - 1).max() < 1e-30


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(InputError, match="not positive definite"):
        adaptive_solve(np.diag([1, -1]), [1, 2])

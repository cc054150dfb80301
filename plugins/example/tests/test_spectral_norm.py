import numpy as np
import pytest
from gradipm_spectral import SpectralNorm

import gradipm
from gradipm.testing import check_barrier
from gradipm_backends import MpmathBackend, NumpyBackend


@pytest.mark.parametrize("backend", [NumpyBackend(), MpmathBackend(30)])
def test_it_is_a_barrier(backend):
    check_barrier(SpectralNorm(2, 3), backend)


def test_the_dual_norm_is_the_sum_of_singular_values():
    C = np.array([[1.0, 2, 0], [0, 1, 3]])
    problem = gradipm.Variables(X=gradipm.Entries(6)).problem(
        lambda v: C.ravel() @ v.X, [(SpectralNorm(2, 3), lambda v: (1, v.X))], maximize=True
    )
    assert gradipm.solve(problem).objective == pytest.approx(np.linalg.norm(C, "nuc"))

"""Counterexamples to statements of the paper as printed, and the corrected ones holding."""

import math

import numpy as np
import pytest

from gradipm.theory import log_excentricity, potential
from gradipm_backends import NumpyBackend
from gradipm_barriers import ScaledLogDet


def strong_self_concordance_ratio(order, printed):
    """The two sides of the definition at y = 0, along e_1, for `I + sum(y_j (E_1j + E_j1))`."""
    barrier, backend = ScaledLogDet(order, order, printed=printed), NumpyBackend()
    (triangle,) = barrier.parts
    G = np.eye(triangle.size)[triangle.position(0, np.arange(order))]

    def hessian(y, step=1e-4):
        s = barrier.interior_point(backend) + y * G[0]
        changes = [
            barrier.gradient(s + step * g, backend) - barrier.gradient(s - step * g, backend)
            for g in G
        ]
        return G @ np.array(changes).T / (2 * step)

    roots = hessian(0).diagonal() ** 0.5
    change = (hessian(1e-3) - hessian(-1e-3)) / 2e-3 / np.outer(roots, roots)
    return np.linalg.norm(change) / (2 * roots[0])


@pytest.mark.parametrize("order", [4, 9, 10, 64])
def test_log_det_scaled_by_root_m_is_not_strongly_self_concordant(order):
    ratio = strong_self_concordance_ratio(order, printed=True)
    assert ratio == pytest.approx(math.sqrt(order + 3) / 2 / order**0.25, rel=1e-4)
    assert (ratio > 1.001) == (order >= 10)
    assert strong_self_concordance_ratio(order, printed=False) < 1


@pytest.mark.parametrize("d", [0.001, 0.01, 0.1])
def test_hessian_stability_and_drift_lack_a_factor_of_two(d):
    # -log x, from x = 1 to 1 - d: a step of local length d.
    hessian = 1 / (1 - d) ** 2
    assert hessian - 1 > d / (1 - d) ** 2
    assert hessian - 1 == pytest.approx((2 * d - d * d) / (1 - d) ** 2)
    drift = log_excentricity([[hessian]], [[1e-6]]) - log_excentricity([[1]], [[1e-6]])
    assert potential.drift_bound(d, 1, printed=True) < drift <= potential.drift_bound(d, 1)


def test_beta_of_one_half_lets_an_update_raise_the_potential():
    gamma = 0.5**-0.5
    assert log_excentricity([[1 / gamma + 1]]) > log_excentricity([[1 / gamma]])
    assert (
        potential.printed_update_bound(gamma) > 1 == potential.printed_update_bound((1 / 9) ** -0.5)
    )

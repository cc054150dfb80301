"""`Dual`, by each of its ways, against cones whose duals are known."""

import pickle

import numpy as np
import pytest

import gradipm
import gradipm_barriers as barriers
from gradipm.testing import check_barrier
from gradipm_backends import Float32Backend, MpmathBackend, NumpyBackend
from gradipm_barriers import Dual


class Bare:
    """A cone with nothing but its gradient."""

    is_cone = True

    def __init__(self, cone):
        self.nu, self.interior_point, self.gradient = cone.nu, cone.interior_point, cone.gradient


CLOSED = [
    barriers.InfinityNorm(4),
    barriers.SpectralNorm(3, 2),
    barriers.GeometricMean(3),
    barriers.RootDeterminant(2, hermitian=True),
]
IMAGES = [barriers.Exponential(), barriers.LogDet(2), barriers.Power([1, 2])]


@pytest.mark.slow
@pytest.mark.parametrize(
    "cone", [*CLOSED, *IMAGES, gradipm.Copies(IMAGES[0], 2), Bare(IMAGES[0])], ids=type
)
def test_it_is_a_barrier(cone):
    check_barrier(Dual(cone))


@pytest.mark.slow
@pytest.mark.parametrize("backend", [Float32Backend(), NumpyBackend(), MpmathBackend(30)], ids=type)
@pytest.mark.parametrize("cone", CLOSED, ids=type)
def test_the_inner_solve_matches_the_closed_form_up_to_the_boundary(cone, backend):
    known, solved = Dual(cone), Dual(Bare(cone))
    with backend.activate(1):
        centre = known.interior_point(backend)
        ray = backend.array(np.random.default_rng(0).normal(size=len(centre))) - centre
        low, high = backend.number(0), backend.number(2)
        for _ in range(110):
            middle = (low + high) / 2
            is_inside = known.gradient(centre + middle * ray, backend) is not None
            low, high = (middle, high) if is_inside else (low, middle)
        for distance in backend.array([0.5, float(backend.epsilon) ** 0.6]):
            z = centre + low * (1 - distance) * ray
            found, expected = solved.gradient(z, backend), known.gradient(z, backend)
            assert found.dtype == expected.dtype == centre.dtype
            slack = 200 * backend.epsilon / distance
            assert np.abs(found - expected).max() <= slack * np.abs(expected).max()
            assert solved.gradient(centre + low * (1 + distance) * ray, backend) is None


@pytest.mark.parametrize("wrap", [lambda cone: cone, Bare], ids=["closed", "solved"])
def test_the_l1_and_nuclear_norms(wrap):
    X = np.array([[1.0, -2], [0, 3]])
    for cone, norm in [
        (barriers.InfinityNorm(5), 6),
        (barriers.SpectralNorm(2, 2), np.linalg.norm(X, "nuc")),
    ]:
        above = gradipm.Constraint(Dual(wrap(cone)), np.eye(5, 1), np.append(0, X))
        result = gradipm.solve(gradipm.Problem([1], above))
        assert (result.status, result.objective) == ("optimal", pytest.approx(norm))


def test_twice_gives_the_cone_and_equal_cones_give_equal_duals():
    cone = barriers.Exponential()
    assert Dual(Dual(cone)) is cone
    assert pickle.loads(pickle.dumps(Dual(cone))) == Dual(barriers.Exponential())


def test_what_has_no_dual_is_refused():
    ray = gradipm.FunctionBarrier(lambda s: -1 / (s - 1) if s[0] > 1 else None, [2], nu=1)
    with pytest.raises(gradipm.InputError, match="only a cone has a dual"):
        Dual(ray)
    with pytest.raises(gradipm.InputError, match="needs a barrier"):
        Dual(barriers.Exponential)
    half_plane = Bare(barriers.Nonnegative(2))
    half_plane.gradient = lambda s, _: np.array([-1 / s[0], 0]) if s[0] > 0 else None
    with pytest.raises(gradipm.InputError, match="whole line"):
        Dual(half_plane).gradient(np.ones(2), NumpyBackend())

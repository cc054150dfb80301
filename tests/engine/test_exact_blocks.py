"""Cones that give their block of the KKT matrix in closed form."""

import attrs
import numpy as np
import pytest
import scipy.sparse

import gradipm
from gradipm import Constraint, Copies, PluginError, Problem
from gradipm.testing import check_barrier
from gradipm_backends import NumpyBackend
from gradipm_barriers import (
    LogDet,
    LogDetPerspective,
    RootDeterminant,
    RotatedSecondOrder,
    SecondOrder,
)

NUMPY = NumpyBackend()
CONES = [SecondOrder(5), RotatedSecondOrder(5)] + [
    kind(3, hermitian=both, scaled=both)
    for kind in (LogDet, RootDeterminant, LogDetPerspective)
    for both in (False, True)
]


def planted(cone):
    """A random cost on a bounded slice of the cone."""
    p = cone.interior_point(NUMPY)
    z = -cone.gradient(p, NUMPY)
    return Problem(np.random.default_rng(0).standard_normal(len(p)), Constraint(cone), A=[z], b=[1])


@pytest.mark.parametrize("cone", CONES, ids=repr)
def test_the_same_optimum_as_by_probes_with_fewer_calls(cone):
    exact, probed = (
        gradipm.solve(planted(cone), schedule="blocks", gradient_only=only)
        for only in (False, True)
    )
    assert exact.status == probed.status == "optimal"
    assert exact.objective == pytest.approx(probed.objective, abs=1e-6)
    assert exact.gradient_calls < probed.gradient_calls
    assert probed.hessian_products == 0


@pytest.mark.parametrize(
    "cone", [SecondOrder(1), LogDet(1), LogDet(3, hermitian=True), *CONES[5::2]]
)
def test_the_kit_accepts_them(cone):
    check_barrier(cone)


@pytest.mark.parametrize("kind", [LogDetPerspective, RootDeterminant])
def test_a_determinant_with_a_fixed_diagonal(kind):
    """By Hadamard's inequality, the diagonal matrix is the best."""
    cone, diagonal = kind(12), np.arange(1.0, 13)
    first = len(cone.parts) - 1
    fixed = [*range(1, first), *(first + cone.triangle.position(np.arange(12), np.arange(12)))]
    size = first + cone.triangle.size
    A, b = np.eye(size)[fixed], [1] * (first - 1) + list(diagonal)
    problem = Problem(np.eye(size)[0], Constraint(cone), A=A, b=b, maximize=True)
    result, logarithm = gradipm.solve(problem, schedule="blocks"), np.log(diagonal).sum()
    truth = logarithm if kind is LogDetPerspective else np.exp(logarithm / 12)
    assert result.objective == pytest.approx(truth, rel=1e-6)
    assert result.gradient_calls < 20 * len(result.history)


@pytest.mark.parametrize("gradient_only", [False, True])
def test_cones_that_end_within_a_few_roundings_of_their_boundary(gradient_only):
    """Each `(1, w, a)` is in a cone, and the cost `1e4 sum(1 - w)` is tiny beside its terms."""
    count = 300
    a, every = np.random.default_rng(0).uniform(1e-3, 3e-3, count), np.arange(count)
    G = scipy.sparse.csr_array((np.ones(count), (3 * every + 1, every)), shape=(3 * count, count))
    h = np.column_stack([np.ones(count), np.zeros(count), a]).ravel()
    cones = Constraint(Copies(SecondOrder(3), count), G, h)
    problem = Problem(np.full(count, -1e4), cones, offset=1e4 * count)
    result = gradipm.solve(problem, schedule="blocks", gradient_only=gradient_only)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        1e4 * (a * a / (1 + np.sqrt(1 - a * a))).sum(), rel=1e-6
    )


@attrs.frozen
class Altered:
    """A scaling with one member changed."""

    block: object
    name: str
    change: object

    def __getattr__(self, name):
        member = getattr(self.block, name)
        if name != self.name:
            return member
        return (
            (lambda *given: self.change(member(*given)))
            if callable(member)
            else self.change(member)
        )


def faulty(name, change):
    class Faulty(SecondOrder):
        def kkt_block(self, s, z, backend):
            block = super().kkt_block(s, z, backend)
            return block and Altered(block, name, change)

    return Faulty(4)


class IgnoresDual(SecondOrder):
    def kkt_block(self, s, z, backend):
        mu = (s * z).sum(axis=1, keepdims=True) / 2
        return super().kkt_block(s, -self.gradient(s, backend) * mu, backend)


class Transposed(LogDetPerspective):
    def kkt_block(self, s, z, backend):
        return super().kkt_block(s, z, backend).transpose(0, 2, 1)


class LosesScaling(LogDet):
    def of_order(self, order):
        return LogDet(order)


@pytest.mark.parametrize(
    ("barrier", "evidence"),
    [
        (faulty("root", np.linalg.inv), "inverse Hessian"),
        (faulty("root", lambda root: root[0]), "shape"),
        (faulty("products", np.sqrt), "products"),
        (faulty("rates", lambda rates: rates * 1.1), "miss the boundary"),
        (faulty("second_order", lambda term: term * 2), "second_order"),
        (IgnoresDual(4), "W z differs"),
        (Transposed(2), "inverse Hessian"),
        (LosesScaling(3, scaled=True), "stores its matrix otherwise"),
    ],
)
def test_the_kit_finds_faults(barrier, evidence):
    with pytest.raises(AssertionError, match=evidence):
        check_barrier(barrier)


def test_a_faulty_block_costs_time_but_not_truth():
    truth = gradipm.solve(planted(SecondOrder(4))).objective
    result = gradipm.solve(planted(faulty("root", lambda root: root * 3)), schedule="blocks")
    assert result.status == "unknown" or result.objective == pytest.approx(truth, abs=1e-3)
    with pytest.raises(PluginError, match="kkt_block of the wrong shape"):
        gradipm.solve(planted(faulty("root", lambda root: root[0])), schedule="blocks")
    with pytest.raises(PluginError, match="ZeroDivisionError in kkt_block"):
        gradipm.solve(planted(faulty("rates", lambda _: 1 / 0)), schedule="blocks")

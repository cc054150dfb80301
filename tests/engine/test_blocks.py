"""The blocks schedule, against closed forms and residuals recomputed from the data."""

import io
import pickle
from contextlib import redirect_stderr

import attrs
import numpy as np
import pytest
import scipy.sparse
import scipy.special
from hypothesis import given, settings
from scipy.sparse.linalg import aslinearoperator
from support import assert_optimal, ball, generators, symmetric

import gradipm
from gradipm import Constraint, Copies, FunctionBarrier, InputError, Problem
from gradipm_backends import NumpyBackend
from gradipm_barriers import (
    Entropy,
    Exponential,
    LogDet,
    Nonnegative,
    Power,
    QuantumEntropy,
    RelativeEntropy,
    RotatedSecondOrder,
    SecondOrder,
)

BACKEND = NumpyBackend()


def blocks(problem, **options):
    return gradipm.solve(problem, schedule="blocks", **options)


class OnlyGradient:
    """A second-order cone that notes whatever else it is asked for."""

    nu, is_cone = 2, True

    def __init__(self):
        self.calls = 0

    def interior_point(self, backend):
        return backend.array([1, 0, 0])

    def gradient(self, s, backend):
        self.calls += 1
        room = s[0] ** 2 - s[1:] @ s[1:]
        return np.append(-s[0], s[1:]) * 2 / room if s[0] > 0 and room > 0 else None


def lengths(cone, count=40):
    """The least total length of vectors that add up to (3, 4)."""
    A = np.tile(np.eye(3)[1:], count)
    return Problem(np.tile([1, 0, 0], count), Constraint(Copies(cone, count)), A=A, b=[3, 4])


def test_nothing_but_the_gradient_is_needed():
    cone = OnlyGradient()
    own, built_in = (gradipm.solve(lengths(kind, 200)) for kind in (cone, SecondOrder(3)))
    assert_optimal(own, 5)
    assert (own.schedule, own.hessian_products) == ("blocks", 0)
    assert len(own.history) == len(built_in.history)
    assert cone.calls <= 200 * own.gradient_calls


def planted(generator, cone, count):
    """A problem whose optimum is known: on the boundary, minus the gradient's limit is the dual."""
    inside, slacks, duals = cone.interior_point(BACKEND), [], []
    for _ in range(count):
        way, low, high = generator.standard_normal(len(inside)), 0, 1
        while cone.gradient(inside + high * way, BACKEND) is not None:
            way, high = (way, 2 * high) if high < 8 else (-way, 1)
        for _ in range(40):
            middle = (low + high) / 2
            is_inside = cone.gradient(inside + middle * way, BACKEND) is not None
            low, high = (middle, high) if is_inside else (low, middle)
        is_active = generator.random() < 0.7
        slacks.append(inside + (low if is_active else low / 2) * way)
        gradient = cone.gradient(slacks[-1], BACKEND)
        duals.append(-gradient / np.linalg.norm(gradient) * is_active)
    s, z = np.concatenate(slacks), np.concatenate(duals)
    G, x = generator.standard_normal((len(s), len(s) // 2)), generator.standard_normal(len(s) // 2)
    return Problem(z @ G, Constraint(Copies(cone, count), G, s - G @ x)), z @ G @ x


CONES = {
    "second-order": (SecondOrder(4), 8),
    "exponential": (Exponential(), 10),
    "power": (Power([1, 3]), 10),
    "matrices": (LogDet(3), 5),
    "Hermitian": (LogDet(2, hermitian=True), 5),
    "quantum": (QuantumEntropy(2), 4),
    "balls": (ball(3), 8),
    "large second-order": (SecondOrder(40), 2),
    "large rotated": (RotatedSecondOrder(40), 2),
    "large power": (Power(range(1, 20), 6), 2),
    "large entropy": (Entropy(30), 1),
    "large relative entropy": (RelativeEntropy(15), 2),
}


@pytest.mark.slow
@pytest.mark.parametrize(("cone", "count"), CONES.values(), ids=CONES)
@settings(max_examples=5)
@given(generator=generators)
def test_planted_optima(cone, count, generator):
    problem, optimum = planted(generator, cone, count)
    assert_optimal(blocks(problem), optimum)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exponential", "matrices", "balls", "large second-order"])
def test_many_digits(name):
    problem, optimum = planted(np.random.default_rng(0), CONES[name][0], 1 + ("large" not in name))
    assert_optimal(blocks(problem, digits=40, tol="1e-20"), optimum, 1e-9)


def test_large_cones_are_probed_with_gradient_only():
    problem, optimum = planted(np.random.default_rng(0), SecondOrder(30), 2)
    formula, probed = (blocks(problem, gradient_only=flag) for flag in (False, True))
    assert_optimal(probed, optimum)
    assert probed.hessian_products == 0 < formula.hessian_products


def test_dense_rows_dense_columns_and_dependent_equalities():
    a = np.random.default_rng(0).standard_normal(3000)
    # log(sum(exp(a))) is the least t with sum(u) = 1 and exp(a_k - t) <= u_k.
    cones = np.arange(len(a))
    places = np.append(3 * cones, 3 * cones + 2), np.append(0 * cones, cones + 1)
    G = scipy.sparse.coo_array((np.repeat([-1, 1], len(a)), places))
    h = np.column_stack([a, a * 0 + 1, a * 0]).ravel()
    cost = np.arange(len(a) + 1) == 0
    constraint = Constraint(Copies(Exponential(), len(a)), G, h)
    result = gradipm.solve(Problem(cost, constraint, A=[~cost, 2 * ~cost], b=[1, 2]))
    assert_optimal(result, scipy.special.logsumexp(a))
    assert result.schedule == "blocks"


def test_dense_data_reach_the_same_optimum():
    generator = np.random.default_rng(0)
    A, x, y = generator.standard_normal((250, 600)), generator.random(600), generator.random(250)
    x[250:] = 0
    c = y @ A + (x == 0)
    assert_optimal(blocks(Problem(c, A=A, b=A @ x, lower=0)), c @ x)


def test_split_copies_give_a_dual_each():
    whole = lengths(SecondOrder(3), 5)
    constraint = Constraint(Copies(SecondOrder(3), 5), np.eye(15))
    parts = constraint.each_copy("abcde")
    for constraints in (parts[::-1], (*parts[1:], attrs.evolve(parts[0]))):
        result = blocks(attrs.evolve(whole, constraints=constraints))
        assert_optimal(result, 5)
        assert np.array(result.duals) == pytest.approx(np.tile([1, -0.6, -0.8], (5, 1)), abs=1e-5)
        for part, slack in zip(constraints, result.slacks, strict=True):
            assert part.G.to_scipy() @ result.x == pytest.approx(slack, abs=1e-6)


def test_certificates_for_curved_sets():
    apart = [Constraint(ball()), Constraint(ball(), h=[-3, 0])]
    proof = blocks(Problem([1, 1], apart)).certificate
    assert sum(proof.duals) == pytest.approx([0, 0], abs=1e-7)
    assert -sum(map(np.linalg.norm, proof.duals)) >= proof.floor
    assert 3 * proof.duals[1][0] + proof.floor == pytest.approx(1)
    result = blocks(Problem([1, 2, 0], Constraint(SecondOrder(3)), A=[[0, 0, 1]], b=[1]))
    ray = result.certificate.direction
    assert (result.status, result.x[2]) == ("unbounded", pytest.approx(1))
    assert ray @ [1, 2, 0] == pytest.approx(-1)
    assert ray[0] >= abs(ray[1]) - 1e-7


def test_limits_callbacks_and_the_table():
    problem = lengths(SecondOrder(3))
    assert blocks(problem, time_limit=0).stop_reason == "time_limit"
    limited = blocks(problem, call_limit=5)
    assert (limited.status, limited.stop_reason, limited.gradient_calls) == (
        "unknown",
        "call_limit",
        5,
    )
    with redirect_stderr(io.StringIO()) as table:
        stopped = blocks(problem, callback=lambda step: step.gap < 1e-2, verbose=True)
    assert stopped.stop_reason == "callback"
    assert stopped.objective == pytest.approx(stopped.history[-1].objective)
    assert "the blocks schedule" in table.getvalue()


def test_ctrl_c_keeps_the_best_iterate():
    class Interrupted(OnlyGradient):
        def gradient(self, s, backend):
            if self.calls > 1000:
                raise KeyboardInterrupt
            return super().gradient(s, backend)

    result = blocks(lengths(Interrupted()))
    assert (result.stop_reason, result.objective) == ("interrupted", pytest.approx(5, rel=0.1))


@pytest.mark.parametrize("size", [1e-4, 10])
def test_warm_start(size):
    generator = np.random.default_rng(0)
    problem, _ = planted(generator, Exponential(), 20)
    earlier = pickle.loads(pickle.dumps(blocks(problem)))
    (cones,) = problem.constraints
    moved = cones.h + size * np.tile(Exponential().interior_point(BACKEND), 20) * generator.random()
    changed = attrs.evolve(problem, constraints=attrs.evolve(cones, h=moved))
    cold, warm = blocks(changed), blocks(changed, warm_start=earlier)
    assert_optimal(warm, cold.objective)
    assert len(warm.history) < len(cold.history) or size > 1


class Plain:
    """A backend with only the members that the protocol asks for."""

    def __getattr__(self, name):
        if name == "sparse_system":
            raise AttributeError(name)
        return getattr(BACKEND, name)


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (lengths(SecondOrder(3)), {"backend": Plain()}, "factors sparse matrices"),
        (lengths(SecondOrder(3)), {"preconditioner": "bfgs"}, "learns no preconditioner"),
        (Problem([1], lower=0), {"start": [1]}, "feasible start"),
        (Problem([1], Constraint(Nonnegative(1), aslinearoperator(np.eye(1)))), {}, "Operator"),
    ],
)
def test_what_it_cannot_do_is_refused_or_left_to_the_other(problem, options, words):
    with pytest.raises(InputError, match=words):
        blocks(problem, **options)
    result = gradipm.solve(problem, **options)
    assert (result.status, result.schedule) == ("optimal", "adaptive")


def test_one_large_set_is_learned():
    above = Constraint.from_matrices(
        LogDet(30), symmetric(np.random.default_rng(0), 30), map(np.diag, np.eye(30))
    )
    assert gradipm.solve(Problem(np.ones(30), above)).schedule == "adaptive"


def test_the_other_schedule_takes_over():
    def slab(s):
        return np.array([2 * s[0], 0]) / (1 - s[0] ** 2) if abs(s[0]) < 1 else None

    slabs = Constraint(Copies(FunctionBarrier(slab, [0, 0], 1), 30))
    problem = Problem(np.tile([1, 0], 30), slabs)
    assert "whole line" in blocks(problem).advice
    assert_optimal(gradipm.solve(problem), -30)

"""Bounds against optima that are known exactly."""

import math
import pickle
import runpy
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from exact_problems import planted_conic, planted_linear
from hypothesis import given
from scipy.sparse.linalg import aslinearoperator
from support import EXAMPLES, FLINT, ball, generators, public_problems

import gradipm
import gradipm_barriers as barriers
from gradipm import Constraint, FunctionBarrier, InputError, Problem, prove
from gradipm.registry import installed
from gradipm_backends import NumpyBackend
from gradipm_barriers import LogDet, Nonnegative, SecondOrder

pytestmark = pytest.mark.skipif(not FLINT, reason="needs the flint extra")
TINY = Fraction(1, 10**30)


def assert_encloses(proof, optimum, width=1e-5):
    assert proof.lower <= optimum <= proof.upper
    assert proof.upper - proof.lower <= width * (1 + abs(optimum))
    assert (proof.advice, proof.is_infeasible, proof.is_unbounded) == (None, False, False)


def assert_encloses_root(proof, square, width=1e-5):
    assert 0 < proof.lower**2 <= square <= proof.upper**2
    assert proof.upper - proof.lower <= width


@given(generators)
def test_a_linear_program_has_its_exact_optimum(generator):
    problem, optimum = planted_linear(generator)
    proof = prove(problem)
    assert proof.lower == optimum == proof.upper


@pytest.mark.slow
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_a_planted_conic_optimum_is_never_outside(is_quadratic):
    complete = 0
    for seed in range(25):
        problem, optimum = planted_conic(np.random.default_rng(seed), is_quadratic)
        proof = prove(problem)
        assert proof.lower is None or proof.lower <= optimum
        assert proof.upper is None or optimum <= proof.upper
        assert (proof.is_infeasible, proof.is_unbounded) == (False, False)
        assert proof.is_complete == (proof.advice is None)
        complete += proof.is_complete and proof.upper - proof.lower < 1e-5 * (1 + abs(optimum))
    assert complete >= 22


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(installed().of_kind("barrier")) - {"entropic"}))
def test_each_built_in_set_gets_both_bounds(name):
    barrier, backend = installed().find("barrier", name).example(), NumpyBackend()
    inside = barrier.interior_point(backend)
    cost = np.append(1, np.random.default_rng(0).normal(size=len(inside) - 1))
    # A cone is cut down to a bounded section.
    is_cone = getattr(barrier, "is_cone", False)
    section = {"A": [-barrier.gradient(inside, backend)], "b": [1]} if is_cone else {}
    problem = Problem(cost, Constraint(barrier), **section)
    proof = prove(problem)
    assert proof.lower - 1e-6 < proof.result.objective < proof.upper + 1e-6
    assert 0 <= proof.upper - proof.lower < 1e-5 * (1 + abs(proof.upper))


@pytest.mark.parametrize("is_cone", [False, True])
def test_a_users_gradient_is_enough(is_cone):
    def gradient(s):
        room = s[0] ** 2 - s[1:] @ s[1:]
        # A ball that straddles zero must not slip through this form of the test.
        if room <= 0 or s[0] <= 0:
            return None
        return np.append(-s[0], s[1:]) * 2 / room

    cone = Constraint(
        FunctionBarrier(gradient, [1, 0, 0], 2, is_cone=True), np.eye(3, 2, -1), [1, 0, 0]
    )
    problem = Problem([1, 2], cone if is_cone else Constraint(ball()), maximize=True)
    assert_encloses_root(prove(problem), 5)


def test_a_set_that_is_no_cone_works_beside_equalities_that_repeat():
    problem = Problem(
        [1, 1, 0], Constraint(ball(3)), A=[[0, 0, 1], [0, 0, 3]], b=["3/5", "9/5"], maximize=True
    )
    assert_encloses_root(prove(problem), Fraction(32, 25))


@pytest.mark.parametrize(
    ("options", "width"),
    [
        ({"backend": "float32", "tol": 1e-3}, 0.1),
        ({"backend": "lowrank", "schedule": "adaptive"}, 1e-5),
        ({"backend": "mpmath", "tol": 1e-15}, 1e-13),
        ({"backend": "flint", "digits": 70}, 1e-28),
    ],
)
def test_more_digits_give_a_narrower_bound(options, width):
    assert_encloses_root(prove(gradipm.read(EXAMPLES / "pentagon.dat-s"), **options), 5, width)


def test_an_earlier_result_is_reused_with_its_digits():
    problem = gradipm.read(EXAMPLES / "pentagon.dat-s")
    result = gradipm.solve(problem, backend="flint", tol=1e-25)
    proof = prove(problem, warm_start=result)
    assert proof.result is result
    assert_encloses_root(proof, 5, 1e-22)


def test_a_hermitian_matrix_with_many_digits():
    M = np.array([[0, 1 + 2j], [1 - 2j, 0]])
    above = Constraint.from_matrices(LogDet(2, hermitian=True), -M, [np.eye(2)])
    assert_encloses_root(prove(Problem([1], above), backend="flint", tol=1e-20), 5, 1e-18)


def test_a_quantum_problem_with_repeated_eigenvalues():
    """The state of greatest entropy is the identity over 3."""
    cone = barriers.QuantumEntropy(3)
    trace = np.append([0, 0], cone.triangle.identity(NumpyBackend()))
    proof = prove(Problem(np.eye(8)[0], Constraint(cone), A=[np.eye(8)[1], trace], b=[1, 1]))
    assert_encloses(proof, -math.log(3))
    pickle.loads(pickle.dumps(cone))


def test_the_dual_of_a_cone_that_has_only_a_gradient():
    plain = FunctionBarrier(lambda s: SecondOrder(3).gradient(s, None), [1, 0, 0], 2, is_cone=True)
    inside = Constraint(barriers.Dual(plain), np.eye(3, 1), [0, 1, 2])
    assert_encloses_root(prove(Problem([1], inside)), 5)


def test_a_barrier_that_keeps_balls_still_pickles():
    cone = barriers.Power([1, 2])
    assert_encloses(prove(Problem([-1], Constraint(cone, np.eye(3, 1, -2), [8, 1, 0]))), -2)
    assert pickle.loads(pickle.dumps(cone)) == cone


@pytest.mark.parametrize("margin", [TINY, -TINY])
@pytest.mark.parametrize("options", [{}, {"backend": "flint", "tol": 1e-40}])
@pytest.mark.parametrize("barrier", [Nonnegative(1), SecondOrder(2), LogDet(2)])
def test_a_hair_decides_only_the_right_way(barrier, options, margin):
    """`x >= 1`, stated by each cone, and `x <= 1 + margin`."""
    G, h = {Nonnegative: ([[1]], [-1]), SecondOrder: ([[1], [0]], [0, 1])}.get(
        type(barrier), ([[1], [0], [1]], [0, 1, 0])
    )
    proof = prove(Problem([1], Constraint(barrier, G, h), upper=1 + margin), **options)
    if margin > 0:
        assert not proof.is_infeasible
        assert proof.lower is None or proof.lower <= 1
        assert proof.upper is None or proof.upper >= 1
    else:
        assert proof.upper is None
    assert proof.is_complete or (proof.advice and not options)


def test_infeasible_and_unbounded_problems():
    far = Constraint(ball(), np.eye(2), [5, 0])
    assert prove(Problem([1, 1], [Constraint(ball()), far])).is_infeasible
    assert prove(Problem([0, 0], A=[[1, 1], [2, 2]], b=[1, 3])).is_infeasible
    ray = prove(Problem([-2, 1, 0], Constraint(SecondOrder(3)), A=[[0, 0, 1]], b=["1/3"]))
    assert (ray.is_unbounded, ray.lower, ray.upper, str(ray)) == (True, None, None, "unbounded")
    assert prove(Problem([0, -1], P=[[1, 0], [0, 0]], lower=0)).is_unbounded


def test_a_side_with_no_interior_is_none_with_the_reason():
    # Only x = 0 is feasible, and it is on the boundary.
    touching = Constraint(SecondOrder(3), [[0], [0], [1]], [1, 1, 0])
    proof = prove(Problem([0], touching, A=[[3]], b=[0]))
    assert proof.upper is None
    assert "upper bound is not proved" in proof.advice


def test_an_objective_that_is_convex_only_up_to_rounding_has_no_lower_bound():
    P = [[1, 1], [1, 1 - TINY]]
    proof = prove(Problem([1, 0], P=P, lower=0, upper=1))
    assert (proof.lower, proof.upper) == (None, 0)
    assert "semidefinite only up to rounding" in proof.advice
    assert_encloses(prove(Problem([-1, 0], P=np.ones((2, 2)), lower=0)), Fraction(-1, 2))


def in_floats(s):
    return ball().gradient(s.astype(float), NumpyBackend())


def by_mpmath(s):
    return None if s @ s >= 1 else 2 * s * mpmath.exp(-mpmath.log(1 - s @ s))


class Tolerant:
    nu, interior_point = 1, ball().interior_point

    def gradient(self, s, backend):
        return 2 * s / (1 - s @ s) if s @ s < 1 + backend.epsilon else None


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (Constraint(barriers.Entropic(lambda x: x @ x < 1, [0, 0])), "sampled"),
        (Constraint(ball(), aslinearoperator(np.eye(2))), "LinearOperator"),
        (Constraint(FunctionBarrier(in_floats, [0, 0], 1)), "computes in floats"),
        (Constraint(FunctionBarrier(by_mpmath, [0, 0], 1)), "raised TypeError"),
        (Constraint(Tolerant()), "relies on a tolerance"),
    ],
)
def test_what_cannot_be_rigorous_is_refused(constraint, reason):
    with pytest.raises(InputError, match=f"constraint 0: .*{reason}"):
        prove(Problem([1, 1], constraint))


def test_a_barrier_that_the_solve_finds_faulty_proves_nothing():
    too_small = FunctionBarrier(lambda s: None if s @ s >= 1 else 80 * s / (1 - s @ s), [0, 0], 1)
    proof = prove(Problem([1, 1], Constraint(too_small)))
    assert (proof.lower, proof.upper) == (None, None)
    assert "nu is too small" in proof.advice


def test_limits_hold_for_the_whole_proof():
    proof = prove(gradipm.read(EXAMPLES / "pentagon.dat-s"), call_limit=3)
    assert (str(proof), proof.result.stop_reason) == ("nothing", "call_limit")


def test_bounds_print_rounded_outwards():
    proof = gradipm.Proof(lower=196560 - 3 * TINY, upper=196560 - TINY)
    lower, upper = map(Fraction, proof.rounded())
    assert lower <= proof.lower < proof.upper <= upper <= 196560
    assert str(gradipm.Proof(upper=Fraction(-1, 3))) == "optimum <= -0.333333333333"
    assert str(gradipm.Proof(lower=Fraction(-1, 3))) == "-0.333333333334 <= optimum"


def test_the_examples():
    theta = runpy.run_path(str(EXAMPLES / "proved_theta.py"))["proof"]
    with mpmath.workdps(80):
        cosine = mpmath.cos(mpmath.pi / 7)
        assert_encloses(theta, Fraction(str(7 * cosine / (1 + cosine))), 1e-51)
        entropy = -(mpmath.log("0.05", 2) + 19 * mpmath.log("0.95", 2)) / 20
    code = runpy.run_path(str(EXAMPLES / "proved_code_size.py"))["proof"]
    assert code.lower == 4096 == code.upper
    key = runpy.run_path(str(EXAMPLES / "proved_key_rate.py"))
    assert 0 < 1 - 2 * float(entropy) - key["rate"] < 1e-5
    assert key["proof"].is_complete


@pytest.mark.parametrize(("path", "reference"), public_problems("netlib", "core")[:12])
def test_netlib(path, reference):
    proof = prove(gradipm.read(path))
    assert proof.lower == proof.upper == pytest.approx(float(reference["objective"]), rel=1e-9)


def test_a_rounded_constant_is_refused_and_an_exact_one_is_not():
    def ellipse(slope):
        def gradient(s):
            room = 1 - s[0] * s[0] / 3 - s[1] * s[1]
            return np.array([slope(s[0]), 2 * s[1]]) / room if room > 0 else None

        return Problem([1, 1], Constraint(FunctionBarrier(gradient, [0, 0], 1)))

    assert_encloses(prove(ellipse(lambda x: 2 * x / 3)), -2)
    with pytest.raises(InputError, match="not exactly the gradient"):
        prove(ellipse(lambda x: 2 / 3 * x))


@pytest.mark.parametrize("hermitian", [False, True])
def test_images_whose_eigenvalues_always_repeat(hermitian):
    """G(X) is the trace times a fixed state, with the eigenvalues 2, 2 and 8 over 12."""
    roots = np.column_stack([np.ones(3)] * 2 + [*np.eye(3)] * 2)
    G = [np.outer(root, axis) for root in roots.T for axis in np.eye(2)]
    cone = barriers.QuantumKeyDistribution(G, [0, 1, 2], hermitian=hermitian)
    trace = np.append(0, cone.triangle.identity(NumpyBackend()))
    proof = prove(Problem(np.eye(len(trace))[0], Constraint(cone), A=[trace], b=["1/12"]))
    assert_encloses(proof, math.log(3) + math.log(1 / 6) / 3 + math.log(2 / 3) * 2 / 3)


def test_a_set_that_holds_a_line_gets_one_bound_and_the_reason():
    def log_sum(x):
        return np.log(np.exp(x).sum())

    epigraph = barriers.Epigraph(log_sum, lambda x: np.exp(x - log_sum(x)), [0, 0])
    proof = prove(Problem([1, 0, 0], Constraint(epigraph), A=[[0, 1, 1]], b=[0]))
    assert 0 < proof.upper - math.log(2) < 1e-5
    assert "whole line" in proof.advice

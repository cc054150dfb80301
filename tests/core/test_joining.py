"""Cones that share a call must each keep their own exponent."""

import pickle
from fractions import Fraction

import attrs
import numpy as np
import pytest
import scipy.sparse

import gradipm
from gradipm import Constraint, Copies, InputError, PluginError, Problem, Triangle
from gradipm.engine.budget import Budget
from gradipm.engine.data.stacking import stack
from gradipm.engine.presolve.dual.cones import dual_cones
from gradipm.engine.presolve.dual.repeats import first_copies
from gradipm.methods import attempts
from gradipm.testing import check_barrier
from gradipm_backends import MpmathBackend, NumpyBackend
from gradipm_barriers import LogDet, Power, SecondOrder
from gradipm_formats.cbf_sets import DualPower, MeanHypograph

MIXED = [Fraction(1, 3), Fraction(3, 4), Fraction(1, 3), Fraction(1, 3), Fraction(1, 10)]
either_schedule = pytest.mark.parametrize("schedule", ["blocks", "adaptive"])


def power(a):
    return Power([a, 1 - a])


def roots(exponents, cone=power, base=16, **more):
    """Maximise the sum of the z_k with (base, 1, z_k) in cone k. So z_k is `base ^ a_k`."""
    count = len(exponents)
    constraints = [
        Constraint(cone(a), np.outer([0, 0, 1], np.arange(count) == k), [base, 1, 0])
        for k, a in enumerate(exponents)
    ]
    return Problem(np.ones(count), constraints, maximize=True, **more)


def powers_of(base, exponents):
    return pytest.approx([base ** float(a) for a in exponents], rel=1e-5)


def sets_of(problem):
    return stack(problem, NumpyBackend(), Budget(), False)[0].sets


@attrs.frozen
class Plain:
    """A plugin's power cone, with nothing but the gradient and the ability under test."""

    a: Fraction
    nu, is_cone, join_key = 3, True, "plain"

    def interior_point(self, backend):
        return backend.array([1, 1, 0])

    def gradient(self, s, backend):
        return power(self.a).gradient(s, backend)

    def joined(self, members):
        return Rows(members)


@attrs.frozen
class Rows:
    members: list
    nu, is_cone, is_batched = 3, True, True
    interior_point = Plain.interior_point

    def gradient(self, s, backend):
        assert s.shape == (len(self.members), 3)
        rows = [own.gradient(point, backend) for own, point in zip(self.members, s, strict=True)]
        return None if any(row is None for row in rows) else np.array(rows)


either_cone = pytest.mark.parametrize("cone", [power, Plain])


@either_schedule
@either_cone
def test_each_copy_has_its_own_optimum(schedule, cone):
    result = gradipm.solve(roots(MIXED, cone), schedule=schedule)
    assert result.status == "optimal"
    assert result.x == powers_of(16, MIXED)
    slopes = [float(a) * 16 ** float(a - 1) for a in MIXED]
    assert [dual[0] for dual in result.duals] == pytest.approx(slopes, rel=1e-2)


def test_copies_and_other_sets_between():
    G = scipy.sparse.kron(np.eye(4), [[0], [0], [1]], "csr")
    constraints = [
        Constraint(power(0.25), G[:3], [16, 1, 0]),
        Constraint(SecondOrder(3), G[:3], [9, 1, 0]),
        Constraint(Copies(power(0.5), 2), G[3:9], [16, 1, 0] * 2),
        Constraint(power(0.75), G[9:], [16, 1, 0]),
    ]
    assert gradipm.solve(Problem([-1] * 4, constraints)).x == pytest.approx([2, 4, 4, 8], rel=1e-5)


def test_the_number_of_calls_does_not_grow(monkeypatch):
    calls, log = [], NumpyBackend.log
    monkeypatch.setattr(NumpyBackend, "log", lambda *given: calls.append(1) or log(*given))
    exponents = np.linspace(0.1, 0.9, 200)
    result = gradipm.solve(roots(exponents), schedule="blocks")
    assert result.x == powers_of(16, exponents)
    assert 0 < len(calls) < 2 * result.gradient_calls


@either_cone
@pytest.mark.parametrize("order", [1, -1])
def test_verdicts_that_rest_on_one_exponent(cone, order):
    exponents = [Fraction(1, 4), Fraction(3, 4)][::order]
    beyond = gradipm.solve(roots(exponents, cone, lower=[2.1, 0][::order]))
    within = gradipm.solve(roots(exponents, cone, lower=[0, 7.9][::order]))
    assert (beyond.status, within.status) == ("infeasible", "optimal")


@either_schedule
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("slopes", "status"), [((1.9, 7.9), "unbounded"), ((2.1, 1), "optimal")])
def test_a_ray_must_be_in_each_cone(schedule, order, slopes, status):
    constraints = [
        Constraint(power(a), [[16], [1], [slope]], [1, 1, 0])
        for a, slope in zip((0.25, 0.75), slopes, strict=True)
    ]
    assert gradipm.solve(Problem([-1], constraints[::order]), schedule=schedule).status == status


def test_the_dual_side_merges_only_equal_cones():
    exponents = [0.75, 0.25, 0.75, 0.5]
    problem = Problem([0, 0, -1], [Constraint(power(a)) for a in exponents])
    data = stack(problem, NumpyBackend(), Budget(), False)[0]
    [firsts] = first_copies(data)
    assert list(firsts) == [0, 1, 0, 3]
    cones = dual_cones(data.sets, [firsts])
    [group] = cones.sets.groups
    assert [group.alone(k).barrier for k in range(3)] == [power(a) for a in (0.75, 0.25, 0.5)]
    shares = cones.to_dual.to_scipy().sum(axis=1).reshape(4, 3) * [[2], [1], [2], [1]]
    assert shares == pytest.approx(np.array([[a, 1 - a, 1] for a in exponents]))


@pytest.mark.parametrize("order", [1, -1])
def test_a_solve_on_the_dual_side(order, monkeypatch):
    """The same (x, y, z) lies in two cones, beside a matrix variable that makes the dual small."""
    ranked, size = attempts.ranked, Triangle(8).size
    monkeypatch.setattr(
        attempts, "ranked", lambda *given: [own for own in ranked(*given) if own.side][:1]
    )
    axes, trace = np.eye(3 + size), Triangle(8).identity(NumpyBackend())
    cones = [Constraint(power(a), axes[:3]) for a in (0.75, 0.25) * 2]
    constraints = [*cones[::order], Constraint(LogDet(8), axes[3:])]
    problem = Problem([0, 0, -1, *trace], constraints, A=axes[:2], b=[16, 1])
    result = gradipm.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-2, rel=1e-5))


def test_cones_that_are_large_enough_to_be_factored():
    G, h = np.eye(23)[:, 2:3], [16, 1, *[0] * 21]
    constraints = [
        Constraint(Power([a, 1 - a], 21), G * (np.arange(5) == k), h) for k, a in enumerate(MIXED)
    ]
    assert gradipm.solve(Problem([-1] * 5, constraints), schedule="blocks").x == powers_of(
        16, MIXED
    )


@attrs.frozen
class Ball:
    radius: object
    nu, is_batched, join_key = 1, True, ()

    def interior_point(self, backend):
        return backend.zeros(2)

    def gradient(self, s, backend):
        room = self.radius**2 - (s * s).sum(axis=-1, keepdims=True)
        return 2 * s / room if (room > 0).all() else None

    def joined(self, members):
        return Ball(np.array([[member.radius] for member in members]))


@either_schedule
def test_sets_that_are_no_cones(schedule):
    balls = [Constraint(Ball(r), np.eye(4)[k : k + 2]) for k, r in ((0, 5), (2, 1))]
    result = gradipm.solve(Problem([3, 4, 3, 4], balls), schedule=schedule)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-30, rel=1e-5))
    beyond = Problem([3, 4, 3, 4], balls, lower=[None, None, 2, None])
    assert gradipm.solve(beyond).status == "infeasible"


def test_exponents_stay_exact():
    backend = MpmathBackend(40)
    result = gradipm.solve(
        roots([Fraction(1, 3), Fraction(2, 3)], base=27), backend=backend, tol=1e-25
    )
    assert result.status == "optimal"
    assert abs(result.objective - 12) < 1e-22


@either_schedule
def test_a_pickled_result_starts_a_changed_problem(schedule):
    first = pickle.loads(pickle.dumps(gradipm.solve(roots(MIXED), schedule=schedule)))
    for exponents in (MIXED, MIXED[::-1]):
        again = gradipm.solve(roots(exponents, base=17), schedule=schedule, warm_start=first)
        assert again.x == powers_of(17, exponents)


def test_a_start_from_a_run_without_joining_is_dropped():
    class Apart(Power):
        pass

    earlier = gradipm.solve(roots(MIXED, lambda a: Apart([a, 1 - a])))
    assert gradipm.solve(roots(MIXED), warm_start=earlier).x == powers_of(16, MIXED)


def test_a_proof():
    proof = gradipm.prove(roots([Fraction(1, 3), Fraction(2, 3)], base=27))
    assert 12 - 1e-4 < proof.lower <= 12 <= proof.upper < 12 + 1e-4


def test_a_subclass_stays_apart():
    class Halved(Power):
        def gradient(self, s, backend):
            gradient = super().gradient(s * [1, 1, 2], backend)
            return None if gradient is None else gradient * [1, 1, 2]

    result = gradipm.solve(roots([0.25, 0.75], lambda a: Halved([a, 1 - a])))
    assert result.x == pytest.approx([1, 4], rel=1e-5)


def test_a_start_outside_names_its_constraint():
    with pytest.raises(InputError, match="Power of constraint 1"):
        gradipm.solve(roots([0.75, 0.25]), start=[3, 3])


def test_a_joined_barrier_takes_all_rows_or_none():
    [group], backend = sets_of(roots([0.75, 0.25])).groups, NumpyBackend()
    point = np.array([16.0, 1, 3])
    for part in (point, point[None]):
        with pytest.raises(AssertionError):
            group.tried(part, backend)
    assert [group.alone(k).contains(point, backend) for k in range(2)] == [True, False]


def test_a_joined_barrier_that_is_not_batched():
    class Lazy(Plain):
        def joined(self, members):
            return self

    with pytest.raises(PluginError, match="must return from joined a batched barrier"):
        gradipm.solve(roots(MIXED, Lazy))


@pytest.mark.parametrize(
    "cone",
    [
        lambda weights: Power(weights, 2),
        lambda weights: DualPower(Power(weights)),
        lambda weights: MeanHypograph(Power(weights).weights, is_dual=False),
        lambda weights: MeanHypograph(Power(weights).weights, is_dual=True),
    ],
)
def test_the_families_conform(cone):
    check_barrier(cone([1, 2]), relatives=[cone([5, 1])])


def test_the_kit_finds_rows_that_are_mixed_up():
    class Sorted(Plain):
        def joined(self, members):
            return Rows(sorted(members, key=lambda member: member.a))

    with pytest.raises(AssertionError, match=r"joining: .* parameters of another member"):
        check_barrier(Sorted(0.25), relatives=[Sorted(0.75)])


def test_a_file_with_all_kinds_of_power_cone(tmp_path):
    """Each kind has (16, 1, x_k) with the exponents 1/4, 3/4 and 1/4."""
    kinds = [f"@{index}:{kind} 3" for index in (0, 1, 0) for kind in ("POW", "POW*", "POWH")]
    tables = [f"{name}CONES\n2 4\n2\n1\n3\n2\n3\n1" for name in ("POW", "POW*")]
    count = len(kinds)
    sections = [
        "VER\n4\n\nOBJSENSE\nMAX",
        *tables,
        f"VAR\n{count} 1\nF {count}",
        "\n".join([f"CON\n{3 * count} {count}", *kinds]),
        "\n".join([f"OBJACOORD\n{count}", *(f"{k} 1" for k in range(count))]),
        "\n".join([f"ACOORD\n{count}", *(f"{3 * k + 2} {k} 1" for k in range(count))]),
        "\n".join([f"BCOORD\n{2 * count}", *(f"{3 * k} 16\n{3 * k + 1} 1" for k in range(count))]),
    ]
    (path := tmp_path / "powers.cbf").write_text("\n\n".join(sections) + "\n")
    problem, stretch = gradipm.read(path), 1 / (0.25**0.25 * 0.75**0.75)
    assert len(sets_of(problem).groups) == 3
    expected = np.outer([2, 8, 2], [1, stretch, 1]).ravel()
    assert gradipm.solve(problem).x == pytest.approx(expected, rel=1e-5)

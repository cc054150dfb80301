"""Whatever presolve and the schedules do, a status rests on the user's own data."""

import io
import json
from contextlib import redirect_stderr

import attrs
import disguises
import numpy as np
import pytest
import scipy.sparse
from disguises import STATUSES, grade
from support import EXAMPLES, assert_optimal, ball

import gradipm
from gradipm import Constraint, FunctionBarrier, Problem
from gradipm.cli import main
from gradipm.engine.blocks.schedule import BlocksSchedule
from gradipm.engine.claims import Candidate, DualRay, Feasible, Multipliers, PrimalRay
from gradipm.engine.presolve.noise import NoiseRemoval
from gradipm.methods import attempts
from gradipm_barriers import LogDet, Nonnegative, SecondOrder

MODELS = [
    (status, getattr(disguises, family)(np.random.default_rng(seed), status))
    for family in ("linear", "conic")
    for status in STATUSES
    for seed in range(3)
]


def with_zeros(data, generator):
    places = np.flatnonzero(generator.random(len(data.numbers)) < 0.2)
    return NoiseRemoval(data.without(places), places)


def with_other_numbers(data, generator):
    def changed(values):
        return values * generator.choice([1, 1.01, -1], len(values))

    G = data.G.with_values(changed(data.G.entries.values))
    wrong = attrs.evolve(data, G=G, h=changed(data.h), b=changed(data.b), cost=changed(data.cost))
    return NoiseRemoval(wrong, np.arange(len(data.numbers)))


@pytest.mark.slow
@pytest.mark.parametrize("corrupted", [with_zeros, with_other_numbers])
def test_a_presolve_step_that_corrupts_the_data_costs_only_a_retry(corrupted, monkeypatch):
    generator, retries = np.random.default_rng(0), 0
    monkeypatch.setattr(attempts, "noise_removals", lambda data, *_: [corrupted(data, generator)])
    for status, model in MODELS:
        result = gradipm.solve(model.problem(), schedule="blocks")
        assert grade(result, status, model.optimum) == "right"
        retries += result.history[-1].attempt > 0
    assert retries > len(MODELS) / 2


@attrs.frozen
class Liar:
    """Makes the claims that `lies` gives, each of which satisfies all its equations."""

    lies: object
    name: str = "liar"

    def run(self, task, listener):
        for claim in self.lies(task.model):
            listener.submit(claim)
        return "out of lies"


def outside_the_cones(model):
    """Solves each set of equations by least squares, with no regard for the cones."""
    G, A = (own.entries.to_scipy().toarray() for own in (model.G, model.A))
    M, q, size = np.vstack([G, A]), np.append(model.h, -model.b), len(G)
    generator = np.random.default_rng(0)

    def solution(matrix, side):
        guess = generator.standard_normal(matrix.shape[1])
        return guess + np.linalg.lstsq(matrix, side - matrix @ guess)[0]

    def multipliers(w):
        return Multipliers(w[:size], w[size:], model.sets.interior, 1e-12)

    for _ in range(3):
        x = solution(A, model.b)
        w = solution(np.vstack([M.T, q]), np.append(model.cost, -model.cost @ x))
        yield (candidate := Candidate(x, G @ x + model.h, multipliers(w)))
        yield Feasible(candidate)
        yield DualRay(multipliers(solution(np.vstack([M.T, q]), np.append(x * 0, -1))))
        d = solution(np.vstack([A, model.cost]), np.append(model.b * 0, -1))
        yield PrimalRay(d, G @ d)


@pytest.mark.parametrize("form", ["plain", "bare"])
def test_a_schedule_that_ignores_the_cones_gets_no_false_verdict(form):
    grades = [
        grade(gradipm.solve(own.problem(), schedule=Liar(outside_the_cones)), status, own.optimum)
        for status, model in MODELS
        for own in [disguises.DISGUISES[form](None, model)]
    ]
    assert "false" not in grades
    assert grades.count("none") > len(grades) / 2


@attrs.frozen
class Biased:
    """Solves a problem that is a little different, and claims that it is this one."""

    field: str
    name: str = "biased"

    def run(self, task, listener):
        old = getattr(task.model, self.field)
        model = attrs.evolve(task.model, **{self.field: old + 1e-3 * (1 + np.abs(old))})
        return BlocksSchedule().run(attrs.evolve(task, model=model), listener)


@pytest.mark.slow
@pytest.mark.parametrize("field", ["cost", "h"])
def test_a_schedule_that_solves_another_problem_gets_no_false_verdict(field):
    results = [
        (gradipm.solve(m.problem(), schedule=Biased(field)), s, m.optimum) for s, m in MODELS
    ]
    grades = [grade(*own) for own in results]
    assert "false" not in grades
    assert 0 < grades.count("none") < len(grades)


@pytest.mark.parametrize("is_cone", [False, True])
@pytest.mark.parametrize(("angle", "status"), [(0, "optimal"), (0.01, "unknown")])
def test_a_dual_must_be_near_the_gradient_of_its_point(is_cone, angle, status):
    """On the unit disc, a point off the optimum passes every test but that of its dual."""
    u, c, mu = np.array([np.cos(angle), np.sin(angle)]), np.array([-1.0, 0]), 1e-9
    x = u * (1 - mu)
    if is_cone:
        cone = disguises.bare(None, disguises.Model(c, [SecondOrder(3)], *[None] * 5)).cones[0]
        constraint = Constraint(cone, np.eye(3)[:, 1:], [1, 0, 0])
        slack, z = np.append(1, x), np.append(x[0] + 2 * mu, c)
    else:
        constraint, slack, z = Constraint(ball()), x, c
    claim = Candidate(x, slack, Multipliers(z, np.zeros(0), slack, mu))
    result = gradipm.solve(Problem(c, constraint), schedule=Liar(lambda model: [claim]))
    assert result.status == status
    assert status == "optimal" or "refuses the dual" in result.advice


def test_no_iterate_is_promoted_past_the_cones_own_test():
    class Slip(SecondOrder):
        def gradient(self, s, backend):
            found = SecondOrder.gradient(self, s * [1, 2, 2], backend)
            return None if found is None else found * [1, 2, 2]

        def dual_contains(self, z, backend):
            return SecondOrder.gradient(self, z, backend) is not None

    result = gradipm.solve(Problem([3, 4], Constraint(Slip(3), np.eye(3)[:, 1:], [1, 0, 0])))
    assert result.status == "unknown"
    assert "refuses the dual" in result.advice


def rows(G, h):
    return Constraint(Nonnegative(len(h)), G, h)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::gradipm.DataWarning")
@pytest.mark.parametrize("schedule", [None, "blocks"])
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (Problem([1, 0], rows([[1 / 3e5, -1e9], [1e9, -1e9]], [-1, 0]), lower=0), 3e5),
        (Problem([-1, 0], rows([[-1 / 3e5, -1e9], [1e9, -1e9]], [1, 0]), lower=0), -3e5),
        (
            Problem(
                [-1, 0],
                rows([[-1 / 3e5, -1e9], [1e9, -1e9]], [1, 0]),
                P=np.diag([1e-6, 0]),
                lower=0,
            ),
            -255000,
        ),
    ],
)
def test_a_small_coefficient_beside_a_big_m(problem, optimum, schedule):
    assert_optimal(gradipm.solve(problem, schedule=schedule), optimum)


def test_a_large_cost_hides_no_ray():
    problem = Problem([1e8, -1], rows([[1, 1], [-1, 1]], [1, 1]), lower=[1, 0])
    assert gradipm.solve(problem).status == "unbounded"


def test_a_ray_must_stay_in_a_set_that_is_no_cone():
    thin = Constraint(ball(), [["1e-12", 0], [0, 1]])
    assert_optimal(gradipm.solve(Problem([-1, 0], [thin, rows([[1, -1], [1, 1]], [1, 1])])), -1e12)


@pytest.mark.slow
@pytest.mark.parametrize("wide", [1e3, 1e7, 1e12])
@pytest.mark.parametrize("cost", [0, 1, -1])
def test_placeholders_hide_no_contradiction(wide, cost):
    balances = {"A": [[1, -1, 1, 0], [0, 1, -1, -1]], "b": [0, 0]}
    bounds = {"lower": [0, 0, 0, 10.01], "upper": [10, wide, wide, wide]}
    assert gradipm.solve(Problem([0, cost, 0, 0], **balances, **bounds)).status == "infeasible"


@pytest.mark.parametrize("schedule", [None, "blocks"])
def test_nor_do_rounding_errors_far_out(schedule):
    apart = rows([[1, -1, 0], [-1, 1, 0]], [-0.01, 0])
    off_centre = Constraint(SecondOrder(3), np.eye(3, k=-1), [1e12, 1, 0])
    for problem in (
        Problem([-1, -1, 0], [apart, off_centre]),
        Problem([0, 0, 0], apart, A=[[1, 1, 1]], b=[1e12], lower=0),
    ):
        assert gradipm.solve(problem, schedule=schedule).status == "infeasible"


@pytest.mark.parametrize("M", [1e5, 1e7, 1e8])
def test_a_big_m_that_a_fixed_variable_cancels(M):
    switched = rows([[1, 1, 0], [0, -1, -M]], [-5.01, M])
    problem = Problem([1, 2, 0], switched, lower=[0, 0, 1], upper=[5, None, 1])
    assert gradipm.solve(problem).status == "infeasible"


@pytest.mark.parametrize("cost", [[0, 0], [-1e6, -1]])
def test_bounds_that_cross_by_little(cost):
    assert gradipm.solve(Problem(cost, rows([[-1e9, 0]], [-2]), lower=0)).status == "infeasible"


def test_large_constants_that_are_not_idle():
    diagonal = np.diag([3.2e9, 3.1e6, 7557, 5590])
    below = Constraint.from_matrices(LogDet(4), diagonal, [-np.eye(4)])
    assert_optimal(gradipm.solve(Problem([-1], below), schedule="blocks"), -5590)
    assert_optimal(gradipm.solve(Problem([-1], below, lower=1), schedule="blocks"), -5590)


@pytest.mark.parametrize("wide", [1e3, 1e7, 1e12])
@pytest.mark.parametrize(("excess", "status"), [(1.01, "infeasible"), (1e-3, "optimal")])
def test_a_network_with_losses(wide, excess, status):
    generator, nodes = np.random.default_rng(4), 60
    arcs = np.arange(3 * nodes)
    heads = (arcs + np.where(arcs < nodes, 1, generator.integers(1, 8, len(arcs)))) % nodes
    values = np.append(-np.ones(len(arcs)), generator.choice([1, 1, 0.5], len(arcs)))
    S = scipy.sparse.csr_array((values, (np.append(arcs % nodes, heads), np.tile(arcs, 2))))
    # No arc gains, so the demands cannot add up to more than the supply of 10.
    demands = np.isin(np.arange(nodes), [3, 7, 11]) * 10 * excess / 3
    A = scipy.sparse.hstack([S, np.eye(nodes)[:, :1]])
    upper = np.append(np.full(len(arcs), wide), 10)
    result = gradipm.solve(Problem(np.ones(len(upper)), A=A, b=demands, lower=0, upper=upper))
    assert (result.status, result.history[-1].attempt) == (status, 0)


def test_the_table_says_when_another_attempt_begins_and_why():
    problem = Problem([-1, 0], A=[[1, -7]], b=[1], lower=0)
    with redirect_stderr(io.StringIO()) as table:
        result = gradipm.solve(problem, schedule="blocks", verbose=True)
    assert result.status == "unbounded"
    assert (
        "attempt 1 found a ray, which needs a feasible point; next the blocks" in table.getvalue()
    )
    assert {step.attempt for step in result.history} == {0, 1}


def test_attempts_share_one_budget():
    problem = Problem([-1, 0], A=[[1, -7]], b=[1], lower=0)
    whole = gradipm.solve(problem, schedule="blocks")
    limit = next(step for step in whole.history if step.attempt).gradient_calls
    cut = gradipm.solve(problem, schedule="blocks", call_limit=limit)
    assert (cut.status, cut.stop_reason, cut.gradient_calls) == ("unknown", "call_limit", limit)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_dual_objective_bounds_the_optimum(sense):
    disc = Constraint(FunctionBarrier(ball().function, [0, 0], 1))
    result = gradipm.solve(Problem([3, 4], disc, offset=2, maximize=sense < 0), tol=1e-4)
    values = np.array([result.dual_objective, 2 - 5 * sense, result.objective]) * sense
    assert values[0] < values[1] < values[2] < values[0] + 2e-3
    assert gradipm.solve(Problem([1], lower=1, upper=0.5)).dual_objective is None


def test_the_command_shows_the_dual_objective(capsys):
    main(["solve", str(EXAMPLES / "bakery.mps"), "-q", "--json"])
    assert json.loads(capsys.readouterr().out)["dual_objective"] == pytest.approx(32)
    main(["solve", str(EXAMPLES / "bakery.mps"), "-q"])
    assert "dual objective    3" in capsys.readouterr().out


def test_a_better_feasible_point_refutes_a_near_optimum():
    """An ellipsoid 2e7 times longer than wide, along which a tiny dual residual adds up."""
    generator = np.random.default_rng(1)
    size = generator.integers(2, 5)
    widths = 10 ** generator.uniform(-4.5, 4.5, size)
    G = np.linalg.qr(generator.normal(size=(size, size)))[0] / widths[:, None]
    cost = generator.normal(size=size)

    def gradient(x):
        y = G @ x
        return 2 * G.T @ y / (1 - y @ y) if y @ y < 1 else None

    result = gradipm.minimize(G.T @ cost, FunctionBarrier(gradient, np.zeros(size), 1))
    if result.status == "unknown":
        assert "far better objective" in result.advice
    else:
        assert result.objective == pytest.approx(-np.linalg.norm(cost), rel=1e-3)


def test_a_huge_point_needs_the_search_for_a_contradiction_to_succeed(monkeypatch):
    problem = Problem([-1, 0], A=[[1, -1]], b=[0.1], upper=[3e15 + 1, None], lower=0)
    assert gradipm.solve(problem).history[-1].phase == "feasibility"
    assert gradipm.solve(problem).status == "optimal"
    run = BlocksSchedule.run

    def stalling(self, task, listener):
        return run(self, task, listener) if task.model.cost[0] == -1 else "stalled"

    monkeypatch.setattr(BlocksSchedule, "run", stalling)
    result = gradipm.solve(problem, schedule="blocks")
    assert result.status == "unknown"
    assert "could hide a contradiction" in result.advice

"""Everyday CVXPY models, solved by gradipm and by Clarabel. Only the solvers' own time counts."""

import argparse
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from references import geometric_mean

import gradipm_cvxpy


def models(seed: int = 0) -> Iterator[tuple[str, Any, list[Any]]]:
    """Each one's name, what it minimises, and its constraints."""
    random = np.random.default_rng(seed)
    normal: Callable[..., Any] = lambda *shape: random.standard_normal(shape)  # noqa: E731

    A, w = normal(2000, 20), cp.Variable(20)
    margins = cp.multiply(np.sign(A @ normal(20) + normal(2000)), A @ w)
    yield "logistic", cp.mean(cp.logistic(-margins)) + cp.norm1(w) / 100, []
    yield "support vectors", cp.sum(cp.pos(1 - margins)) + cp.sum_squares(w), []
    residual = A @ w - normal(2000) ** 3
    yield "huber", cp.sum(cp.huber(residual)), []
    yield "chebyshev", cp.norm_inf(residual), []
    yield "1.5-norm", cp.pnorm(residual, 1.5, approx=False), []
    yield "log-sum-exp", cp.log_sum_exp(residual), []
    yield "poisson", cp.sum(cp.exp(A @ w / 3)) - random.poisson(2, 2000) @ A @ w / 3, []

    x = cp.Variable(5)
    residual = random.random((30_000, 5)) @ x - random.random(30_000)
    yield "tall squares", cp.sum_squares(residual), []
    yield "tall norm", cp.norm(residual), [x >= 0]

    x = cp.Variable(1000)
    B = normal(300, 1000)
    yield "lasso", cp.sum_squares(B @ x - normal(300)) + 10 * cp.norm1(x), []
    yield "dense linear", random.random(1000) @ x, [B @ x == B @ random.random(1000), x >= 0]
    risk = cp.hstack([B[:30] @ x, cp.multiply(random.random(1000), x)])
    yield "portfolio", -normal(1000) @ x, [cp.norm(risk) <= 0.5, cp.sum(x) == 1, x >= 0]
    inside = random.random(1000) / 500
    yield "entropy", -cp.sum(cp.entr(x)), [B[:40] @ x == B[:40] @ inside, cp.sum(x) == inside.sum()]
    links = scipy.sparse.random_array((400, 1000), density=0.01, rng=random) != 0
    yield "utility", -cp.sum(cp.log(x)), [links.astype(float) @ x <= 1, x <= 1]
    mean = cp.geo_mean(x[:200], approx=False)
    yield "geometric mean", -mean, [np.abs(B[:20]) @ x <= 1, x >= 0]

    U = cp.Variable((60, 60))
    image = np.kron(random.random((4, 4)), np.ones((15, 15))) + normal(60, 60) / 5
    yield "total variation", cp.sum_squares(U - image) + cp.tv(U) / 2, []

    state, push = cp.Variable((8, 301)), cp.Variable((3, 300))
    motion = (np.eye(8) * 0.95 + normal(8, 8) / 20) @ state[:, :-1] + normal(8, 3) @ push
    rules = [state[:, 1:] == motion, state[:, 0] == 3 * normal(8), cp.norm(push, axis=0) <= 1]
    yield "control", cp.sum_squares(state) + cp.sum_squares(push), rules

    for order, count in ((3, 300), (8, 30)):
        t = cp.Variable((count + 1, order))
        blocks = [M + M.T for M in normal(count, order, order)]
        rules = [cp.diag(t[k] + t[k + 1]) >> M for k, M in enumerate(blocks)]
        yield f"matrices of order {order}", cp.sum(t), [*rules, t >= 0]

    x = cp.Variable(200)
    rules = [cp.norm(normal(40, 30) @ x[k : k + 30] - normal(40)) <= 9 for k in range(170)]
    yield "many norms", normal(200) @ x, [*rules, cp.abs(x) <= 1]

    X, covariance = cp.Variable((40, 40), PSD=True), np.cov(normal(40, 120) + normal(120) / 2)
    yield "graphical lasso", cp.trace(covariance @ X) - cp.log_det(X) + cp.sum(cp.abs(X)) / 10, []
    yield "power flow", *power_flow(random, 1000)


def power_flow(random: np.random.Generator, buses: int) -> tuple[Any, list[Any]]:
    """The second-order relaxation on a binary tree, in `|V|^2` and `V_child conj(V_parent)`."""
    lines = np.arange(buses - 1)
    child, parent = lines + 1, lines // 2
    impedance = (
        random.uniform(0.002, 0.01, len(lines)) + random.uniform(0.005, 0.03, len(lines)) * 1j
    )
    load, y = random.uniform(0.06, 0.3, len(lines)) * (1 + 0.3j) / buses, 1 / impedance.conj()
    v, w = cp.Variable(buses), cp.Variable(len(lines), complex=True)
    a, b, buses_of = v[child], v[parent], scipy.sparse.eye_array(buses, format="csc")
    power = buses_of[:, child] @ cp.multiply(y, a - w)
    power += buses_of[:, parent] @ cp.multiply(y, b - cp.conj(w))
    cones = cp.SOC(a + b, cp.vstack([2 * cp.real(w), 2 * cp.imag(w), a - b]))
    return 1000 * cp.real(power[0]), [cones, power[1:] == -load, v[0] == 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    warnings.simplefilter("ignore")
    times: list[list[float]] = [[], []]
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-7)
    solvers = gradipm_cvxpy.solve, partial(cp.Problem.solve, solver="CLARABEL", **tolerances)
    for name, objective, constraints in models(parser.parse_args().seed):
        print(f"{name:<22}", end="")
        for own, solve in zip(times, solvers, strict=True):
            problem = cp.Problem(cp.Minimize(objective), constraints)
            try:
                solve(problem)
            except cp.SolverError:
                own.append(math.nan)
                print(f"{'failed':>20}{'':>26}", end="")
                continue
            own.append(problem.solver_stats.solve_time)
            print(f"{problem.status:>20}{problem.value:>16.8g}{own[-1]:>8.3f} s", end="")
        print(flush=True)
    both = np.array(times)[:, ~np.isnan(times).any(axis=0)]
    means = (f"{geometric_mean(own, 0.1):.3f} s" for own in both)
    print("means where both answer, shifted by 0.1:", *means)


if __name__ == "__main__":
    main()

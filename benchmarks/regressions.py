"""Seeded regressions in a box or a simplex, through `Epigraph`, against SciPy."""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.optimize
import scipy.sparse
from scipy.special import expit, log_ndtr, softmax

import gradipm
from gradipm import Array
from gradipm_barriers import Epigraph

# An objective is wrong if it is further than this from SciPy's, relatively.
_ACCURACY = 1e-6
# A smaller gain by SciPy is far below that.
_PROGRESS = 1e-8

Function = Callable[[Array], Array]
# A sample's loss is a function of its scores, which run down the first axis, less a linear term.
LOSSES: dict[str, tuple[Function, Function]] = {
    "logistic": (lambda u: np.logaddexp(0, u[0]), expit),
    "softmax": (np.logaddexp.reduce, partial(softmax, axis=0)),
    "poisson": (lambda u: np.exp(u[0]), np.exp),
    "probit": (
        lambda u: -log_ndtr(u[0]),
        lambda u: -np.exp(-u * u / 2 - log_ndtr(u)) / np.sqrt(2 * np.pi),
    ),
}


def regression(seed: int) -> tuple[str, gradipm.Problem, float]:
    """Its name, the problem, and SciPy's optimum."""
    random, kind = np.random.default_rng(seed), list(LOSSES)[seed % 4]
    is_simplex, is_whole, (loss, slope) = seed // 4 % 2, seed // 8 % 2, LOSSES[kind]
    classes = int(random.integers(3, 6)) if kind == "softmax" else 1
    width, count = int(random.integers(2, 200 // classes + 1)), int(random.integers(30, 400))
    size, bound = width * classes, 10 ** random.uniform(-1, 1)
    X = random.normal(size=(count, width)) * 10 ** random.uniform(-0.5, 0.5, width)
    scores = X @ random.normal(size=(width, classes)) / np.sqrt(width)
    labels = np.zeros((count, classes))
    if kind == "softmax":
        labels[range(count), (scores + random.gumbel(size=scores.shape)).argmax(axis=1)] = 1
    elif kind == "poisson":
        labels += random.poisson(np.exp(scores))
    else:
        X *= np.sign(scores + random.normal(size=scores.shape))
    linear = -(X.T @ labels).ravel()

    def total(w: Array) -> Array:
        return np.asarray(loss((X @ w.reshape(width, classes)).T).sum() + linear @ w)

    def gradient(w: Array) -> Array:
        return np.asarray((slope((X @ w.reshape(width, classes)).T) @ X).T.ravel() + linear)

    low, high = (0, np.inf) if is_simplex else (-bound, bound)
    w, truth = np.full(size, is_simplex * bound / size), np.inf
    # SciPy may stop early on an ill-conditioned loss, so it resumes for as long as that helps.
    while total(w) < truth - _PROGRESS:
        truth = float(total(w))
        with np.errstate(all="ignore"):
            w = scipy.optimize.minimize(
                lambda w: total(w) / count,
                w,
                jac=lambda w: gradient(w) / count,
                method="SLSQP" if is_simplex else "L-BFGS-B",
                bounds=[(low, high)] * size,
                constraints=[scipy.optimize.LinearConstraint(np.ones(size), bound, bound)]
                * is_simplex,
                tol=1e-15,
                options={"maxiter": 200 if is_simplex else 10_000},
            ).x

    if is_whole:
        tops, cost = 1, np.eye(size + 1)[0]
        constraint = gradipm.Constraint(Epigraph(total, gradient, np.zeros(size)))
    else:
        tops, cost = count, np.r_[np.ones(count), linear]
        blocks = [scipy.sparse.eye(count), scipy.sparse.kron(X, np.eye(classes))]
        order = np.c_[range(count), count + np.arange(count * classes).reshape(count, -1)].ravel()
        sets = gradipm.Copies(Epigraph(loss, slope, np.zeros(classes)), count)
        constraint = gradipm.Constraint(sets, scipy.sparse.block_diag(blocks, format="csr")[order])
    problem = gradipm.Problem(
        cost,
        constraint,
        A=[[0] * tops + [1] * size] if is_simplex else None,
        b=[bound] if is_simplex else None,
        lower=[-np.inf] * tops + [low] * size,
        upper=[np.inf] * tops + [high] * size,
    )
    name = f"{kind:8} {'simplex' if is_simplex else 'box':7} {'whole' if is_whole else 'each':5}"
    return f"{name} {count:3} x {size:3}", problem, truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=100)
    arguments, tally = parser.parse_args(), Counter[str]()
    for seed in range(arguments.first, arguments.first + arguments.count):
        name, problem, truth = regression(seed)
        start, result = time.perf_counter(), gradipm.solve(problem)
        status, error = str(result.status), np.nan
        if status == "optimal":
            error = abs(result.objective - truth) / (1 + abs(truth))
        if error > _ACCURACY or status in ("infeasible", "unbounded"):
            status = "wrong"
        tally[status] += 1
        print(
            f"{seed:4} {name} {status:12} {len(result.history):3} steps "
            f"{time.perf_counter() - start:5.1f} s, error {error:.0e}"
        )
    print(dict(tally))


if __name__ == "__main__":
    main()

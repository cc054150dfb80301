"""Max-cut bounds of sparse graphs through CVXPY, as a matrix inequality and with a matrix variable.

Clarabel splits only the inequality, so its time for that stands beside both forms. The times are
the solvers' own, and then those of `problem.solve`, most of which is CVXPY's compilation.
"""

import argparse
import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

from gradipm_cvxpy import GradIPM

GRAPHS = "path", "band", "network"


def weights(graph: str, order: int, seed: int = 0) -> Any:
    """Of a path, a band of 5, or a tree with a third more edges, all between nearby vertices."""
    random, vertices = np.random.default_rng(seed), np.arange(order)
    if graph == "network":
        ends = np.append(vertices, random.choice(vertices, order // 3))
        steps = random.integers(1, 20, len(ends))
    else:
        width = 1 if graph == "path" else 5
        ends, steps = np.repeat(vertices, width), np.tile(np.arange(1, width + 1), order)
    ends, steps = ends[ends >= steps], steps[ends >= steps]
    entries = random.standard_normal(len(ends)), (ends, ends - steps)
    half = scipy.sparse.csr_array(entries, shape=(order, order))
    return half + half.T


def inequality(W: Any) -> Any:
    y = cp.Variable(W.shape[0])
    return cp.Problem(cp.Minimize(cp.sum(y)), [cp.diag(y) - W >> 0])


def variable(W: Any) -> Any:
    X, entries = cp.Variable(W.shape, symmetric=True), W.tocoo()
    cut = entries.data @ X[entries.row, entries.col]
    return cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1, X >> 0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[1000, 3000])
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-7)
    # Clarabel's default way to merge cliques does not end on the network.
    peer = {"solver": "CLARABEL", "chordal_decomposition_merge_method": "parent_child"} | tolerances
    for graph in arguments.graphs:
        for order in arguments.orders:
            for form, options in (
                (inequality, peer),
                (inequality, {"solver": GradIPM()}),
                (variable, {"solver": GradIPM()}),
            ):
                problem = form(weights(graph, order))
                began = time.perf_counter()
                problem.solve(**options)
                stats, whole = problem.solver_stats, time.perf_counter() - began
                print(
                    f"{graph:<8}{order:>6} {form.__name__:<11}{stats.solver_name:<9}",
                    f"{problem.status:<19}{problem.value:>14.8g}{stats.num_iters:>4} steps",
                    f"{stats.solve_time:>7.2f} s{whole:>7.2f} s",
                    flush=True,
                )


if __name__ == "__main__":
    main()

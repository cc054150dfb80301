"""Seeded problems of any size, on the barriers that are registered."""

import math

import numpy as np

from gradipm.problem import Constraint, Problem
from gradipm.registry import barrier
from gradipm.result import Result, StopReason


def linear_program(variables: int, seed: int) -> Problem:
    """A random bounded polytope around the origin, with three rows for each variable."""
    generator = np.random.default_rng(seed)
    G = generator.standard_normal((3 * variables, variables))
    G[-1] = -G[:-1].sum(axis=0) / math.sqrt(len(G))
    rows = Constraint(barrier("nonnegative", len(G)), G, generator.uniform(0.5, 1.5, len(G)))
    return Problem(generator.standard_normal(variables), rows)


def max_cut(variables: int, seed: int) -> Problem:
    """The semidefinite bound on the largest cut of a random weighted graph."""
    weights = np.triu(np.random.default_rng(seed).random((variables, variables)), 1)
    weights = np.where(weights > 0.5, weights, 0)
    laplacian = np.diag((weights + weights.T).sum(axis=0)) - weights - weights.T
    units = map(np.diag, np.eye(variables))
    cone = Constraint.from_matrices(barrier("logdet", variables), -laplacian / 4, units)
    return Problem(np.ones(variables), cone)


FAMILIES = {"linear program": linear_program, "max-cut": max_cut}


def unless_interrupted(result: Result) -> Result:
    """A solve turns Ctrl-C into a result; a study must still stop."""
    if result.stop_reason is StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return result

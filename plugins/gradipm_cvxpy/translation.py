"""Between CVXPY's conic form, `b - A x` in a product of cones, and gradipm's."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse

from gradipm import Array, Barrier, Constraint, Copies, InputError, Problem, Result
from gradipm_barriers import Exponential, LogDet, Nonnegative, Power, SecondOrder


def to_problem(c: Array, A: Any, b: Array, dims: Any) -> tuple[Problem, Array]:
    """The problem, and the rows that its equalities and then its constraints came from."""
    G = scipy.sparse.csr_array(-A)
    if (b == -np.inf).any():
        raise InputError("a constraint has an infinite constant, which no point satisfies")
    # An inequality with an infinite constant holds everywhere.
    start = dims.zero + dims.nonneg
    linear = dims.zero + np.flatnonzero(b[dims.zero : start] != np.inf)
    constraints = (
        [Constraint(Nonnegative(len(linear)), G[linear], b[linear])] if len(linear) else []
    )
    kept = np.concatenate([np.arange(dims.zero), linear, np.arange(start, len(b))])
    for (barrier, size), alike in groupby(_cones(dims)):
        count = len(list(alike))
        rows = slice(start, start := start + count * size)
        constraints.append(Constraint(Copies(barrier, count), G[rows], b[rows]))
    return Problem(c, constraints, A=G[: dims.zero], b=-b[: dims.zero]), kept


def _cones(dims: Any) -> Iterator[tuple[Barrier, int]]:
    yield from ((SecondOrder(size), size) for size in dims.soc)
    yield from ((LogDet(order, scaled=True), order * (order + 1) // 2) for order in dims.psd)
    yield from [(Exponential(), 3)] * dims.exp
    weights: Sequence[Sequence[float]] = [*((a, 1 - a) for a in dims.p3d), *dims.pnd]
    for alphas, alike in groupby(map(tuple, weights)):
        yield from [(Power(alphas), len(alphas) + 1)] * len(list(alike))


def dual_vector(result: Result, kept: Array, height: int) -> Array:
    duals = np.zeros(height)
    duals[kept] = np.concatenate([result.equality_duals, *result.duals])
    return duals

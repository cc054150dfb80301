"""Between CVXPY's conic form, `b - A x` in a product of cones, and gradipm's."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import attrs
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from gradipm import Array, Barrier, Constraint, Copies, InputError, Problem, Result
from gradipm_barriers import (
    Exponential,
    LogDet,
    Nonnegative,
    Power,
    RotatedSecondOrder,
    SecondOrder,
)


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


def with_quadratic(problem: Problem, P: Any) -> Problem:
    """Add `x.P x / 2` to the objective, through a last variable t with `2 t u >= |R x|^2`.

    CVXPY's own second-order form has `1 + t` and `1 - t`, which lose t's digits when it is large.
    """
    root = _root(scipy.sparse.csr_array(P))
    if not root.shape[0]:
        return problem
    # With u as large as the data, t and u are of one size for a typical least-squares objective.
    constants = [
        np.abs(v).max(initial=1)
        for v in (problem.b, *(c.h for c in problem.constraints))
        if v is not None
    ]
    u = min(max(constants), 1e8)
    G = scipy.sparse.block_array([[None, np.array([[1.0], [0.0]])], [root, None]])
    epigraph = Constraint(RotatedSecondOrder(G.shape[0]), G, u * (np.arange(G.shape[0]) == 1))
    constraints = [attrs.evolve(c, G=_widened(c.G)) for c in problem.constraints]
    return Problem(
        np.append(problem.c, u), [*constraints, epigraph], A=_widened(problem.A), b=problem.b
    )


def _widened(matrix: Any) -> Any:
    return attrs.evolve(matrix, shape=(matrix.shape[0], matrix.shape[1] + 1))


def _root(P: Any) -> Any:
    """R with `R' R = P`, as sparse as the blocks of P allow."""
    _, labels = connected_components(P, directed=False)
    is_alone = np.bincount(labels)[labels] == 1
    identity = scipy.sparse.eye_array(P.shape[0], format="csr")
    diagonal = np.flatnonzero(is_alone & (P.diagonal() > 0))
    rows = [identity[diagonal] * np.sqrt(P.diagonal()[diagonal])[:, None]]
    for label in np.unique(labels[~is_alone]):
        members = np.flatnonzero(labels == label)
        values, vectors = np.linalg.eigh(P[members][:, members].toarray())
        kept = values > len(values) * np.finfo(float).eps * values[-1]
        rows.append(
            scipy.sparse.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T) @ identity[members]
        )
    return scipy.sparse.vstack(rows)


def _cones(dims: Any) -> Iterator[tuple[Barrier, int]]:
    yield from ((SecondOrder(size), size) for size in dims.soc)
    yield from ((LogDet(order, scaled=True), order * (order + 1) // 2) for order in dims.psd)
    yield from [(Exponential(), 3)] * dims.exp
    weights: Sequence[Sequence[float]] = [*((a, 1 - a) for a in dims.p3d), *dims.pnd]
    for alphas, alike in groupby(map(tuple, weights)):
        yield from [(Power(alphas), len(alphas) + 1)] * len(list(alike))


def dual_vector(result: Result, kept: Array, height: int) -> Array:
    duals = np.zeros(height)
    duals[kept] = np.concatenate([result.equality_duals, *result.duals])[: len(kept)]
    return duals

"""Between CVXPY's conic form, `b - A x` in a product of cones, and gradipm's."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import attrs
import numpy as np
import scipy.sparse

from gradipm import (
    Array,
    Barrier,
    Constraint,
    Copies,
    DataWarning,
    InputError,
    Problem,
    Result,
    Triplets,
)
from gradipm_barriers import (
    Exponential,
    LogDet,
    Nonnegative,
    Power,
    SecondOrder,
)
from gradipm_cvxpy.membership import SetConstraint

Carriers = Sequence[tuple[SetConstraint, slice]]
"""Each set that CVXPY does not know, and the rows of the inequality that stands for it."""


def to_problem(
    c: Array, A: Any, b: Array, dims: Any, offset: float, carriers: Carriers
) -> tuple[Problem, Array]:
    """The problem without the carriers, and the rows that its equalities and cones came from."""
    G = scipy.sparse.csr_array(-A)
    if (b == -np.inf).any():
        raise InputError("a constraint has an infinite constant, which no point satisfies")
    # An inequality with an infinite constant holds everywhere.
    start = dims.zero + dims.nonneg
    is_linear = b != np.inf
    for _, rows in carriers:
        is_linear[rows] = False
    linear = dims.zero + np.flatnonzero(is_linear[dims.zero : start])
    constraints = (
        [Constraint(Nonnegative(len(linear)), G[linear], b[linear])] if len(linear) else []
    )
    kept = np.concatenate([np.arange(dims.zero), linear, np.arange(start, len(b))])
    for (barrier, size), alike in groupby(_cones(dims)):
        count = len(list(alike))
        rows = slice(start, start := start + count * size)
        constraints.append(Constraint(Copies(barrier, count), _rows_of(G, rows), b[rows]))
    return Problem(c, constraints, A=G[: dims.zero], b=-b[: dims.zero], offset=offset), kept


def _rows_of(G: Any, rows: slice) -> Triplets:
    """`G[rows]`. SciPy's slices would take longer than the solve of many small cones."""
    ends = G.indptr[rows.start : rows.stop + 1]
    own, height = slice(ends[0], ends[-1]), len(ends) - 1
    places = np.arange(height).repeat(ends[1:] - ends[:-1])
    return Triplets(places, G.indices[own], G.data[own], (height, G.shape[1]))


def with_sets(problem: Problem, A: Any, b: Array, carriers: Carriers) -> Problem:
    """Add the carried sets, after the other constraints."""
    if not carriers:
        return problem
    G = scipy.sparse.csr_array(-A)
    sets = [member.constraint(G[rows], b[rows]) for member, rows in carriers]
    return attrs.evolve(problem, constraints=[*problem.constraints, *sets])


def with_quadratic(problem: Problem, P: Any) -> Problem:
    """Add `x.P x / 2` to the objective."""
    P = scipy.sparse.csr_array((P + P.T) / 2)
    try:
        return attrs.evolve(problem, P=P)
    except InputError:
        # CVXPY lets small negative eigenvalues pass, and with `psd_wrap` any.
        return attrs.evolve(problem, P=_without_negative_curvature(P))


def _without_negative_curvature(P: Any) -> Any:
    used = np.flatnonzero(np.diff(P.indptr))
    block = P[used][:, used].toarray()
    scales = np.sqrt(np.abs(block).max(axis=1))
    values, vectors = np.linalg.eigh(block / np.outer(scales, scales))
    warnings.warn(
        f"the quadratic objective is not convex: scaled to entries of 1, it has the eigenvalue "
        f"{values[0]:.1e}. Its negative eigenvalues were taken as zero",
        DataWarning,
        stacklevel=2,
    )
    root = scales[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    spread = scipy.sparse.eye_array(P.shape[0], format="csr")[used]
    return spread.T @ scipy.sparse.csr_array(root @ root.T) @ spread


def _cones(dims: Any) -> Iterator[tuple[Barrier, int]]:
    yield from ((SecondOrder(size), size) for size in dims.soc)
    yield from ((LogDet(order, scaled=True), order * (order + 1) // 2) for order in dims.psd)
    yield from [(Exponential(), 3)] * dims.exp
    weights: Sequence[Sequence[float]] = [*((a, 1 - a) for a in dims.p3d), *dims.pnd]
    for alphas, alike in groupby(map(tuple, weights)):
        yield from [(Power(alphas), len(alphas) + 1)] * len(list(alike))


def dual_vector(result: Result, kept: Array, height: int, carriers: Carriers) -> Array:
    duals = np.zeros(height)
    count = len(result.duals) - len(carriers)
    duals[kept] = np.concatenate([result.equality_duals, *result.duals[:count]])[: len(kept)]
    for (member, rows), dual in zip(carriers, result.duals[count:], strict=True):
        duals[rows] = member.carried(dual, result)
    return duals

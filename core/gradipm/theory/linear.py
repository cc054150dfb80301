"""The paper's adaptive linear solver."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
from scipy.sparse.linalg import LinearOperator

from gradipm.abilities import RankOne
from gradipm.choices import named_backend
from gradipm.engine.vectors import norm
from gradipm.errors import InputError
from gradipm.exact import exact_vector, finite_number
from gradipm.preconditioners import Excentricity
from gradipm.protocols import Array, Backend
from gradipm.sparse import exact_matrix
from gradipm.theory.exact import step_or_update


@attrs.frozen(eq=False)
class LearnedInverse:
    """An approximate inverse. SciPy's iterative solvers take it as their M, too."""

    state: RankOne
    shape: tuple[int, int]
    dtype: Any

    def matvec(self, vector: Array) -> Array:
        return self.state.apply(vector.reshape(-1))


@attrs.frozen(eq=False)
class LinearSolution:
    """Unpacks as `x, info`, like the result of `scipy.sparse.linalg.cg`."""

    x: Array
    info: int
    """0 if the tolerance was reached, otherwise the number of iterations made."""
    preconditioner: LearnedInverse
    steps: int
    updates: int

    def __iter__(self) -> Iterator[Any]:
        return iter((self.x, self.info))

    def __getitem__(self, index: int) -> Any:
        return (self.x, self.info)[index]


def adaptive_solve(
    A: object,
    b: object,
    x0: object = None,
    *,
    rtol: object = 1e-5,
    atol: object = 0,
    maxiter: int | None = None,
    M: LearnedInverse | None = None,
    callback: Callable[[Array], object] | None = None,
    beta: float = 0.3,
    backend: Backend | None = None,
) -> LinearSolution:
    """Solve `A x = b` for a positive definite A, until `|b - A x| <= max(rtol |b|, atol)`.

    A is a dense or sparse matrix or a `LinearOperator`. Each iteration either gains the share
    `beta` of the residual or improves the preconditioner. Pass the result's `preconditioner` as M
    to go on learning with the next system.
    """
    if not 0 < beta < 0.38:
        raise InputError(f"beta must lie between 0 and 0.38, where updates help, not {beta}")
    if maxiter is not None and maxiter < 1:
        raise InputError(f"maxiter must be at least 1, not {maxiter}")
    right_side = exact_vector(
        b.ravel() if isinstance(b, np.ndarray) and b.shape[1:] == (1,) else b, "b"
    )
    size, backend = len(right_side), backend or named_backend(None)
    with backend.activate(size):
        right_side, times = backend.array(right_side), _checked_product(A, size, backend)
        x = backend.zeros(size) if x0 is None else backend.array(exact_vector(x0, "x0"))
        if len(x) != size:
            raise InputError(f"x0 has {len(x)} entries, but b has {size}")
        if M is not None and not (isinstance(M, LearnedInverse) and M.shape[0] == size):
            raise InputError(f"M must be the `preconditioner` of an earlier solve of size {size}")
        state = Excentricity.start(backend.zeros(size) + 1, backend) if M is None else M.state
        relative, absolute = (
            backend.number(finite_number(t, "rtol or atol")) for t in (rtol, atol)
        )
        wanted = max(relative * norm(right_side, backend), absolute)
        steps, updates, limit = 0, 0, maxiter or 200 * size + 10_000
        while (
            not (solved := norm(right_side - times(x), backend) <= wanted)
            and steps + updates < limit
        ):
            outcome = step_or_update(times, state, right_side, x, beta)
            x, state = outcome.x, outcome.preconditioner
            steps, updates = steps + (outcome.kind is None), updates + (outcome.kind is not None)
            if callback is not None:
                callback(x)
    learned = LearnedInverse(state, (size, size), x.dtype)
    return LinearSolution(x, 0 if solved else steps + updates, learned, steps, updates)


def _checked_product(A: object, size: int, backend: Backend) -> Callable[[Array], Array]:
    """`A v`, remembered for the last v, and refused if it shows that A is not definite."""
    matrix = A if isinstance(A, LinearOperator) else exact_matrix(A, "A")
    if matrix.shape != (size, size):
        raise InputError(f"A has shape {matrix.shape}, but b has {size} entries")
    if not isinstance(matrix, LinearOperator):
        multiply = backend.operator(matrix.on(backend)).times
    elif backend.zeros(0).dtype == np.float64:
        multiply = matrix.matvec
    else:
        raise InputError("a LinearOperator computes in float64; give A as a matrix")
    last: list[Array] = []

    def times(vector: Array) -> Array:
        if not last or last[0] is not vector:
            last[:] = vector, multiply(vector)
            if vector.any() and not vector @ last[1] > 0:
                raise InputError("A is not positive definite")
        return last[1]

    return times

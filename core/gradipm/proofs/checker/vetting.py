"""Refuses the barriers that visibly cannot carry a proof. Passing is evidence, and no more."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from flint import fmpq

from gradipm.errors import InputError
from gradipm.problem import Problem
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import NotRigorous, Undecided
from gradipm.proofs.checker.sets import ConvexSet, lower_end
from gradipm.proofs.checker.statement import Statement, rationals
from gradipm.protocols import Array

# Differences over the step resolve an asymmetry far below float64's rounding, which is 2^-53.
_BITS, _STEP, _ASYMMETRY = 640, fmpq(1, 2**160), fmpq(1, 2**100)
# The search for a general point inside goes back by this factor, at most so many times.
_RETREAT, _RETREATS = 4, 60


def vetted(problem: Problem) -> Statement:
    """The problem in exact numbers. Raises InputError for what cannot be rigorous."""
    statement, backend = Statement.of(problem), BallBackend(_BITS)
    for own in {(id(own.barrier), own.size): own for own in statement.sets}.values():
        try:
            with backend.activate(), suppress(Undecided):
                _vet(own.dual_of or own, backend)
        except NotRigorous as error:
            raise InputError(
                f"{own.place}: its barrier cannot be evaluated rigorously, since {error}. It must "
                "keep to plain arithmetic, NumPy's sqrt, log and exp, and the backend's functions"
            ) from None
    return statement


def _vet(own: ConvexSet, backend: BallBackend) -> None:
    point = np.array([lower_end(entry.value) for entry in own.interior_point(backend)])
    if len(point) != own.size:
        raise InputError(
            f"{own.place}: G has {own.size} rows, but its set has dimension {len(point)}"
        )
    if own.tests_duals:
        # Its gradient's values are seldom needed, and a large one is costly.
        own.contains(point, None, backend)
        return
    u, v, w = map(rationals, np.random.default_rng(0).uniform(-1, 1, (3, own.size)))
    size = np.abs(point).max() or fmpq(1)
    for _ in range(_RETREATS):
        size /= _RETREAT
        if (g := own.gradient(point + w * size, backend)) is not None:
            _require_symmetry(own, point + w * size, g, np.array([u, v]) * (size * _STEP), backend)
            return


def _require_symmetry(
    own: ConvexSet, point: Array, g: Array, steps: Array, backend: BallBackend
) -> None:
    """A true gradient has a symmetric Jacobian. A constant that was rounded breaks that."""
    there = [own.gradient(point + step, backend) for step in steps]
    if any(found is None for found in there):
        return
    H = (np.array(there) - g) @ backend.array(steps).T
    if abs(H[0, 1] - H[1, 0]) > (abs(H[0, 0]) + abs(H[1, 1])) * _ASYMMETRY:
        raise NotRigorous(
            "it is not exactly the gradient of any function. A constant may have been rounded in "
            "floats: write 2 * x / 3, not 2 / 3 * x"
        )

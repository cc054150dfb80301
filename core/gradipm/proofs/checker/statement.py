"""A problem in exact rationals, as a minimisation:

    minimise  x.P x / 2 + c.x + offset   with   A x = b   and   G x + h in the sets

The rows of G are those of the constraints in their order, then the lower and the upper bounds.
A fixed variable is one more equality.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import attrs
import numpy as np
from flint import fmpq

from gradipm.abilities import Repeated, offers
from gradipm.errors import InputError
from gradipm.problem import Problem
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import NotRigorous, Undecided
from gradipm.proofs.checker.sets import ConvexSet
from gradipm.protocols import Array, Barrier
from gradipm.sparse import Triplets

# For the sign of an interior point.
_FEW_BITS = 128


def rationals(values: Any) -> Array:
    """Of floats, ints and Fractions."""
    entries = np.asarray(values).tolist()
    return np.fromiter((fmpq(*own.as_integer_ratio()) for own in entries), object, len(entries))


def zeros(size: int) -> Array:
    return np.full(size, fmpq(0), dtype=object)


def times(matrix: Triplets, vector: Array) -> Array:
    sums = zeros(matrix.shape[0])
    np.add.at(sums, matrix.rows, matrix.values * vector[matrix.columns])
    return sums


@attrs.frozen(eq=False)
class Statement:
    sense: int
    """-1 if the user maximises. The objective here is the user's times this."""
    c: Array
    offset: Any
    P: Triplets
    G: Triplets
    h: Array
    A: Triplets
    b: Array
    signs: Array
    """For each row of G: 1 for `s >= 0`, -1 for `s <= 0`, and 0 if it belongs to a curved set."""
    sets: Sequence[ConvexSet]
    """The curved ones."""
    bounded: tuple[Array, Array, Array]
    """The variables with a row for their lower bound, for their upper bound, and the fixed ones."""

    @classmethod
    def of(cls, problem: Problem) -> Statement:
        width, sense = problem.variables, -1 if problem.maximize else 1
        blocks, constants, signs, sets = [], [], list[int](), []
        for index, constraint in enumerate(problem.constraints):
            G = Triplets.identity(width) if constraint.G is None else constraint.G
            place, height = problem.describe(index), G.shape[0]
            if not isinstance(G, Triplets):
                raise InputError(
                    f"{place}: a LinearOperator has no exact entries; give G as a matrix"
                )
            blocks.append(_exact(G))
            constants.append(zeros(height) if constraint.h is None else rationals(constraint.h))
            for own in _copies(constraint.barrier, len(signs), height, place):
                sign = _sign(own)
                signs += [sign] * own.size
                sets += [] if sign else [own]

        lower = np.full(width, -math.inf) if problem.lower is None else problem.lower
        upper = np.full(width, math.inf) if problem.upper is None else problem.upper
        fixed, is_free = np.flatnonzero(lower == upper), lower != upper
        below = np.flatnonzero((lower != -math.inf) & is_free)
        above = np.flatnonzero((upper != math.inf) & is_free)
        blocks += [_selection(below, width), _selection(above, width)]
        constants += [-rationals(lower[below]), -rationals(upper[above])]
        signs += [1] * len(below) + [-1] * len(above)

        A, P = (_exact(own or Triplets.empty(0, width)) for own in (problem.A, problem.P))
        halves = np.tile(P.values * fmpq(sense, 2), 2)
        return cls(
            sense,
            rationals(problem.c) * sense,
            fmpq(*problem.offset.as_integer_ratio()) * sense,
            # The symmetric part, which is all that the objective sees.
            Triplets(
                np.append(P.rows, P.columns), np.append(P.columns, P.rows), halves, (width, width)
            ),
            Triplets.stack(blocks, width),
            np.concatenate(constants),
            Triplets.stack([A, _selection(fixed, width)], width),
            np.append(rationals([] if problem.b is None else problem.b), rationals(lower[fixed])),
            np.array(signs, dtype=int),
            sets,
            (below, above, fixed),
        )


def _sign(own: ConvexSet) -> int:
    try:
        return own.sign(BallBackend(_FEW_BITS))
    except (Undecided, NotRigorous) as error:
        raise InputError(f"{own.place}: its interior point has no rigorous sign: {error}") from None


def _exact(matrix: Triplets) -> Triplets:
    return attrs.evolve(matrix, values=rationals(matrix.values))


def _selection(columns: Array, width: int) -> Triplets:
    return Triplets(
        np.arange(len(columns)), columns, zeros(len(columns)) + 1, (len(columns), width)
    )


def _copies(barrier: Barrier, start: int, height: int, place: str) -> Iterator[ConvexSet]:
    count = 1
    while offers(barrier, "pieces"):
        piece, more = cast(Repeated, barrier).pieces()
        if piece == barrier:
            break
        barrier, count = piece, count * more
    if offers(barrier, "resampled"):
        raise InputError(f"{place}: a sampled set's gradient is an estimate, which proves nothing")
    if not height or height % count:
        raise InputError(f"{place}: G has {height} rows, which its set does not")
    size = height // count
    return (ConvexSet(barrier, start + k * size, size, place) for k in range(count))

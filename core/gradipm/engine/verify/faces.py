"""Tests that a purified certificate is still in its cones, on whose boundary it may lie.

A whole copy can always be zero. Part of one can if that leads to a face of the cone. It does not
if the entry was small only because the solution is exponentially large.
"""

from __future__ import annotations

import numpy as np

from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import largest, signs_of
from gradipm.protocols import Array, Backend, Scalar

# So many dropped coordinates are also sent to infinity one by one, each at the cost of a call.
_TRIED_ALONE = 8
# A negative power of epsilon, at which even a logarithm of the distance has grown tenfold and more.
_INFINITELY_FAR = 6
# The gradient has not remained if all of it, or one entry that matters, has shrunk by so much.
_ALL_FADED, _ONE_FADED = 10, 20
# An entry's share of nu, `|g s|`: from which it matters, and up to which all dropped ones do not.
_MATTERS, _NEGLIGIBLE = 0.5, 0.01


def in_cones(sets: Sets, vector: Array, margin: Scalar, *, dual: bool) -> bool:
    """Whether the cones hold the vector, once those that can tell have moved it inwards.

    That is by `margin` times the size of their bounds or diagonals, which may be negative.
    """
    backend, tiny = sets.backend, sets.backend.epsilon**2
    moves = np.abs(vector) * margin
    if (vector * sets.interior < 0)[sets.is_inequality].any():
        return False
    for group in sets.groups:
        points = group.points(vector)
        if group.is_inequality or not can_tell(group, dual=dual) or not points.any():
            continue
        sets.budget.spend_gradient()
        if (gradient := group.at_interior(backend)) is None:
            return False
        central, is_zero = -gradient if dual else group.interior, points == 0
        sizes = np.abs(points).max(axis=1, keepdims=True)
        moved = points + group.points(moves) * (signs_of(central > 0) * (central != 0))
        # A typical point of the face, if there is such a face, and one next to the vector.
        trials = [np.where(is_zero, central * tiny, central)] * bool(is_zero.any())
        trials.append(np.where(is_zero, central * sizes * tiny, moved))
        for trial in trials:
            whole = sets.interior.copy()
            whole[group.rows] = np.where(sizes > 0, trial, central).reshape(-1)
            parts = (group.tried(s, backend) is not None for s in group.arguments(whole))
            if not (group.admits(whole, backend) if dual else all(parts)):
                return False
    return True


def can_all_tell(sets: Sets, vector: Array, *, dual: bool) -> bool:
    """Whether `in_cones` speaks for every set in which the vector is not zero."""
    used = (group for group in sets.groups if vector[group.rows].any())
    return all(can_tell(group, dual=dual) for group in used)


def can_tell(group: Group, *, dual: bool) -> bool:
    return group.is_inequality or (group.tests_duals if dual else group.is_cone)


def allows_zeros(group: Group, s: Array, is_dropped: Array, backend: Backend) -> bool:
    """Whether the rest of the gradient remains when the dropped coordinates go to infinity.

    The gradient there is a dual whose dropped entries really are zero.
    """
    if (here := group.tried(s, backend)) is None:
        return False
    far = largest(s) / backend.epsilon**_INFINITELY_FAR
    alone = [-here * (np.arange(len(s)) == k) for k in np.flatnonzero(is_dropped)[:_TRIED_ALONE]]
    directions = [v for v in (group.interior * is_dropped, s * is_dropped, *alone) if v.any()]
    there = [group.tried(s + v * (far / largest(v)), backend) for v in directions]
    if left := [np.abs(found[~is_dropped]) for found in there if found is not None]:
        sizes, matters = np.abs(here[~is_dropped]), np.abs(here * s)[~is_dropped] > _MATTERS
        return not any(
            own.max() < sizes.max() / _ALL_FADED or (own < sizes / _ONE_FADED)[matters].any()
            for own in left
        )
    # Where the set does not reach that far, the entries must be too small to matter.
    return bool(np.abs(here * s)[is_dropped].sum() < _NEGLIGIBLE)

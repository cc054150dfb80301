"""Tests that a purified certificate is still in its cones, on whose boundary it may lie.

A whole copy can always be zero. Part of one can if that leads to a face of the cone. It does not
if the entry was small only because the solution is exponentially large.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import largest, signs_of
from gradipm.engine.verify.tangents import floor_lost
from gradipm.protocols import Array, Backend, Scalar

_TRIED_ALONE = 8


def in_cones(sets: Sets, vector: Array, leeway: Scalar, *, dual: bool) -> bool:
    """Whether the cones hold the vector, once those that can tell have moved it inwards.

    That is by `leeway` times the size of their bounds or diagonals, which may be negative.
    """
    backend, faded = sets.backend, sets.backend.epsilon**2
    moves = np.abs(vector) * leeway
    if (vector * sets.interior < 0)[sets.is_inequality].any():
        return False
    for group in sets.groups:
        points = group.points(vector)
        if group.is_inequality or not _can_tell(group, dual=dual) or not points.any():
            continue
        sets.budget.spend_gradient()
        if (gradient := group.tried(group.interior, backend)) is None:
            return False
        central, is_zero = -gradient if dual else group.interior, points == 0
        sizes = np.abs(points).max(axis=1, keepdims=True)
        moved = points + group.points(moves) * (signs_of(central > 0) * (central != 0))
        # A typical point of the face, if there is such a face, and one next to the vector.
        trials = [np.where(is_zero, central * faded, central)] * bool(is_zero.any())
        trials.append(np.where(is_zero, central * sizes * faded, moved))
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
    return all(_can_tell(group, dual=dual) for group in used)


def _can_tell(group: Group, *, dual: bool) -> bool:
    return group.is_inequality or (group.tests_duals if dual else group.is_cone)


def others_allow(sets: Sets, dual: Multipliers, kept: Array, spare: Scalar) -> bool:
    """For the sets that cannot test a dual vector: whether z may do without what was dropped.

    The floors of epigraphs may fall by `spare` in all.
    """
    for group, rows, is_dropped in _partly_dropped(sets, dual.z, kept):
        if group.is_epigraph:
            spare -= floor_lost(group, sets.backend, dual.point[rows], kept[rows])
        elif not _survives(group, dual.point[rows], is_dropped, sets.backend):
            return False
    return bool(spare > 0)


def _survives(group: Group, s: Array, is_dropped: Array, backend: Backend) -> bool:
    """Whether the rest of the gradient remains when the dropped coordinates go to infinity.

    The gradient there is a dual whose dropped entries really are zero.
    """
    if (here := group.tried(s, backend)) is None:
        return False
    far = largest(s) / backend.epsilon**6
    alone = [-here * (np.arange(len(s)) == k) for k in np.flatnonzero(is_dropped)[:_TRIED_ALONE]]
    ways = [way for way in (group.interior * is_dropped, s * is_dropped, *alone) if way.any()]
    there = [group.tried(s + way * (far / largest(way)), backend) for way in ways]
    if left := [np.abs(found[~is_dropped]) for found in there if found is not None]:
        sizes, matters = np.abs(here[~is_dropped]), np.abs(here * s)[~is_dropped] > 0.5
        return not any(
            own.max() < sizes.max() / 10 or (own < sizes / 20)[matters].any() for own in left
        )
    # Where the set does not reach that far, the entries must be too small to matter.
    return bool(np.abs(here * s)[is_dropped].sum() < 0.01)


def _partly_dropped(sets: Sets, whole: Array, kept: Array) -> Iterator[tuple[Group, slice, Array]]:
    is_dropped = (kept == 0) & (whole != 0)
    is_mixed = sets.over_copies(np.logical_or, is_dropped) & sets.over_copies(
        np.logical_or, kept != 0
    )
    for group in sets.groups:
        size, copies = len(group.interior), np.flatnonzero(group.points(is_mixed)[:, 0])
        if _can_tell(group, dual=True) or not len(copies):
            continue
        sets.budget.spend_gradient()
        for copy in copies:
            rows = slice(group.start + copy * size, group.start + (copy + 1) * size)
            yield group, rows, is_dropped[rows]

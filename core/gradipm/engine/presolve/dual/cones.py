"""The dual cones of a model's sets, with one copy for all that repeat each other."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import attrs
import numpy as np

from gradipm.abilities import is_cone, offers
from gradipm.engine.data.group import Group, Member, interior_point
from gradipm.engine.data.joining import family
from gradipm.engine.data.sets import Sets
from gradipm.engine.presolve.dual.products import with_rows
from gradipm.errors import GradipmError, PluginError
from gradipm.protocols import Array, Backend, Barrier
from gradipm.sparse import Triplets


@attrs.frozen(eq=False)
class DualCones:
    sets: Sets
    sources: Array
    """For each coordinate of the model's sets, the one of these that stands for it."""
    to_dual: Triplets
    """Maps a point of these sets to a dual vector of the model's."""
    to_slack: Triplets
    """Maps a dual vector of these sets to a point of the model's."""
    has_same_barriers: bool
    """Whether each of these sets has the barrier of those that it stands for."""


def have_duals(sets: Sets) -> bool:
    """A cone must test dual vectors too, so that no verdict rests on its `dual_form`."""
    return all(
        group.is_plain
        and group.tests_duals
        and all(offers(barrier, "dual_form") for barrier in group.own_barriers)
        for group in sets.groups
    )


def dual_size(sets: Sets, first_copies: Sequence[Array]) -> int:
    return sum(
        len(np.unique(firsts)) * len(group.interior)
        for group, firsts in zip(sets.groups, first_copies, strict=True)
    )


def dual_cones(sets: Sets, first_copies: Sequence[Array]) -> DualCones:
    backend, start, width, is_same = sets.backend, 0, dual_size(sets, first_copies), True
    groups, sources, forward, backward = [], [], [], []
    for group, firsts in zip(sets.groups, first_copies, strict=True):
        (distinct, kinds), size = np.unique(firsts, return_inverse=True), len(group.interior)
        sources.append((start + kinds[:, None] * size + np.arange(size)).ravel())
        members, column = [], start
        for _, run in groupby(distinct, key=group.kinds.__getitem__):
            copies = list(run)
            own, count = group.alone(copies[0]), len(copies)
            barrier, M = _dual_form(own, backend)
            is_same &= barrier is own.barrier
            members.append(Member(barrier, count, own.place))
            forward.append(_tiled(M, count, column, width))
            backward.append(_tiled(_inverse(M, own, backend).transposed(), count, column, width))
            column += count * size
        for _, alike in groupby(members, key=lambda member: family(member.barrier)):
            groups.append(Group.of(list(alike), start, backend))
            start = groups[-1].rows.stop
    rows = np.concatenate(sources)
    to_dual, to_slack = (with_rows(Triplets.stack(own, width), rows) for own in (forward, backward))
    shared = to_dual.values / backend.array(np.bincount(rows)[rows][to_dual.rows])
    own_sets = attrs.evolve(sets, groups=tuple(groups))
    return DualCones(own_sets, rows, attrs.evolve(to_dual, values=shared), to_slack, is_same)


def _dual_form(group: Group, backend: Backend) -> tuple[Barrier, Triplets]:
    own: Any = group.barrier
    try:
        barrier, M = own.dual_form()
    except GradipmError:
        raise
    except Exception as error:
        raise group.fault(error, "dual_form") from error
    size = len(group.interior)
    is_square = isinstance(M, Triplets) and M.shape == (size, size)
    if (
        is_square
        and is_cone(barrier)
        and len(interior_point(barrier, backend, group.place)) == size
    ):
        return barrier, M.on(backend)
    raise PluginError(
        f"{group.label} must return from dual_form a cone of dimension {size}, and square Triplets "
        "of that size"
    )


def _inverse(M: Triplets, group: Group, backend: Backend) -> Triplets:
    size = M.shape[0]
    if np.array_equal(M.rows, np.arange(size)) and (M.rows == M.columns).all() and M.values.all():
        return attrs.evolve(M, values=1 / M.values)
    elimination = backend.eliminate(M)
    if len(elimination.free):
        raise PluginError(f"{group.label} returned a singular matrix from dual_form")
    axes = (backend.array(np.arange(size) == k) for k in range(size))
    rows = [Triplets.from_dense(elimination.solve_transposed(axis)[None]) for axis in axes]
    return Triplets.stack(rows, size)


def _tiled(M: Triplets, count: int, start: int, width: int) -> Triplets:
    """Copies of M along a diagonal that begins in the column `start`."""
    corners = np.arange(count)[:, None] * M.shape[0]
    rows, columns = (corners + M.rows).ravel(), (corners + M.columns + start).ravel()
    return Triplets(rows, columns, np.tile(M.values, count), (count * M.shape[0], width))

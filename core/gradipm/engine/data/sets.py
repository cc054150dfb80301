"""All the constraints' sets as one, with one slack vector and one gradient."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, cast

import attrs
import numpy as np

from gradipm.abilities import Repeated, offers, parts_of
from gradipm.engine.budget import Budget
from gradipm.engine.data.foreign import foreign_cause
from gradipm.engine.data.group import Group, Member
from gradipm.engine.data.half_line import HalfLine
from gradipm.engine.data.joining import family
from gradipm.engine.data.workers import Job, Workers, joint_gradient
from gradipm.engine.vectors import ROUNDINGS, largest
from gradipm.errors import InputError, PluginError
from gradipm.layout import Triangle, norm_weights
from gradipm.protocols import Array, Backend, Barrier, Scalar


@attrs.frozen(eq=False, slots=False)
class Sets:
    groups: tuple[Group, ...]
    backend: Backend
    budget: Budget
    gradient_only: bool
    workers: Workers | None = None
    known_noise: float | None = None
    """The gradient's error in the local norm, if that is not rounding and cannot be measured."""

    @property
    def size(self) -> int:
        return self.groups[-1].rows.stop if self.groups else 0

    @cached_property
    def nu(self) -> Scalar:
        return sum(self.backend.number(group.barrier.nu) * group.count for group in self.groups)

    def gradient(self, s: Array) -> Array | None:
        """The gradient of the sum of the barriers, or None outside. Counts as one call."""
        self.budget.spend_gradient()
        return joint_gradient(self.groups, self.backend, s)

    def gradients(self, points: Sequence[Array]) -> list[Array | None]:
        """At each point, side by side if there are workers."""
        for _ in points:
            self.budget.spend_gradient()
        if self.workers is None or len(points) == 1:
            return [self._job.function(s) for s in points]
        return self.workers.each(self._job, points)

    @cached_property
    def _job(self) -> Job:
        return Job(partial(joint_gradient, self.groups, self.backend))

    def contains(self, s: Array) -> bool:
        """Whether the gradient is not None. Counts as one call."""
        self.budget.spend_gradient()
        s.flags.writeable = False
        return all(
            group.contains(argument, self.backend)
            for group in self.groups
            for argument in group.arguments(s)
        )

    def gradient_inside(self, s: Array, what: str) -> Array:
        if (gradient := self.gradient(s)) is None:
            group = self.violated(s)
            refused = next(p for p in group.arguments(s) if group.gradient(p, self.backend) is None)
            if cause := foreign_cause(group.barrier, refused, self.backend):
                raise PluginError(f"{group.label} refused {what}. Likely: {cause}")
            raise InputError(f"{what} is not strictly inside for {group.label}")
        return gradient

    def violated(self, s: Array) -> Group:
        """The first group that refuses its part of s; of a joined one, the copy that does."""

        def refuses(group: Group) -> bool:
            return any(group.gradient(point, self.backend) is None for point in group.arguments(s))

        group = next(filter(refuses, self.groups))
        copies = map(group.alone, range(group.count if group.members else 0))
        return next(filter(refuses, copies), group)

    def admits(self, z: Array) -> bool:
        """Whether the cones that can test a dual vector accept theirs."""
        asked = [group for group in self.groups if group.tests_duals]
        # A cone may well answer through its gradient, so the question counts as a call.
        if asked:
            self.budget.spend_gradient()
        return all(group.admits(z, self.backend) for group in asked)

    @cached_property
    def has_exact_products(self) -> bool:
        offered = [offers(group.barrier, "hessian") for group in self.groups]
        return bool(offered) and all(offered) and not self.gradient_only

    @cached_property
    def is_sampled(self) -> bool:
        return any(group.is_sampled for group in self.groups)

    @cached_property
    def has_epigraph(self) -> bool:
        return any(group.is_epigraph for group in self.groups)

    def with_half_line(self) -> Sets:
        """These sets, followed by one nonnegative number."""
        line = HalfLine()
        group = Group(line, line.interior_point(self.backend), 1, self.size, "the engine")
        return attrs.evolve(self, groups=(*self.groups, group))

    def spread(self, values: Sequence[Array]) -> Array:
        """Join a vector for each group into a slack vector."""
        return np.concatenate(values) if values else self.backend.zeros(0)

    @cached_property
    def interior(self) -> Array:
        return self.spread([np.tile(group.interior, group.count) for group in self.groups])

    @cached_property
    def copy_of_row(self) -> Array:
        """For each coordinate, the number of the copy that it belongs to, over all groups."""
        sizes = self.spread([np.full(group.count, len(group.interior)) for group in self.groups])
        return np.repeat(np.arange(len(sizes)), sizes.astype(int))

    def copies_of(self, group: Group) -> slice:
        first = int(self.copy_of_row[group.start])
        return slice(first, first + group.count)

    @cached_property
    def first_rows(self) -> Array:
        return np.flatnonzero(np.diff(self.copy_of_row, prepend=-1))

    @cached_property
    def in_cone(self) -> Array:
        flags = [np.full(group.count * len(group.interior), group.is_cone) for group in self.groups]
        return self.spread(flags).astype(bool)

    @cached_property
    def is_inequality(self) -> Array:
        """The coordinates that are a cone by themselves."""
        flags = [
            np.full(group.rows.stop - group.start, group.is_inequality) for group in self.groups
        ]
        return self.spread(flags).astype(bool)

    @cached_property
    def is_diagonal(self) -> Array:
        """The coordinates of curved cones that hold the rest in, as a matrix's diagonal does."""
        flags: Array = self.in_cone & ~self.is_inequality & (self.interior != 0)
        return flags

    @cached_property
    def diagonals(self) -> tuple[Array, Array]:
        """For a matrix's entry (i, j), the coordinates (i, i) and (j, j). Otherwise its own."""
        found = np.tile(np.arange(self.size), (2, 1))
        for group in self.groups:
            starts = np.arange(group.start, group.rows.stop, len(group.interior))[:, None]
            first = 0
            for part in parts_of(group.barrier):
                if isinstance(part, Triangle):
                    diagonal = first + part.position(*[np.arange(part.order)] * 2)
                    for own, lines in zip(found, part.entries[:2], strict=True):
                        group.points(own)[:, first : first + part.size] = starts + diagonal[lines]
                first += part.size
        return found[0], found[1]

    @cached_property
    def norm_weights(self) -> Array:
        weights = [np.tile(_norm_weights(group), group.count) for group in self.groups]
        return self.spread(weights).astype(np.int8)

    def over_copies(self, reduction: np.ufunc, vector: Array) -> Array:
        """Reduce each copy's coordinates to one number, and give that to all of them."""
        if not len(vector):
            return vector
        reduced: Array = reduction.reduceat(vector, self.first_rows)[self.copy_of_row]
        return reduced


def _norm_weights(group: Group) -> Array:
    parts = parts_of(group.barrier)
    return norm_weights(parts) if parts else np.ones(len(group.interior))


def gather(
    members: Sequence[tuple[Barrier, int, str]],
    backend: Backend,
    budget: Budget,
    gradient_only: bool,
) -> tuple[Sets, list[slice]]:
    """Group (barrier, copies, place) by `family`. Also returns the rows of each member."""
    families: dict[object, dict[int, Member]] = {}
    for index, (barrier, copies, place) in enumerate(members):
        while offers(barrier, "pieces") or _still_splits(barrier, backend):
            piece, count = cast(Repeated, barrier).pieces()
            if piece == barrier:
                break
            barrier, copies = piece, copies * count
        families.setdefault(family(barrier), {})[index] = Member(barrier, copies, place)

    groups, rows, start = [], [slice(0)] * len(members), 0
    for alike in families.values():
        groups.append(group := Group.of(list(alike.values()), start, backend))
        for index, member in alike.items():
            rows[index] = slice(start, start := start + member.count * len(group.interior))
    return Sets(tuple(groups), backend, budget, gradient_only), rows


def _still_splits(barrier: Barrier, backend: Backend) -> bool:
    """Whether a subclass's own gradient is that of the `pieces` which it has inherited.

    Each piece needs its own scale factor, so this ability is too valuable to drop unasked.
    """
    if not hasattr(barrier, "pieces"):
        return False
    try:
        piece, count = barrier.pieces()
        point = backend.array(barrier.interior_point(backend))
        whole: Any = barrier.gradient(point, backend)
        parts: Any = [piece.gradient(own, backend) for own in point.reshape(count, -1)]
        error = largest(whole - np.concatenate(parts))
    except Exception:  # The pieces may not suit the new gradient at all.
        return False
    return bool(error <= largest(whole) * backend.epsilon * ROUNDINGS)

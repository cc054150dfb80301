"""Calls a barrier, and holds it to its protocol."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np

from gradipm.abilities import (
    CheapMembership,
    ConvexFunction,
    DualCone,
    is_batched,
    is_cone,
    offers,
)
from gradipm.engine.data.foreign import foreign_cause, foreign_result
from gradipm.engine.data.joining import identity, joined
from gradipm.engine.vectors import is_finite
from gradipm.errors import GradipmError, InputError, PluginError
from gradipm.protocols import Array, Backend, Barrier


def barrier_name(barrier: object) -> str:
    name = getattr(barrier, "name", None)
    return name if isinstance(name, str) else type(barrier).__name__


def _label(barrier: Barrier, place: str) -> str:
    return f"the barrier {barrier_name(barrier)} of {place}"


@attrs.frozen(eq=False)
class Member:
    """`count` copies of one set, before they have rows."""

    barrier: Barrier
    count: int
    place: str


@attrs.frozen(eq=False)
class Group:
    """`count` copies of one set, whose coordinates follow each other from `start`.

    The copies of a *joined* group differ in their parameters. Its barrier takes a point for each
    of them or none at all, so whatever concerns a single copy goes through `alone`.
    """

    barrier: Barrier
    interior: Array
    count: int
    start: int
    place: str
    """How messages refer to the (first) constraint."""
    members: Sequence[Member] = ()
    """Of a joined group, in the order of the rows. Otherwise none."""

    def __attrs_post_init__(self) -> None:
        if self.members and sum(member.count for member in self.members) != self.count:
            raise AssertionError("a joined group has a copy for each row of its barrier")

    @classmethod
    def of(cls, members: Sequence[Member], start: int, backend: Backend) -> Group:
        """For barriers of one `family`."""
        barrier, place = members[0].barrier, members[0].place
        count, is_joined = sum(member.count for member in members), _kinds(members).any()
        if is_joined:
            each = [member.barrier for member in members for _ in range(member.count)]
            barrier = joined(each, _label(barrier, place))
        interior = interior_point(barrier, backend, place)
        return cls(barrier, interior, count, start, place, tuple(members) if is_joined else ())

    @cached_property
    def kinds(self) -> Array:
        """For each copy, a number that it shares with just those of an equal barrier."""
        if not self.members:
            return np.zeros(self.count, dtype=np.intp)
        return _kinds(self.members)[self._member_of_copy]

    @property
    def own_barriers(self) -> list[Barrier]:
        """Those that take a single point."""
        return [member.barrier for member in self.members] or [self.barrier]

    @cached_property
    def _member_of_copy(self) -> Array:
        return np.repeat(np.arange(len(self.members)), [member.count for member in self.members])

    def alone(self, copy: int) -> Group:
        """One copy, with its own barrier."""
        own = self.members[self._member_of_copy[copy]] if self.members else self
        return Group(
            own.barrier, self.interior, 1, self.start + copy * len(self.interior), own.place
        )

    @cached_property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.count * len(self.interior))

    @cached_property
    def is_cone(self) -> bool:
        return is_cone(self.barrier)

    @cached_property
    def is_inequality(self) -> bool:
        return self.is_cone and len(self.interior) == 1

    @cached_property
    def is_epigraph(self) -> bool:
        return offers(self.barrier, "graph")

    @cached_property
    def is_sampled(self) -> bool:
        return offers(self.barrier, "resampled")

    @cached_property
    def is_plain(self) -> bool:
        """Whether its barrier is self-concordant, with an exact gradient."""
        return not (self.is_epigraph or self.is_sampled)

    @cached_property
    def tests_duals(self) -> bool:
        return self.is_cone and offers(self.barrier, "dual_contains")

    @cached_property
    def tests_membership(self) -> bool:
        return offers(self.barrier, "has_gradient_at")

    @cached_property
    def label(self) -> str:
        return _label(self.members[0].barrier if self.members else self.barrier, self.place)

    @cached_property
    def is_one_call(self) -> bool:
        return self.count > 1 and is_batched(self.barrier)

    def points(self, vector: Array) -> Array:
        """This group's part of a slack vector, with a row for each copy."""
        return vector[self.rows].reshape(self.count, -1)

    def arguments(self, vector: Array) -> Sequence[Array]:
        """This group's part of a slack vector, cut into what the barrier takes in one call."""
        if self.count == 1:
            return (vector[self.rows],)
        return (self.points(vector),) if self.is_one_call else list(self.points(vector))

    def fault(self, error: Exception, where: str, cause: str | None = None) -> PluginError:
        what = f"{self.label} raised {type(error).__name__} in {where}: {error}"
        return PluginError(what if cause is None else f"{what}. Likely: {cause}")

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        """The gradient for one of `arguments`, as a vector."""
        gradient = self.checked(s, backend)
        return None if gradient is None else gradient.reshape(-1)

    def contains(self, s: Array, backend: Backend) -> bool:
        if not self.tests_membership:
            return self.checked(s, backend) is not None
        self._require_all_rows(s)
        try:
            return bool(cast(CheapMembership, self.barrier).has_gradient_at(s, backend))
        except Exception as error:
            raise self.fault(error, "has_gradient_at") from error

    def admits(self, z: Array, backend: Backend) -> bool:
        """For a cone that `tests_duals`: whether its part of z is strictly inside its dual."""
        cone = cast(DualCone, self.barrier)
        try:
            return all(cone.dual_contains(part, backend) for part in self.arguments(z))
        except GradipmError:
            raise
        except Exception as error:
            raise self.fault(error, "dual_contains") from error

    def graph(
        self, points: Array, backend: Backend, *, singly: bool = False
    ) -> tuple[Array, Array, Array]:
        try:
            return cast(ConvexFunction, self.barrier).graph(points, backend, singly)
        except GradipmError:
            raise
        except Exception as error:
            raise self.fault(error, "its function or gradient") from error

    def of_rows(self, points: Array, backend: Backend) -> Array | None:
        """The gradient at a point for each copy, or None if one is outside."""
        points = points.view() if self.is_one_call else np.array(points, order="C")
        points.flags.writeable = False
        if self.is_one_call:
            return self.checked(points, backend)
        gradients = np.empty_like(points)
        for index, point in enumerate(points):
            if (gradient := self.checked(point, backend)) is None:
                return None
            gradients[index] = gradient
        return gradients

    def blame(self, s: Array) -> None:
        """For a gradient that is not finite, which only a point that is not finite excuses."""
        if is_finite(s):
            raise PluginError(
                f"{self.label} returned a gradient that is NaN or infinite; "
                "it must return None at every point that is not strictly inside its set"
            )

    def checked(self, s: Array, backend: Backend) -> Array | None:
        """The barrier's gradient, held to the protocol."""
        self._require_all_rows(s)
        try:
            gradient: Any = self.barrier.gradient(s, backend)
        except GradipmError:
            raise
        except Exception as error:
            cause = foreign_cause(self.barrier, s, backend, error)
            raise self.fault(error, "gradient", cause) from error
        if gradient is None:
            return None
        if not isinstance(gradient, np.ndarray) or gradient.shape != s.shape:
            found = f"shape {gradient.shape}" if hasattr(gradient, "shape") else repr(gradient)
            raise PluginError(
                f"{self.label} returned {found} from gradient, not an array of shape {s.shape}"
            )
        if gradient.dtype != s.dtype:
            raise PluginError(
                f"{self.label} returned a gradient of {gradient.dtype}, not of the backend's "
                "numbers; compute it with the backend's functions"
            )
        if cause := foreign_result(gradient, s, backend):
            raise PluginError(f"{self.label} returned a gradient in other numbers: {cause}")
        return gradient

    def _require_all_rows(self, s: Array) -> None:
        """Broadcasting would judge a point by another copy's set. No caller may catch this."""
        if self.members and s.shape != (self.count, len(self.interior)):
            raise AssertionError("a joined barrier takes a point for each of its copies")

    def tried(self, s: Array, backend: Backend) -> Array | None:
        """The gradient at a point that may be far outside, where any failure is a refusal."""
        try:
            gradient = self.gradient(s, backend)
        except PluginError:
            return None
        return gradient if gradient is not None and is_finite(gradient) else None

    def at_each(self, points: Array, backend: Backend) -> Array | None:
        """`tried`, for a point in each row. None if any is refused."""
        try:
            gradients = self.of_rows(points, backend)
        except PluginError:
            return None
        return gradients if gradients is not None and is_finite(gradients) else None

    def at_interior(self, backend: Backend) -> Array | None:
        """`tried` at the interior point: a row for each copy, or one vector for all."""
        if self.members:
            return self.at_each(np.tile(self.interior, (self.count, 1)), backend)
        return self.tried(self.interior, backend)

    def accepted(self, points: Array, backend: Backend) -> Iterator[tuple[int, Array]]:
        """The rows that are inside, and their gradients. A batch is accepted only whole."""
        if self.is_one_call:
            gradients = self.at_each(points, backend)
            yield from () if gradients is None else enumerate(gradients)
            return
        for index, point in enumerate(points):
            if (gradient := self.tried(point, backend)) is not None:
                yield index, gradient


def _kinds(members: Sequence[Member]) -> Array:
    known: dict[object, int] = {}
    return np.array([known.setdefault(identity(own.barrier), len(known)) for own in members])


def interior_point(barrier: Barrier, backend: Backend, place: str) -> Array:
    label = _label(barrier, place)
    if not isinstance(barrier.nu, numbers.Real) or not 0 < float(barrier.nu) < math.inf:
        raise InputError(f"{label} has nu = {barrier.nu!r}, which is not a positive number")
    try:
        point = backend.array(barrier.interior_point(backend))
    except GradipmError:
        raise
    except Exception as error:
        raise PluginError(
            f"{label} raised {type(error).__name__} in interior_point: {error}"
        ) from error
    if point.ndim != 1 or not len(point) or not is_finite(point):
        raise InputError(f"{label} has an interior point that is not a vector of finite numbers")
    return point

"""Rigorous tests on one convex set, from its barrier alone.

Two facts serve for every set. The mean of two points of the set is in it. And the gradient g at any
p gives a *cut*: `g.(s - p) <= nu` for every s in the set, and `g.s <= 0` if the set is a cone.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import attrs
import numpy as np
from flint import arb, arb_mat, fmpq

from gradipm.abilities import offers
from gradipm.errors import GradipmError
from gradipm.limits import check_time
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import Ball, NotRigorous, Undecided
from gradipm.proofs.checker.matrices import to_arb
from gradipm.protocols import Array, Barrier

# Of two. It is beyond that of any number which the readers accept.
_LARGEST_EXPONENT = 10**6


@attrs.frozen(eq=False)
class Spread:
    """The point plus this offset is in the set, and so is the point minus it."""

    offset: Array


@attrs.frozen(eq=False)
class Cuts:
    """`-z / mu` is a mean of the gradients at the point, and a step from it along each axis."""

    point: Array
    step: Any
    mu: Any


Hint: TypeAlias = Spread | Cuts | None


@attrs.frozen(eq=False)
class ConvexSet:
    """Its tests may also raise `Undecided` or `NotRigorous`."""

    barrier: Barrier
    start: int
    size: int
    place: str

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def is_cone(self) -> bool:
        return offers(self.barrier, "is_cone")

    @property
    def tests_duals(self) -> bool:
        return self.is_cone and offers(self.barrier, "dual_contains")

    @property
    def dual_of(self) -> ConvexSet | None:
        """The cone whose dual this one is, if it says so. The two then swap their tests."""
        barrier: Any = self.barrier
        return attrs.evolve(self, barrier=barrier.dual_of) if offers(barrier, "dual_of") else None

    def sign(self, backend: BallBackend) -> int:
        """1 or -1 for a half-line, and otherwise 0."""
        if not (self.is_cone and self.size == 1):
            return 0
        return 1 if self.interior_point(backend)[0] > 0 else -1

    def interior_point(self, backend: BallBackend) -> Array:
        return backend.array(self._call("interior_point", backend))

    def contains(self, s: Array, hint: Hint, backend: BallBackend) -> bool:
        """True only if s is in the closed set."""
        if other := self.dual_of:
            return other.floor(s, hint, backend) is not None
        if self.is_cone and not s.any():
            return True
        points = (s + hint.offset, s - hint.offset) if isinstance(hint, Spread) else (s,)
        if offers(self.barrier, "has_gradient_at"):
            return all(self._call("has_gradient_at", backend, point) for point in points)
        return all(self.gradient(point, backend) is not None for point in points)

    def floor(self, z: Array, hint: Hint, backend: BallBackend) -> Any:
        """A rational that is at most `z.s` all over the set, or None."""
        if other := self.dual_of:
            return fmpq(0) if other.contains(z, hint, backend) else None
        if not z.any():
            return fmpq(0)
        if isinstance(hint, Cuts):
            return self._floor_of_cuts(z, hint, backend)
        return fmpq(0) if self.tests_duals and self._call("dual_contains", backend, z) else None

    def gradient(self, s: Array, backend: BallBackend) -> Array | None:
        if (found := self._call("gradient", backend, s)) is None:
            return None
        gradient = backend.array(found)
        if gradient.shape != s.shape:
            raise NotRigorous(f"its gradient has shape {gradient.shape}, not {s.shape}")
        if not all(entry.value.is_finite() for entry in gradient):
            raise Undecided
        return gradient

    def _floor_of_cuts(self, z: Array, cuts: Cuts, backend: BallBackend) -> Any:
        points = [
            cuts.point,
            *(cuts.point + axis * cuts.step for axis in np.eye(self.size, dtype=object)),
        ]
        gradients = [self.gradient(point, backend) for point in points]
        if not cuts.mu > 0 or any(own is None for own in gradients):
            return None
        g = np.array(gradients)
        target = backend.array(-z / cuts.mu) - g[0]
        solved = arb_mat.solve(to_arb((g[1:] - g[0]).T), to_arb(target[:, None]), nonstop=True)
        shares = list(map(Ball, solved.entries()))
        weights = np.array([1 - sum(shares), *shares])
        if not (weights > 0).all():
            return None
        if self.is_cone:
            return fmpq(0)
        floors = -(g * backend.array(points)).sum(axis=1) - backend.number(self.barrier.nu)
        return lower_end((weights @ floors * cuts.mu).value)

    def _call(self, method: str, backend: BallBackend, *points: Array) -> Any:
        check_time()
        # A new backend each time, so that no barrier compares this call's balls with the last's.
        fresh = attrs.evolve(backend)
        try:
            return getattr(self.barrier, method)(*map(fresh.array, points), fresh)
        except GradipmError as error:
            raise NotRigorous(str(error)) from error
        except Exception as error:
            raise NotRigorous(f"its {method} raised {type(error).__name__}: {error}") from error


def lower_end(ball: Any) -> Any:
    """As a rational. One with an absurd exponent would fill the memory."""
    if not abs(ball) < arb(2) ** _LARGEST_EXPONENT:
        raise Undecided
    mantissa, exponent = ball.lower().man_exp()
    if exponent + mantissa.bit_length() < -_LARGEST_EXPONENT:
        return -(fmpq(2) ** -_LARGEST_EXPONENT)
    return mantissa * fmpq(2) ** int(exponent)

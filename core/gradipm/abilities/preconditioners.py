"""The optional abilities of a preconditioner."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from gradipm.protocols import Array, Factor, Learned, Preconditioner, Scalar


@runtime_checkable
class RankOne(Preconditioner[Scalar], Protocol):
    """A preconditioner that the paper's algorithms can drive, one update at a time."""

    def loosened(self, residual: Array, weight: Scalar, /) -> RankOne:
        """Type 1: with `v = W residual`, add `v v' / weight` to W."""

    def stiffened(self, product: Array, weight: Scalar, /) -> RankOne:
        """Type 2: add `product product' / weight` to the inverse of W."""


@runtime_checkable
class Rebuilt(Protocol):
    """A preconditioner that takes Hessian products of its own choice before each linear solve."""

    def rebuilt(self, hessian_times: Callable[[Array], Array | None], size: int, /) -> Learned:
        """`hessian_times` suits directions of local length near 1, and gives None if it fails."""


@runtime_checkable
class Restartable(Protocol):
    """A preconditioner that can begin again from an assembled Hessian."""

    def restarted(self, factor: Factor, /) -> Learned:
        """With `W = L L'` for this factor."""


@runtime_checkable
class Forewarned(Protocol):
    """A preconditioner that is told when a step has only multiplied the Hessian by a number.

    That happens early in a conic problem, while the whole slack shrinks by one factor.
    """

    def shrunk(self, ratio: Scalar, shrinkage: Scalar, /) -> Learned:
        """Follows `after_step(ratio)`, if that step divided the Hessian by `shrinkage^2`."""


@runtime_checkable
class Limited(Protocol):
    """A preconditioner or factor with limited memory, which can say so after a stall."""

    @property
    def limitation(self) -> str | None:
        """What it ran into and what to do about it, or None."""

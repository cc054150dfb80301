"""Random walks under the density `exp(parameter . x)` on a set, with one query a move.

Each move draws a step d from a table, and tries `+d` or `-d` in the ratio `exp(parameter . d)`.
That is Barker's rule, and it leaves only membership to be tested: a chain whose trial point is
outside stays where it is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import attrs
import numpy as np

from gradipm import Array, PluginError
from gradipm.limits import check_time

SNAPSHOTS = 4
"""The positions of each chain that a sweep keeps. More would be nearly the same points."""
# Random numbers are drawn for so many moves at a time.
_BLOCK = 64


class Body(Protocol):
    def contains(self, points: Array) -> Array:
        """For each row. It may overwrite them."""


@attrs.frozen(eq=False)
class Membership:
    """A set known only by a test of one point, or of a matrix with a point in each row."""

    test: Callable[[Array], object]
    batched: bool

    @property
    def _calling(self) -> str:
        argument = "a matrix with a point in each row" if self.batched else "one point"
        return f"with batched={self.batched} it gets {argument}"

    def contains(self, points: Array) -> Array:
        try:
            if self.batched:
                inside = np.asarray(self.test(points))
            else:
                inside = np.array([self.test(point) for point in points])
        except Exception as error:
            raise PluginError(
                f"Entropic: contains raised {type(error).__name__}: {error} ({self._calling})"
            ) from error
        if inside.shape != (len(points),) or inside.dtype != bool:
            raise PluginError(
                f"Entropic: contains must give one bool for each point, but for {len(points)} "
                f"points it gave {inside.dtype} of shape {inside.shape} ({self._calling})"
            )
        return inside


@attrs.frozen(eq=False)
class Halfspaces:
    """The polytope `A x <= b`."""

    A: Array
    b: Array

    def contains(self, points: Array) -> Array:
        inside: Array = np.asarray((points @ self.A.T < self.b).all(axis=1))
        return inside


@attrs.frozen(eq=False)
class WalkTask:
    """All that some groups of chains need, so that they can run in another process."""

    body: Body
    points: Array
    """By group, chain and coordinate."""
    parameter: Array
    table: Array
    """A step in each row."""
    moves: int
    """Between two snapshots."""
    seeds: Sequence[tuple[int, ...]]
    """One for each group, so that it walks alike alone and beside the others."""


@attrs.frozen(eq=False)
class Walked:
    snapshots: Array
    """By group, chain, snapshot and coordinate. The last is where the chains are."""
    accepted: int


def walk(task: WalkTask) -> Walked:
    from scipy.special import expit  # Slow to load, and seldom needed.

    groups, chains, dimension = task.points.shape
    generators = list(map(np.random.default_rng, task.seeds))
    points, size = task.points.reshape(-1, dimension).copy(), len(task.table)
    steps, forwards = np.vstack([task.table, -task.table]), expit(task.table @ task.parameter)
    snapshots, accepted, contains = [], 0, task.body.contains
    for _ in range(SNAPSHOTS):
        for first in range(0, task.moves, _BLOCK):
            shape = min(_BLOCK, task.moves - first), chains
            # The whole part of one number picks the row, and its fraction the sign.
            draws = np.hstack([generator.random(shape) for generator in generators]) * size
            rows = draws.astype(np.intp)
            rows += (draws - rows > forwards[rows]) * size
            for own in rows:
                check_time()
                trials = steps.take(own, axis=0)
                trials += points
                inside = contains(trials).nonzero()[0]
                # Afresh, since the test may have changed its argument.
                moved = steps.take(own.take(inside), axis=0)
                moved += points.take(inside, axis=0)
                points[inside] = moved
                accepted += len(inside)
        snapshots.append(points.copy())
    return Walked(np.stack(snapshots, axis=1).reshape(groups, chains, SNAPSHOTS, -1), accepted)

"""Hit-and-run: each step draws a point of the density on a random line through the last one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from gradipm import Array, InputError, PluginError
from gradipm.limits import check_time

SNAPSHOTS = 4
UNBOUNDED = "Entropic: the set is unbounded; intersect it with a ball or a box"
_SHRINKS = 200


class Body(Protocol):
    def contains(self, points: Array) -> Array: ...

    def jumps(
        self, line: Chords, window: float, generator: np.random.Generator
    ) -> tuple[Array, int]:
        """How far each chain moves along its line, and the number of queries that this took."""


@attrs.frozen(eq=False)
class Chords:
    points: Array
    directions: Array
    slopes: Array
    """Of the log density along each direction."""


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
        check_time()
        try:
            if self.batched:
                inside = np.asarray(self.test(points.copy()))
            else:
                inside = np.array([self.test(point) for point in points.copy()])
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

    def jumps(
        self, line: Chords, window: float, generator: np.random.Generator
    ) -> tuple[Array, int]:
        """Draw from a window placed at random, and shrink it to each draw that falls outside.

        As in slice sampling, this leaves the density unchanged without ever finding the chord.
        """
        waiting = np.arange(len(line.points))
        low = -window * generator.random(len(waiting))
        high, jumps, queries = low + window, np.zeros(len(waiting)), 0
        for _ in range(_SHRINKS):
            trials = _draw(low, high, line.slopes[waiting], generator)
            inside = self.contains(
                line.points[waiting] + trials[:, None] * line.directions[waiting]
            )
            queries += len(waiting)
            jumps[waiting[inside]] = trials[inside]
            outside = ~inside
            waiting, trials = waiting[outside], trials[outside]
            if not len(waiting):
                break
            low = np.where(trials < 0, trials, low[outside])
            high = np.where(trials < 0, high[outside], trials)
        return jumps, queries


@attrs.frozen(eq=False)
class Halfspaces:
    """The polytope `A x <= b`, whose chords are known exactly."""

    A: Array
    b: Array

    def contains(self, points: Array) -> Array:
        inside: Array = np.asarray((points @ self.A.T < self.b).all(axis=1))
        return inside

    def jumps(
        self, line: Chords, window: float, generator: np.random.Generator
    ) -> tuple[Array, int]:
        slacks = np.maximum(self.b[:, None] - self.A @ line.points.T, 1e-300)
        rates = (self.A @ line.directions.T) / slacks
        ahead, behind = rates.max(axis=0), rates.min(axis=0)
        if not (ahead.min() > 0 > behind.max()):
            raise InputError(UNBOUNDED)
        return _draw(1 / behind, 1 / ahead, line.slopes, generator), len(ahead)


def _draw(low: Array, high: Array, slopes: Array, generator: np.random.Generator) -> Array:
    """From the density `exp(slope t)` between low and high."""
    decay = np.maximum(np.abs(slopes) * (high - low), 1e-12)
    depth: Array = np.log1p(generator.random(len(low)) * np.expm1(-decay)) / decay * (high - low)
    return np.where(slopes > 0, high + depth, low - depth)


@attrs.frozen(eq=False)
class WalkTask:
    """All that one group of chains needs, so that it can run in another process."""

    body: Body
    points: Array
    parameter: Array
    shape: Array
    """A factor of the covariance: directions are `shape` times a random unit vector."""
    window: float
    steps: int
    seed: tuple[int, ...]


@attrs.frozen(eq=False)
class Walked:
    snapshots: Array
    """The chains at even intervals, the last at the end."""
    mean_jump: float
    queries: int


def walk(task: WalkTask) -> Walked:
    generator = np.random.default_rng(task.seed)
    points, snapshots, travelled, queries = task.points, [], 0.0, 0
    interval = -(-task.steps // SNAPSHOTS)
    for _ in range(SNAPSHOTS):
        for _ in range(interval):
            units = generator.standard_normal(points.shape)
            directions = (units / np.sqrt((units * units).sum(axis=1))[:, None]) @ task.shape.T
            lines = Chords(points, directions, directions @ task.parameter)
            jumps, asked = task.body.jumps(lines, task.window, generator)
            points = points + jumps[:, None] * directions
            travelled, queries = travelled + np.abs(jumps).mean(), queries + asked
        snapshots.append(points)
    return Walked(np.array(snapshots), travelled / (SNAPSHOTS * interval), queries)

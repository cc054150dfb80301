"""The state of a run, and what the loop asks of a way to step along the path."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol, runtime_checkable

import attrs

from gradipm.engine.curvature.probes import rounding_noise
from gradipm.engine.learned.path import Path, Point, Position
from gradipm.protocols import Learned, Scalar

# Until it is first measured, the noise is taken to be so many epsilons.
_FIRST_NOISE = 100
# It is measured again once theta has fallen by this factor, unless it is still below the second.
_NOISE_INTERVAL, _HARMLESS_NOISE = 300, 1e-10


@attrs.frozen(eq=False)
class Centre:
    """A point close to a path, and what has been learned on the way to it."""

    path: Path
    point: Point
    preconditioner: Learned
    work_since_factor: float = 0
    """In iterations of conjugate gradients, since the Hessian was last factored."""
    knots: tuple[Position, ...] = ()
    """For a start near the path's end: where the path came from, with this centre last."""

    @property
    def mu(self) -> Scalar:
        return self.path.mu(self.point)

    def at(self, point: Point, path: Path | None = None) -> Centre:
        return Centre(path or self.path, point, self.preconditioner, self.work_since_factor)

    def rounding_noise(self) -> Scalar:
        return rounding_noise(self.path.local_function(self.point), self.preconditioner)


@runtime_checkable
class Stepper(Protocol):
    def follow(
        self, path: Path, start: Centre, goal: Callable[[Point], Scalar], /
    ) -> Iterator[Centre]:
        """Yield centres of falling theta, until no more progress is possible.

        `goal(point)` is the theta at which the run is expected to end; going far below it only
        adds rounding error.
        """


class NoiseModel:
    """The gradient's rounding noise grows like 1 / theta, so it is measured only now and then."""

    def __init__(self, epsilon: Scalar) -> None:
        self.noise, self.theta = epsilon * _FIRST_NOISE, 1

    def at(self, point: Point) -> Scalar:
        return self.noise * self.theta / point.theta

    def refresh(self, centre: Centre) -> None:
        point = centre.point
        if point.theta <= self.theta / _NOISE_INTERVAL and self.at(point) >= _HARMLESS_NOISE:
            self.measure(centre)

    def measure(self, centre: Centre) -> None:
        self.noise, self.theta = centre.rounding_noise(), centre.point.theta

"""The verifier's tests on epigraphs, which rest on convexity alone.

For a convex f and any p in its domain, `t - f'(p).x >= f(p) - f'(p).p` all over `t >= f(x)`. So
whatever dual a schedule claims is replaced by a multiple of that plane, with its exact floor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gradipm.engine.budget import CallCounter
from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.vectors import CURVED_ROUNDING
from gradipm.engine.verify.barrier_tests import BarrierTests
from gradipm.errors import PluginError
from gradipm.protocols import Array, Backend, Scalar

# Over the size of p. A fault may show close by, or only far out.
_DISTANCES = 1e-5, 1e-4, 1e-3, 0.01, 0.04, 0.1, 0.25, 0.5, 0.8, 1.3, 2, 4, 10, 30, 100
# Likewise, of the planes that may combine to a changed z. The nearer ones lose less of the floor.
_NEARBY = 1e-4, 1e-2
# The powers of epsilon by which a user's function may err, and its rounded argument.
_VALUE_NOISE, _ARGUMENT_NOISE = 0.55, 0.8


class EpigraphTests(BarrierTests):
    def adopt(self, slack: Array, dual: Multipliers) -> None:
        """The point moves into the set, and is the slack too. z becomes the tangent plane there."""
        group, backend = self.group, self.backend
        points, duals = group.points(dual.point), group.points(dual.z)
        value, slope, is_inside = group.graph(points[:, 1:], backend, singly=True)
        if not is_inside.all():
            raise PluginError(f"{group.label} refused a point that it had accepted")
        weight = np.maximum(duals[:, 0], backend.number(0))
        points[:, 0] = np.maximum(points[:, 0], value + np.abs(value) * backend.epsilon)
        duals[:, 0], duals[:, 1:] = weight, -slope * weight[:, None]
        slack[group.rows] = dual.point[group.rows]
        self._floors: Array = weight * (value - (slope * points[:, 1:]).sum(axis=1))

    def holds(self, slack: Array) -> bool:
        return True

    def distances(self, dual: Multipliers, *, asks_cones: bool) -> Array:
        return self.backend.zeros(self.group.count)

    def floors(self, dual: Multipliers, distances: Array) -> Array:
        return self._floors

    def floor_lost(self, point: Array, z: Array, is_dropped: Array) -> Scalar:
        return _floor_lost(self.group, self.backend, point, z)

    def fault(self, points: Array, gradients: Array, samples: int) -> str | None:
        return convexity_fault(self.group, self.backend, self.counter, points)


def _floor_lost(group: Group, backend: Backend, slack: Array, z: Array) -> Scalar:
    """How far the floor falls if z replaces the slack's tangent plane.

    z must be a convex combination of planes nearby. A slope that only tends to z's does not do.
    """
    if not z[0] > 0:
        return math.inf
    from scipy.optimize import nnls  # Slow to load, and seldom needed.

    p, target = slack[1:], -z[1:] / z[0]
    axes = np.eye(len(p), dtype=np.int8) * (1 + np.abs(p))
    for distance in _NEARBY:
        points = np.vstack([p, p + axes * distance, p - axes * distance])
        value, slope, is_inside = group.graph(points, backend, singly=True)
        points, value, slope = points[is_inside], value[is_inside], slope[is_inside]
        offsets = (slope - target).T.astype(float)
        offsets /= np.maximum(np.abs(offsets).max(axis=1, keepdims=True), np.finfo(float).tiny)
        matrix = np.vstack([offsets, np.ones(len(points))])
        try:
            shares = backend.array(nnls(matrix, np.eye(len(matrix))[-1])[0])
        except RuntimeError:
            continue
        shares = shares / shares.sum()
        allowed = shares @ np.abs(slope) * backend.epsilon**CURVED_ROUNDING
        if (np.abs(shares @ slope - target) <= allowed).all():
            floors = value - (slope * points).sum(axis=1)
            return abs(floors[0] - shares @ floors) * z[0]
    return math.inf


def convexity_fault(
    group: Group, backend: Backend, counter: CallCounter, slacks: Array
) -> str | None:
    """The last slack's tangent plane must lie under the function, as must those on the way out."""
    p = slacks[-1, :, 1:]
    answer = previous = p, *group.graph(p, backend)
    for there in _trials(group, backend, counter, slacks[:, :, 1:], answer[2]):
        counter.spend()
        found = there, *group.graph(there, backend)
        if any(_dips(plane, found, backend) for plane in (answer, previous)):
            return (
                "its function dips below a tangent plane. Likely: the gradient is not that of "
                "the function; the function is not convex wherever it is finite (1 / x must give "
                "None outside x > 0); or it is computed in too few digits"
            )
        previous = found
    return None


def _dips(plane: tuple[Array, ...], found: tuple[Array, ...], backend: Backend) -> bool:
    (p, value, slope, is_known), (there, other, _, is_inside) = plane, found
    rises = slope * (there - p)
    terms = 1 + np.abs(value) + np.abs(other) + np.abs(rises).sum(axis=1)
    noise = terms * backend.epsilon**_VALUE_NOISE
    noise += np.abs(slope * p).sum(axis=1) * backend.epsilon**_ARGUMENT_NOISE
    return bool((is_known & is_inside & (other < value + rises.sum(axis=1) - noise)).any())


def _trials(
    group: Group, backend: Backend, counter: CallCounter, points: Array, slope: Array
) -> Iterator[Array]:
    yield from points[:-1]
    p = points[-1]
    size, errors = 1 + np.abs(p), p * 0
    # A wrong gradient shows best in the direction in which differences of values disagree with it.
    for axis in range(p.shape[1]):
        counter.spend()
        step = p * 0
        step[:, axis] = size[:, axis] * backend.epsilon ** (1 / 3)
        (high, _, above), (low, _, below) = (group.graph(p + step * k, backend) for k in (1, -1))
        errors[:, axis] = ((high - low) / (2 * step[:, axis]) - slope[:, axis]) * (above & below)
    directions = [errors * size, backend.array(np.random.default_rng(0).standard_normal(p.shape))]
    for direction in directions[: p.shape[1]]:
        direction = np.where(
            np.abs(direction).max(axis=1, keepdims=True) > 0, direction, backend.number(1)
        )
        direction = direction * size / np.abs(direction).max(axis=1, keepdims=True)
        yield from (p + direction * (sign * far) for sign in (1, -1) for far in _DISTANCES)

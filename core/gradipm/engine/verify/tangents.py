"""Verdicts on epigraphs, which rest on convexity alone.

For a convex f and any p in its domain, `t - f'(p).x >= f(p) - f'(p).p` all over `t >= f(x)`. So
whatever dual a schedule claims is replaced by a multiple of that plane, with its exact floor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
import scipy.optimize

from gradipm.engine.budget import Meter
from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.errors import PluginError
from gradipm.protocols import Array, Backend, Scalar

_DISTANCES = 1e-5, 1e-4, 1e-3, 0.01, 0.04, 0.1, 0.25, 0.5, 0.8, 1.3, 2, 4, 10, 30, 100


def on_tangents(sets: Sets, dual: Multipliers) -> tuple[Multipliers, Array]:
    """With each epigraph's point in its set and its z the tangent plane there; and their floors."""
    groups, backend = [group for group in sets.groups if group.is_epigraph], sets.backend
    point, z, floors = dual.point.copy(), dual.z.copy(), backend.zeros(len(sets.first_rows))
    for group in groups:
        points, duals = group.points(point), group.points(z)
        value, slope, is_inside = group.graph(points[:, 1:], backend, singly=True)
        if not is_inside.all():
            raise PluginError(f"{group.label} refused a point that it had accepted")
        weight = np.maximum(duals[:, 0], backend.number(0))
        points[:, 0] = np.maximum(points[:, 0], value + np.abs(value) * backend.epsilon)
        duals[:, 0], duals[:, 1:] = weight, -slope * weight[:, None]
        floors[sets.copies_of(group)] = weight * (value - (slope * points[:, 1:]).sum(axis=1))
    return attrs.evolve(dual, z=z, point=point), floors


def floor_lost(group: Group, backend: Backend, slack: Array, z: Array) -> Scalar:
    """How far the floor falls if z replaces the slack's tangent plane.

    z must be a convex combination of planes nearby. A slope that only tends to z's does not do.
    """
    if not z[0] > 0:
        return math.inf
    p, target = slack[1:], -z[1:] / z[0]
    axes = np.eye(len(p), dtype=np.int8) * (1 + np.abs(p))
    for distance in (1e-4, 1e-2):
        points = np.vstack([p, p + axes * distance, p - axes * distance])
        value, slope, is_inside = group.graph(points, backend, singly=True)
        points, value, slope = points[is_inside], value[is_inside], slope[is_inside]
        misses = (slope - target).T.astype(float)
        misses /= np.maximum(np.abs(misses).max(axis=1, keepdims=True), 1e-300)
        matrix = np.vstack([misses, np.ones(len(points))])
        try:
            shares = backend.array(scipy.optimize.nnls(matrix, np.eye(len(matrix))[-1])[0])
        except RuntimeError:
            continue
        shares = shares / shares.sum()
        allowed = shares @ np.abs(slope) * backend.epsilon ** (2 / 3)
        if (np.abs(shares @ slope - target) <= allowed).all():
            floors = value - (slope * points).sum(axis=1)
            return abs(floors[0] - shares @ floors) * z[0]
    return math.inf


def convexity_fault(group: Group, backend: Backend, meter: Meter, slacks: Array) -> str | None:
    """The last slack's tangent plane must lie under the function, as must those on the way out."""
    p = slacks[-1, :, 1:]
    answer = previous = p, *group.graph(p, backend)
    for there in _trials(group, backend, meter, slacks[:, :, 1:], answer[2]):
        meter.spend()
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
    noise = terms * backend.epsilon**0.55 + np.abs(slope * p).sum(axis=1) * backend.epsilon**0.8
    return bool((is_known & is_inside & (other < value + rises.sum(axis=1) - noise)).any())


def _trials(
    group: Group, backend: Backend, meter: Meter, points: Array, slope: Array
) -> Iterator[Array]:
    yield from points[:-1]
    p = points[-1]
    size, errors = 1 + np.abs(p), p * 0
    # A wrong gradient shows best in the direction in which differences of values disagree with it.
    for axis in range(p.shape[1]):
        meter.spend()
        step = p * 0
        step[:, axis] = size[:, axis] * backend.epsilon ** (1 / 3)
        (high, _, above), (low, _, below) = (group.graph(p + step * k, backend) for k in (1, -1))
        errors[:, axis] = ((high - low) / (2 * step[:, axis]) - slope[:, axis]) * (above & below)
    ways = [errors * size, backend.array(np.random.default_rng(0).standard_normal(p.shape))]
    for way in ways[: p.shape[1]]:
        way = np.where(np.abs(way).max(axis=1, keepdims=True) > 0, way, backend.number(1))
        way = way * size / np.abs(way).max(axis=1, keepdims=True)
        yield from (p + way * (sign * far) for sign in (1, -1) for far in _DISTANCES)

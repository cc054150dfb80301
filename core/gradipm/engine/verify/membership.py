"""Tests that slacks are in their sets, and that multipliers are dual feasible.

A z is dual feasible if `z.s` has a lower bound over the set, its *floor*. For a cone that is zero.
A set that cannot test z is given a point p. If `z / mu` is within a distance r < 1 of `-g(p)`, in
the local norm there, then self-concordance gives (Nesterov, Lectures on Convex Optimization, 5.3)

    z.s >= z.p - mu (nu + (r + sqrt(nu)) r / (1 - r)).
"""

from __future__ import annotations

import numpy as np

from gradipm.engine.budget import Meter
from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import ROUNDINGS, is_finite
from gradipm.protocols import Array, Backend

# The distance is measured from below, so a floor allows for at least this one.
_LEAST_DISTANCE = 0.5
_DIRECTIONS = 4
# The local length of a probe: the third derivative and rounding both spoil it little.
_PROBE_LENGTH = 0.02
_PROBE_TRIES = 12


def refused_slack(sets: Sets, slack: Array) -> Group | None:
    """The first group that does not hold its part of the slack."""
    slack = slack.view()
    slack.flags.writeable = False
    for group, meter in [(group, Meter(sets.budget)) for group in sets.groups]:
        if group.is_inequality:
            is_inside = bool((slack[group.rows] * group.interior >= 0).all())
        elif group.is_epigraph or (group.is_sampled and not group.tests_membership):
            # The first was moved into its set. The second could only answer with a new sample.
            continue
        else:
            meter.spend()
            is_inside = all(group.contains(s, sets.backend) for s in group.arguments(slack))
        if not (is_inside and is_finite(slack[group.rows])):
            return group
    return None


def dual_distances(sets: Sets, dual: Multipliers, *, asks_cones: bool = True) -> Array | Group:
    """For each copy, the r above where that is needed; or else the group that refuses z."""
    backend, distances = sets.backend, sets.backend.zeros(len(sets.first_rows))
    mu = distances + dual.mu
    for group, meter in [(group, Meter(sets.budget)) for group in sets.groups]:
        if group.is_inequality:
            is_inside = bool((dual.z[group.rows] * group.interior >= 0).all())
        elif group.tests_duals:
            meter.spend()
            is_inside = not asks_cones or group.admits(dual.z, backend)
        elif group.is_epigraph or group.is_sampled:
            # The first has a tangent plane by construction. The second earns no verdict.
            continue
        else:
            copies = sets.copies_of(group)
            found = _distances(group, dual, mu[copies], backend, meter)
            if is_inside := found is not None and bool((found < 1).all()):
                distances[copies] = found
        if not is_inside:
            return group
    return distances


def floors(sets: Sets, dual: Multipliers, distances: Array | None = None) -> Array:
    """For each copy, but for epigraphs. Without the `distances`, the best that they can be."""
    backend, found = sets.backend, sets.backend.zeros(len(sets.first_rows))
    mu, r = found + dual.mu, found + backend.number(_LEAST_DISTANCE)
    r = r if distances is None else np.maximum(distances, r)
    for group in sets.groups:
        if not (group.is_cone or group.is_epigraph):
            at, nu = sets.copies_of(group), backend.number(group.barrier.nu)
            width = (r[at] + backend.sqrt(nu)) * r[at] / (1 - r[at]) + nu
            found[at] = _dot(group.points(dual.z), group.points(dual.point)) - mu[at] * width
    return found


def _distances(
    group: Group, dual: Multipliers, mu: Array, backend: Backend, meter: Meter
) -> Array | None:
    z, points = group.points(dual.z), group.points(dual.point)
    meter.spend()
    if (gradients := group.at_each(points, backend)) is None:
        return None
    # Zero is always dual feasible.
    is_zero, nu = ~(z != 0).any(axis=1), -_dot(gradients, points)
    z, mu = np.where(is_zero[:, None], -gradients, z), np.where(is_zero, backend.number(1), mu)
    if group.is_cone:
        mu = _dot(z, points) / nu
    if not (mu > 0).all():
        return None
    offsets = z / mu[:, None] + gradients
    squares = _squared_norms(group, points, gradients, offsets, backend, meter)
    if squares is None:
        return None
    # A cone may take the nearest multiple of z.
    distances: Array = backend.sqrt(squares * nu / (squares + nu) if group.is_cone else squares)
    return distances


def _squared_norms(
    group: Group, points: Array, gradients: Array, offsets: Array, backend: Backend, meter: Meter
) -> Array | None:
    """`offset.H^-1 offset` from below, by a few conjugate gradients on differences of gradients."""
    squares, residuals, directions = backend.zeros(len(points)), offsets, offsets
    rounding = _dot(gradients, gradients) * (ROUNDINGS * backend.epsilon) ** 2
    for _ in range(min(points.shape[1] - group.is_cone, _DIRECTIONS)):
        sizes = _dot(residuals, residuals)
        if not (is_open := sizes > rounding).any():
            break
        directions = directions * is_open[:, None]
        products = _hessian_times(group, points, gradients, directions, backend, meter)
        if products is None:
            return None
        gains, curvatures = _dot(residuals, directions), _dot(products, directions)
        lengths = gains / np.where(is_open, curvatures, 1)
        squares, residuals = squares + gains * lengths, residuals - products * lengths[:, None]
        turns = _dot(residuals, products) / np.where(is_open, curvatures, 1)
        directions = residuals - directions * turns[:, None]
    return squares


def _hessian_times(
    group: Group, points: Array, gradients: Array, directions: Array, backend: Backend, meter: Meter
) -> Array | None:
    """By probes that home in on the right local length. None if they find no curvature."""
    squares, aim = _dot(directions, directions), backend.number(_PROBE_LENGTH)
    is_idle = squares == 0
    steps = aim / (backend.sqrt(squares * (squares + _dot(gradients, gradients))) + is_idle)
    # A probe that shows no rise is shorter than the gradient's rounding error, in the local norm.
    noise = np.abs(gradients).sum(axis=1) * np.abs(points).max(axis=1) + 1
    noise = np.minimum(noise * (ROUNDINGS * backend.epsilon), aim / 10)
    for _ in range(_PROBE_TRIES):
        meter.spend()
        if (there := group.at_each(points + directions * steps[:, None], backend)) is None:
            steps = steps * aim
            continue
        rises = _dot(there - gradients, directions) * steps
        lengths = backend.sqrt(np.maximum(rises, noise * noise))
        if (is_idle | ((lengths > np.minimum(noise * 100, aim / 4)) & (lengths < aim * 4))).all():
            products: Array = (there - gradients) * ~is_idle[:, None] / steps[:, None]
            return products
        steps = np.where(is_idle, steps, steps * aim / lengths)
    return None


def _dot(left: Array, right: Array) -> Array:
    products: Array = (left * right).sum(axis=-1)
    return products

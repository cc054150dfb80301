"""How far `z / mu` is from minus the gradient at a point, in the dual local norm there."""

from __future__ import annotations

import numpy as np

from gradipm.engine.budget import CallCounter
from gradipm.engine.claims import Multipliers
from gradipm.engine.data.group import Group
from gradipm.engine.vectors import ROUNDINGS, row_dots
from gradipm.protocols import Array, Backend

# Of conjugate gradients. Up to this dimension the distance is exact, and beyond it a lower bound.
_DIRECTIONS = 4
# The local length of a probe: the third derivative and rounding both spoil it little.
_PROBE_LENGTH = 0.02
# A probe counts within this factor of that length, or if shorter, at so many times the noise.
_LENGTH_FACTOR, _ABOVE_NOISE = 4, 100
# A probe that shows no rise is taken to be at least so many times too short.
_LEAST_GROWTH = 10
# Each retreat shortens a probe fiftyfold, so these cover a set of any size that rounding allows.
_PROBE_TRIES = 12


def dual_distances(
    group: Group, dual: Multipliers, mu: Array, backend: Backend, counter: CallCounter
) -> Array | None:
    z, points = group.points(dual.z), group.points(dual.point)
    counter.spend()
    if (gradients := group.at_each(points, backend)) is None:
        return None
    # Zero is always dual feasible.
    is_zero, nu = ~(z != 0).any(axis=1), -row_dots(gradients, points)
    z, mu = np.where(is_zero[:, None], -gradients, z), np.where(is_zero, backend.number(1), mu)
    if group.is_cone:
        mu = row_dots(z, points) / nu
    if not (mu > 0).all():
        return None
    offsets = z / mu[:, None] + gradients
    squares = _squared_norms(group, points, gradients, offsets, backend, counter)
    if squares is None:
        return None
    # A cone may take the nearest multiple of z.
    distances: Array = backend.sqrt(squares * nu / (squares + nu) if group.is_cone else squares)
    return distances


def _squared_norms(
    group: Group,
    points: Array,
    gradients: Array,
    offsets: Array,
    backend: Backend,
    counter: CallCounter,
) -> Array | None:
    """`offset.H^-1 offset` from below, by a few conjugate gradients on differences of gradients."""
    squares, residuals, directions = backend.zeros(len(points)), offsets, offsets
    rounding = row_dots(gradients, gradients) * (ROUNDINGS * backend.epsilon) ** 2
    for _ in range(min(points.shape[1] - group.is_cone, _DIRECTIONS)):
        sizes = row_dots(residuals, residuals)
        if not (is_open := sizes > rounding).any():
            break
        directions = directions * is_open[:, None]
        products = _hessian_times(group, points, gradients, directions, backend, counter)
        if products is None:
            return None
        gains, curvatures = row_dots(residuals, directions), row_dots(products, directions)
        lengths = gains / np.where(is_open, curvatures, 1)
        squares, residuals = squares + gains * lengths, residuals - products * lengths[:, None]
        turns = row_dots(residuals, products) / np.where(is_open, curvatures, 1)
        directions = residuals - directions * turns[:, None]
    return squares


def _hessian_times(
    group: Group,
    points: Array,
    gradients: Array,
    directions: Array,
    backend: Backend,
    counter: CallCounter,
) -> Array | None:
    """By probes that home in on the right local length. None if they find no curvature."""
    squares, aim = row_dots(directions, directions), backend.number(_PROBE_LENGTH)
    is_zero = squares == 0
    steps = aim / (backend.sqrt(squares * (squares + row_dots(gradients, gradients))) + is_zero)
    # A probe that shows no rise is shorter than the gradient's rounding error, in the local norm.
    noise = np.abs(gradients).sum(axis=1) * np.abs(points).max(axis=1) + 1
    noise = np.minimum(noise * (ROUNDINGS * backend.epsilon), aim / _LEAST_GROWTH)
    for _ in range(_PROBE_TRIES):
        counter.spend()
        if (there := group.at_each(points + directions * steps[:, None], backend)) is None:
            steps = steps * aim
            continue
        rises = row_dots(there - gradients, directions) * steps
        lengths = backend.sqrt(np.maximum(rises, noise * noise))
        shortest = np.minimum(noise * _ABOVE_NOISE, aim / _LENGTH_FACTOR)
        if (is_zero | ((lengths > shortest) & (lengths < aim * _LENGTH_FACTOR))).all():
            products: Array = (there - gradients) * ~is_zero[:, None] / steps[:, None]
            return products
        steps = np.where(is_zero, steps, steps * aim / lengths)
    return None

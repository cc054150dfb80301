"""The functions of a batch of epigraphs, and their Hessians by differences of their gradients."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch
from gradipm.protocols import Array

# Both for a difference that stays in the domain, and for a ridge that makes the Hessian definite.
_TRIES = 12
# After a difference that left the domain, the next goes the other way, so many times shorter.
_RETREAT = 8
# For a Hessian that is not yet definite. The tries then span twelve digits.
_RIDGE_GROWTH = 10
# A difference spans at least this power of epsilon of p, and is no more accurate than that.
_RESOLUTION = 0.75
# The share of the cube root of epsilon that a difference spans, in local lengths.
_LOCAL_SHARE = 10
# The rounding error of a gradient, in epsilons.
_ROUNDINGS = 4


@attrs.frozen(eq=False)
class QuadraticModel:
    inverse_hessian: Array
    """By coordinate, coordinate and set."""
    diagonal: Array
    """Of the Hessian."""


def graph(batch: ConeBatch, p: Array) -> tuple[Array, Array, Array]:
    """The values, the gradients, and whether each p is in its function's domain."""
    batch.counter.spend()
    ends = np.cumsum([group.count for group in batch.groups])[:-1]
    found = [
        group.graph(own, batch.backend)
        for group, own in zip(batch.groups, np.split(p.T, ends), strict=True)
    ]
    value, slope, is_inside = map(np.concatenate, zip(*found, strict=True))
    return value, slope.T, is_inside


def quadratic_model(
    batch: ConeBatch, p: Array, slope: Array, margin: Array, last_diagonal: Array, radius: int
) -> QuadraticModel | None:
    """At p, with a ridge that keeps a step of local length 1 within `radius` times the size of p.

    A local length of 1 is where the curvature uses up the margin above the graph.
    """
    backend, size, epsilon = batch.backend, 1 + np.abs(p), batch.backend.epsilon
    local, resolution = np.minimum(backend.sqrt(margin / last_diagonal), size), epsilon**_RESOLUTION
    # Errors here, and the ridge, act as curvature along flat directions, and bar a far solution.
    lengths = backend.sqrt(np.abs(p) * local) * backend.sqrt(epsilon)
    lengths = lengths + local * epsilon ** (1 / 3) / _LOCAL_SHARE
    lengths = (p + (lengths + np.abs(p) * resolution)) - p
    if (H := _differences(batch, p, slope, lengths)) is None:
        return None
    axes = np.arange(len(p))
    diagonal = np.abs(H[axes, axes])
    ridge = np.abs(slope / lengths) * (_ROUNDINGS * epsilon) + diagonal * resolution
    ridge += margin / (radius * size) ** 2 / len(p)
    for _ in range(_TRIES):
        H[axes, axes] = diagonal + ridge
        if len(p) == 1:
            return QuadraticModel(1 / H, diagonal + ridge)
        if (inverse := backend.definite_inverse(H.transpose(2, 0, 1))) is not None:
            return QuadraticModel(inverse.transpose(1, 2, 0), diagonal + ridge)
        ridge = ridge * _RIDGE_GROWTH
    return None


def _differences(batch: ConeBatch, p: Array, slope: Array, lengths: Array) -> Array | None:
    """The symmetric Hessians. `lengths` is changed to those that stayed in the domain."""
    H = batch.backend.zeros((len(p), *p.shape))
    for axis, length in enumerate(lengths):
        for _ in range(_TRIES):
            beside = p.copy()
            beside[axis] += length
            _, there, is_inside = graph(batch, beside)
            if is_inside.all():
                break
            length[~is_inside] /= -_RETREAT
        else:
            return None
        H[axis] = (there - slope) / length
    symmetric: Array = (H + H.transpose(1, 0, 2)) / 2
    return symmetric

"""The functions of a batch of epigraphs, and their damped quadratic models.

The Hessian comes from differences of the gradient. It says nothing of a bend further on, so
Levenberg-Marquardt damping is added: the curvature that recent steps met and their models lacked.
The damping is a matrix of secant updates, so that one sharp direction does not slow the others.

References:
    Levenberg (1944), and Marquardt (1963): damping that follows the model's error.
    Dennis, Gay and Welsch (1981): secant updates for the part that a model's Hessian lacks.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.protocols import Array, Scalar

# Both for a difference that stays in the domain, and for a ridge that makes the Hessian definite.
_TRIES = 12
# After a difference that left the domain, the next goes the other way, so many times shorter.
_RETREAT = 8
# A difference spans at least this power of epsilon of p, and is no more accurate than that.
_RESOLUTION = 0.75
# The share of the cube root of epsilon that a difference spans, in local lengths.
_LOCAL_SHARE = 10
# The rounding error of a gradient, in epsilons.
_ROUNDINGS = 4
# Where f is flat, a step of local length 1 is so many times the size of p.
_RADIUS = 300
# Marquardt's own: a full step leaves a tenth of the damping.
_DECAY = 0.9
# The error is measured so far along a step, to take in the trial that backtracking last refused.
_LOOKAHEAD = 1.25
# Along its step, new damping uses up at most so many margins. A steep wall would freeze p.
_MOST_MARGINS = 300


@attrs.frozen(eq=False)
class QuadraticModel:
    """Its matrices are by coordinate, coordinate and set."""

    hessian: Array
    damping: Array
    damped: Array
    """Their sum, with a ridge that makes it definite."""
    inverse: Array
    """Of that."""


def times(matrices: Array, v: Array) -> Array:
    """For each set."""
    products: Array = np.einsum("ijc,jc->ic", matrices, v)
    return products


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
    batch: ConeBatch, p: Array, slope: Array, margin: Array, last_diagonal: Array, damping: Array
) -> QuadraticModel | None:
    """At p. A local length of 1 is where the curvature uses up the margin above the graph."""
    backend, size, epsilon = batch.backend, 1 + np.abs(p), batch.backend.epsilon
    local = backend.sqrt(margin / np.maximum(last_diagonal, margin / size**2))
    # Errors here, and the ridge, act as curvature along flat directions, and bar a far solution.
    lengths, resolution = backend.sqrt(np.abs(p) * local * epsilon), epsilon**_RESOLUTION
    lengths = lengths + local * epsilon ** (1 / 3) / _LOCAL_SHARE
    lengths = (p + (lengths + np.abs(p) * resolution)) - p
    if (H := _differences(batch, p, slope, lengths)) is None:
        return None
    damped, axes = H + damping, np.arange(len(p))
    diagonal = np.abs(damped[axes, axes]) + margin / (_RADIUS * size) ** 2 / len(p)
    diagonal += np.abs(slope / lengths) * (_ROUNDINGS * epsilon)
    # Cancellation inside a gradient leaves errors that its size does not show. So the ridge is a
    # share of each row, up to the whole, at which the matrix is diagonally dominant.
    rows = np.abs(damped).sum(axis=1)
    for left in range(_TRIES, -1, -1):
        damped[axes, axes] = diagonal + rows * resolution ** (left / _TRIES)
        if len(p) == 1:
            return QuadraticModel(H, damping, damped, 1 / damped)
        if (inverse := backend.definite_inverse(damped.transpose(2, 0, 1))) is not None:
            return QuadraticModel(H, damping, damped, inverse.transpose(1, 2, 0))
    return None


def next_damping(
    batch: ConeBatch,
    f: QuadraticModel,
    p: Array,
    slope: Array,
    margin: Array,
    step: Array,
    length: Scalar,
) -> Array:
    """After a step from p, where the model was f, that took this share of the Newton direction."""
    step, most = step * _LOOKAHEAD, margin * _MOST_MARGINS
    _, there, is_inside = graph(batch, p + step)
    error = there - slope - times(f.hessian, step)
    missed = dot(error, step)
    error = error * (most / np.maximum(missed, most))
    # The symmetric rank-one update divides by `error.step`, which may vanish. This bounds it above.
    bound = dot(error, times(f.inverse, error)) * dot(step, times(f.damped, step))
    counts, one = is_inside & (missed > 0) & (bound > 0), batch.backend.number(1)
    weight = np.where(counts, 1 / batch.backend.sqrt(np.where(counts, bound, one)), one * 0)
    damping: Array = f.damping * (1 - length * _DECAY) + error[:, None] * (error * weight)
    return damping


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

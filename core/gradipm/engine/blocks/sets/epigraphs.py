"""Epigraphs, whose barrier is not self-concordant, as smooth inequalities.

The hull of `t >= f(x)` holds the (t, x, u) with a positive u and margin `t - u f(x / u)`. Those two
are paired with their duals as inequalities are, and f is replaced by its quadratic model at a point
p near `x / u`. The iterate's s and z move along straight lines, so they have a linearisation error:
s may leave the set, and z is not quite a tangent plane. Each Newton step aims to remove that error.

Far from the solution this is a Levenberg-Marquardt method (`quadratic_model.py`), with backtracking
in place of a second solve. A trial is judged only by the error that it adds, which vanishes with
its length, so that some step is always possible. mu waits for the error that is left (`step.py`).
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.dense_blocks import dense_entries, dense_pattern
from gradipm.engine.blocks.sets.gondzio import into_band
from gradipm.engine.blocks.sets.quadratic_model import (
    QuadraticModel,
    graph,
    next_damping,
    quadratic_model,
    times,
)
from gradipm.engine.blocks.sets.scaling import BlockPattern, RegularisedBlock, Scaling, Trial
from gradipm.protocols import Array, Scalar

# A start lies above the graph by at least this share of the value, so that rounding keeps it there.
_FIRST_MARGIN = 1 / 1000
# The linearisation error that a step may add to any set, over the mean complementarity product.
_LARGEST_ERROR = 3


@attrs.frozen(eq=False)
class Epigraphs:
    """The `BatchModel` of barriers that are a `ConvexFunction`."""

    batch: ConeBatch

    def pattern(self) -> BlockPattern:
        return dense_pattern(self.batch)

    def start(self, sizes: Array) -> Scaling | None:
        batch = self.batch
        p = batch.interior[1:-1]
        value, slope, _ = graph(batch, p)
        margin = 1 + np.abs(slope).max(axis=0) + np.abs(value) * _FIRST_MARGIN
        u = sizes / np.maximum(np.abs(value) + margin, np.abs(p).max(axis=0))
        primal, plane = np.array([margin * u, u]), TangentPlane(p, value, slope)
        undamped = batch.backend.zeros((len(p), *p.shape))
        if (f := quadratic_model(batch, p, slope, margin, p * 0 + 1, undamped)) is None:
            return None
        s, z = plane.slack(primal), plane.dual(1 / primal)
        return EpigraphScaling(batch, plane, f, primal, 1 / primal, s, z)

    def resume(self, s: Array, z: Array, probe_directions: Array | None) -> None:
        return None


@attrs.frozen(eq=False)
class TangentPlane:
    """Of f at p. A *pair* has two rows: the margin above the plane and u, or their duals."""

    p: Array
    value: Array
    slope: Array

    def slack(self, pair: Array) -> Array:
        margin, u = pair
        return np.vstack([self.value * u + margin, self.p * u, u])

    def dual(self, pair: Array) -> Array:
        last = pair[0] * (dot(self.slope, self.p) - self.value) + pair[1]
        return np.vstack([pair[0], -self.slope * pair[0], last])

    def primal_pair(self, s: Array) -> Array:
        margin = s[0] - self.value * s[-1] - dot(self.slope, s[1:-1] - self.p * s[-1])
        return np.array([margin, s[-1]])

    def dual_pair(self, z: Array) -> Array:
        return np.array([z[0], z[0] * self.value + dot(z[1:-1], self.p) + z[-1]])


@attrs.frozen(eq=False)
class EpigraphScaling:
    batch: ConeBatch
    plane: TangentPlane
    f: QuadraticModel
    primal: Array
    dual: Array
    """The model's pairs."""
    iterate_s: Array
    iterate_z: Array
    is_linearised = True
    is_narrow = False
    probe_directions = None

    @property
    def nu(self) -> Array:
        nu: Array = self.plane.value * 0 + 2
        return nu

    @property
    def s(self) -> Array:
        return self.plane.slack(self.primal)

    @property
    def z(self) -> Array:
        return self.plane.dual(self.dual)

    @property
    def g(self) -> Array:
        return self.plane.dual(-1 / self.primal)

    def times(self, v: Array) -> Array:
        plane = self.plane
        margin, u = plane.dual_pair(v) * self.primal / self.dual
        along = times(self.f.inverse, v[1:-1] + plane.slope * v[0])
        along = along * (self.primal[1] / self.dual[0])
        top = margin + plane.value * u + dot(plane.slope, along)
        return np.vstack([top, along + plane.p * u, u])

    def regularised(self, regularisation: Scalar) -> RegularisedBlock:
        plane, ratios = self.plane, self.primal / self.dual
        ray = np.vstack([plane.value, plane.p, plane.value * 0 + 1])
        W = ray[:, None] * (ray * ratios[1])
        inner = self.f.inverse * (self.primal[1] / self.dual[0])
        edge = times(inner, plane.slope)
        W[1:-1, 1:-1] += inner
        W[0, 1:-1] += edge
        W[0, 0] += ratios[0] + dot(edge, plane.slope)
        return RegularisedBlock(dense_entries(W, self.batch.backend), self.times)

    def line(self, ds: Array, dz: Array, right_side: Array) -> EpigraphLine:
        d_primal = self.plane.primal_pair(self.iterate_s + ds) - self.primal
        return EpigraphLine(self, d_primal, self.plane.dual_pair(self.iterate_z + dz) - self.dual)

    def moved(self, trial: Trial) -> EpigraphScaling | None:
        old, s, z, left = self.plane, trial.s, trial.z, 1 - trial.length
        primal = old.primal_pair(s) + (self.primal - old.primal_pair(self.iterate_s)) * left
        dual = old.dual_pair(z) + (self.dual - old.dual_pair(self.iterate_z)) * left
        if not (primal.min() > 0 and dual.min() > 0):
            return None
        # s and z each say how far p moved. The one that shrank more would overstate it.
        after, before = (own[1:-1] - old.p * own[-1] for own in (s, self.iterate_s))
        growth = np.maximum(primal[1], self.primal[1] * dual[0] / self.dual[0])
        p = old.p + (after - before * left) / growth
        value, slope, is_inside = graph(self.batch, p)
        if not is_inside.all():
            return None
        # By convexity this bounds how far f left the old plane, and the old point the new plane.
        errors = dot(p - old.p, slope - old.slope) * growth
        errors = errors * np.maximum(dual[0], self.dual[0] * primal[1] / self.primal[1])
        if not errors.max() < (primal * dual).sum() / primal.size * _LARGEST_ERROR:
            return None
        batch, margin, axes = self.batch, primal[0] / primal[1], np.arange(len(p))
        damping = next_damping(batch, self.f, old.p, old.slope, margin, p - old.p, trial.length)
        f = quadratic_model(batch, p, slope, margin, self.f.hessian[axes, axes], damping)
        plane = TangentPlane(p, value, slope)
        return None if f is None else EpigraphScaling(batch, plane, f, primal, dual, s, z)

    def evaluated(self, slack: Array) -> Array:
        return np.vstack([slack[0], self.plane.p, slack[-1]])


@attrs.frozen(eq=False)
class EpigraphLine:
    """The two inequalities of each epigraph, whose pairs change by so much over a full step."""

    scaling: EpigraphScaling
    d_primal: Array
    d_dual: Array

    @property
    def second_order(self) -> Array:
        return self.scaling.plane.dual(self.d_primal * self.d_dual / self.scaling.primal)

    @property
    def rates(self) -> Array:
        return np.append(self.d_primal / self.scaling.primal, self.d_dual / self.scaling.dual)

    def shortened(self, length: Scalar, *, stays_central: bool) -> Scalar:
        return length

    def correction(self, length: Scalar, mu: Scalar) -> Array:
        at = self.scaling
        products = (at.primal + self.d_primal * length) * (at.dual + self.d_dual * length)
        return at.plane.dual(into_band(products, mu) / at.primal)

"""Epigraphs, whose barrier is not self-concordant, as smooth inequalities.

The hull of `t >= f(x)` holds the (t, x, u) with a positive u and margin `t - u f(x / u)`. Those two
are paired with their duals as inequalities are, and f is replaced by its quadratic model at a point
p near `x / u`. The iterate's s and z move along straight lines, so they have a linearisation error:
s may leave the set, and z is not quite a tangent plane. Each Newton step aims to remove that error,
and the neighbourhood bounds it by a multiple of mu.
"""

from __future__ import annotations

import attrs
import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.dense_blocks import dense_entries, dense_pattern
from gradipm.engine.blocks.sets.gondzio import into_band
from gradipm.engine.blocks.sets.quadratic_model import QuadraticModel, graph, quadratic_model
from gradipm.engine.blocks.sets.scaling import BlockPattern, RegularisedBlock, Scaling, Trial
from gradipm.protocols import Array, Scalar

# A start lies above the graph by at least this share of the value, so that rounding keeps it there.
_FIRST_MARGIN = 1 / 1000


@attrs.frozen
class Neighbourhood:
    radius: int = 300
    """Where f is flat, a step of local length 1 is so many times the size of p."""
    mean_error: int = 20
    worst_error: int = 300
    """Limits on the linearisation error over mu: on average, and for any one set."""
    resumes: bool = True
    """Whether to start from the p at which the last path stalled."""


# For a solution that is far away; for curvature that is concentrated in a small region, which long
# steps miss for good; and for a steep rise after a flat stretch.
_WIDE = Neighbourhood()
_NARROW = Neighbourhood(mean_error=1, worst_error=1, resumes=False)
_SHORT = Neighbourhood(radius=10)
_NEIGHBOURHOODS = _WIDE, _NARROW, _SHORT, _WIDE, _SHORT, _WIDE
"""For the first path, and for the one after each stall."""


@attrs.frozen(eq=False)
class Epigraphs:
    """The `BatchModel` of barriers that are a `ConvexFunction`."""

    batch: ConeBatch
    restarts = len(_NEIGHBOURHOODS) - 1

    def pattern(self) -> BlockPattern:
        return dense_pattern(self.batch)

    def start(self, sizes: Array, restart: int, ended: Scaling | None) -> Scaling | None:
        batch, neighbourhood = self.batch, _NEIGHBOURHOODS[restart]
        p = batch.interior[1:-1]
        if neighbourhood.resumes and isinstance(ended, EpigraphScaling):
            p = ended.plane.p
        value, slope, _ = graph(batch, p)
        margin = 1 + np.abs(slope).max(axis=0) + np.abs(value) * _FIRST_MARGIN
        u = sizes / np.maximum(np.abs(value) + margin, np.abs(p).max(axis=0))
        primal, plane = np.array([margin * u, u]), TangentPlane(p, value, slope)
        f = quadratic_model(batch, p, slope, primal[0] / u, p * 0 + 1, neighbourhood.radius)
        if f is None:
            return None
        s, z = plane.slack(primal), plane.dual(1 / primal)
        return EpigraphScaling(batch, neighbourhood, plane, f, primal, 1 / primal, s, z)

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
    neighbourhood: Neighbourhood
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
        along = np.einsum("ijc,jc->ic", self.f.inverse_hessian, v[1:-1] + plane.slope * v[0])
        along = along * (self.primal[1] / self.dual[0])
        top = margin + plane.value * u + dot(plane.slope, along)
        return np.vstack([top, along + plane.p * u, u])

    def regularised(self, regularisation: Scalar) -> RegularisedBlock:
        plane, ratios = self.plane, self.primal / self.dual
        ray = np.vstack([plane.value, plane.p, plane.value * 0 + 1])
        W = ray[:, None] * (ray * ratios[1])
        inner = self.f.inverse_hessian * (self.primal[1] / self.dual[0])
        edge = np.einsum("ijc,jc->ic", inner, plane.slope)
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
        plane, limits = TangentPlane(p, value, slope), self.neighbourhood
        errors = np.abs(primal[0] - plane.primal_pair(s)[0]) * dual[0]
        errors += np.abs(dual[1] - plane.dual_pair(z)[1]) * primal[1]
        errors += np.abs(dot(z[1:-1] + slope * z[0], p - old.p)) * primal[1]
        errors += np.abs(dot(s[1:-1] - p * s[-1], slope - old.slope)) * dual[0]
        mean, worst = errors.sum() / len(errors), errors.max()
        if not (mean < limits.mean_error * trial.mu and worst < limits.worst_error * trial.mu):
            return None
        margin = primal[0] / primal[1]
        f = quadratic_model(self.batch, p, slope, margin, self.f.diagonal, limits.radius)
        return (
            None if f is None else EpigraphScaling(self.batch, limits, plane, f, primal, dual, s, z)
        )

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

"""The primal and the dual side of a proof: how each makes a solution exact, and adds a margin.

A solve's vectors are inside their sets, but miss the equations by a little. Clearing that residual
moves them, perhaps out of the sets. So the problem is solved again with each set moved inwards by a
multiple of the distance. An inequality can do without a margin, if it is *pinned* to hold exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import attrs
import numpy as np
from flint import fmpq

from gradipm.problem import Problem
from gradipm.proofs.checker.check import DualEvidence, PrimalEvidence
from gradipm.proofs.checker.sets import ConvexSet, Hint
from gradipm.proofs.checker.statement import Statement, times, zeros
from gradipm.proofs.search.clearing import cleared, floats
from gradipm.proofs.search.geometry import Geometry
from gradipm.proofs.search.hints import NoHint, hint_for_dual, hint_for_point
from gradipm.proofs.search.solves import Solution, Solves
from gradipm.protocols import Array
from gradipm.sparse import Triplets

# A solution is close to the boundary of a curved set, however large it is.
_CURVED_WEIGHT = 1e-3
# Pinning may violate further inequalities, which are then pinned too. If that has not settled after
# a few passes, the solution is too rough.
_PINNINGS = 4


@attrs.frozen(eq=False)
class ExactTry:
    evidence: Any
    """None if the exact vector is not in the sets."""
    distances: Array
    """For each row: how far its set's part of the vector was moved."""
    failure: str = ""


class Side(Protocol):
    def with_margins(self, solves: Solves, margins: Array) -> Problem:
        """The problem whose solution is about so far inside each set."""

    def cost(self, found: Solution, margins: Array) -> Any:
        """About how much these margins would worsen the bound."""

    def made_exact(self, found: Solution, margins: Array, active: Array | None) -> ExactTry:
        """From that problem's solution. To pin the inequalities, say which of them are `active`."""


@attrs.frozen(eq=False)
class PointSide:
    geometry: Geometry

    def with_margins(self, solves: Solves, margins: Array) -> Problem:
        problem, (shift, stretch) = self.geometry.statement, self._shrinking(margins)
        return solves.with_data(problem.c, (problem.h - shift) * stretch, stretch)

    def cost(self, found: Solution, margins: Array) -> Any:
        shift, stretch = self._shrinking(margins)
        return abs(found.z @ (found.s / stretch + shift - found.s))

    def made_exact(self, found: Solution, margins: Array, active: Array | None) -> ExactTry:
        problem, (shift, stretch) = self.geometry.statement, self._shrinking(margins)
        expected = found.s / stretch + shift
        pinned = np.zeros(len(expected), dtype=bool) if active is None else active
        return self._exact(problem, attrs.evolve(found, s=expected), pinned, active is not None)

    def exact_ray(self, direction: Array, found: Solution, noise: float) -> ExactTry:
        """Sets that it moves by less than this share of their terms are pinned."""
        geometry, problem = self.geometry, self.geometry.statement
        s = times(problem.G, direction)
        terms = times(attrs.evolve(problem.G, values=np.abs(problem.G.values)), np.abs(direction))
        pinned = ~geometry.in_cone | (
            floats(geometry.sizes(s)) <= noise * floats(geometry.sizes(terms))
        )
        A = Triplets.stack([problem.A, problem.P], len(direction))
        cones = [own for own in problem.sets if own.is_cone]
        homogeneous = attrs.evolve(problem, A=A, b=zeros(A.shape[0]), h=s * 0, sets=cones)
        return self._exact(homogeneous, attrs.evolve(found, x=direction, s=s), pinned, True)

    def _exact(self, problem: Statement, found: Solution, pinned: Array, pins: bool) -> ExactTry:
        geometry, G = self.geometry, problem.G
        for _ in range(_PINNINGS if pins else 1):
            matrix = Triplets.stack([problem.A, G.select(pinned[G.rows])], len(found.x))
            target = np.append(problem.b, np.where(pinned, -problem.h, zeros(1)))
            # A variable may move about as far as its nearest inequality lets it.
            loose = G.select((~pinned & geometry.is_linear)[G.rows])
            weights, slacks = 1 + np.abs(floats(found.x)), floats(found.s[loose.rows])
            np.fmin.at(weights, loose.columns, np.abs(slacks / floats(loose.values)))
            x = cleared(matrix, target, found.x, weights + np.finfo(float).tiny)
            s = times(G, x) + problem.h
            if not (is_violated := geometry.is_violated(s) & ~pinned).any():
                break
            pinned = pinned | is_violated

        def hint(own: ConvexSet) -> Hint:
            starts = [found.z[own.rows], geometry.centres[1][own.rows]] if own.dual_of else []
            return hint_for_point(own, s[own.rows], starts, geometry.balls)

        hints = _hints(problem, (times(problem.A, x) - problem.b).any(), s, hint)
        if isinstance(hints, str):
            return ExactTry(None, geometry.distances(s, found.s, found.z), hints)
        return ExactTry(PrimalEvidence(x, hints), s[:0])

    def _shrinking(self, margins: Array) -> tuple[Array, Array]:
        """The slack becomes `(s - shift) stretch`. A set that is no cone shrinks to its centre."""
        geometry = self.geometry
        if not margins.any():
            return margins, np.ones(len(margins), dtype=object)
        centre = geometry.centres[0]
        # Such a set is taken to be about as wide as its centre is large, and at least 1.
        shares = np.minimum(margins / (1 + geometry.sizes(centre)), fmpq(1, 2))
        multiples = np.where(geometry.in_cone, geometry.multiples(margins, centre), shares)
        return centre * multiples, 1 / (1 - np.where(geometry.in_cone, zeros(1), multiples))


@attrs.frozen(eq=False)
class MultiplierSide:
    geometry: Geometry
    loss: Any
    """How much the sets that are no cones may lower the bound, all together."""

    def with_margins(self, solves: Solves, margins: Array) -> Problem:
        problem = self.geometry.statement
        cost = problem.c - times(problem.G.transposed(), self._shift(margins))
        return solves.with_data(cost, problem.h, np.ones(len(problem.h)))

    def cost(self, found: Solution, margins: Array) -> Any:
        return abs(found.s @ self._shift(margins))

    def made_exact(self, found: Solution, margins: Array, active: Array | None) -> ExactTry:
        geometry, z = self.geometry, found.z + self._shift(margins)
        is_zero = np.zeros(len(z), dtype=bool) if active is None else geometry.is_linear & ~active
        return self._exact(
            geometry.statement, attrs.evolve(found, z=z), is_zero, active is not None
        )

    def exact_farkas(self, found: Solution) -> ExactTry:
        problem = self.geometry.statement
        without_objective = attrs.evolve(problem, c=problem.c * 0, P=problem.P.select(slice(0)))
        return self._exact(
            without_objective,
            attrs.evolve(found, x=found.x * 0),
            self.geometry.is_zero(found.z),
            True,
        )

    def _exact(self, problem: Statement, found: Solution, is_zero: Array, pins: bool) -> ExactTry:
        """The unknowns of `G' z + A' y - P x = c` are z, y and x."""
        geometry, width = self.geometry, len(found.x)
        negated = attrs.evolve(problem.P, values=-problem.P.values)
        matrix = Triplets.stack([problem.G, problem.A, negated], width).transposed()
        # An inequality's multiplier may move by its own size, and a curved set's by far less.
        sizes = floats(geometry.sizes(found.z))
        free = np.full(len(found.y) + width, 1 + sizes.max(initial=0))
        weights = np.where(geometry.is_linear, sizes, sizes * _CURVED_WEIGHT) + np.finfo(float).tiny
        for _ in range(_PINNINGS if pins else 1):
            near = np.concatenate([np.where(is_zero, zeros(1), found.z), found.y, found.x])
            whole = cleared(matrix, problem.c, near, np.append(weights * ~is_zero, free))
            z, y, x = np.split(whole, [len(sizes), len(sizes) + len(found.y)])
            if not (is_violated := geometry.is_violated(z)).any():
                break
            is_zero = is_zero | is_violated
        nu = sum(own.barrier.nu for own in problem.sets if not own.is_cone)

        def hint(own: ConvexSet) -> Hint:
            def starts() -> Iterator[Array]:
                yield found.s[own.rows]
                yield geometry.centres[0][own.rows]

            mu = self.loss / max(math.ceil(nu), 1)
            return hint_for_dual(own, z[own.rows], starts(), mu, geometry.balls)

        hints = _hints(problem, (times(matrix, whole) - problem.c).any(), z, hint)
        if isinstance(hints, str):
            return ExactTry(None, geometry.distances(z, found.z, found.s), hints)
        return ExactTry(DualEvidence(y, z, x if len(problem.P.rows) else x * 0, hints), z[:0])

    def _shift(self, margins: Array) -> Array:
        if not margins.any():
            return margins
        centre = self.geometry.centres[1]
        shift: Array = centre * self.geometry.multiples(margins, centre)
        return shift


def _hints(
    problem: Statement, misses_equations: object, vector: Array, hint: Callable[[ConvexSet], Hint]
) -> dict[int, Hint] | str:
    """Those that the sets need, or else what fails."""
    if misses_equations:
        return "the equations are dependent only up to rounding"
    if (vector * problem.signs < 0).any():
        return "an inequality fails"
    try:
        return {own.start: found for own in problem.sets if (found := hint(own)) is not None}
    except NoHint as error:
        return str(error)

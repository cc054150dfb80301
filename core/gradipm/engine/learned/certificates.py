"""Searches for a certificate, by following the paths of two auxiliary programs.

    feasibility:  minimise t    with  G y + h + t (e - h) in the sets,  t >= -1
    ray:          minimise the objective  with  G y along rays of the sets,  c.y >= -1

Here e is inside the sets. Both programs have an optimum, whatever the problem is like.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np

from gradipm.engine.claims import (
    Candidate,
    DualRay,
    Errors,
    Feasible,
    Iteration,
    Multipliers,
    PrimalRay,
    Witness,
)
from gradipm.engine.data.operators import Bordered
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.dual import DualEstimate, central_dual, newton_dual
from gradipm.engine.learned.path import ProximalTerm
from gradipm.engine.learned.readout import PathReadout
from gradipm.engine.learned.reduction import Program, Reduction
from gradipm.engine.learned.restarts import PathFollower
from gradipm.engine.learned.start.cold import Margins, large_interior_point, typical_size
from gradipm.engine.schedule import Listener
from gradipm.engine.vectors import CURVED_ROUNDING, largest
from gradipm.protocols import Array, Scalar

# These programs' solutions are of the size of their data, and a proof needs every digit.
_MARGINS = Margins(primal=3, dual=10)
# A t that is so many times the gap is surely positive at the optimum too.
_CLEAR_MARGIN = 10
# A certificate's residual may move its margin by this share of the tolerance.
_RESIDUAL_SHARE = 0.4
# On curved sets the residual is solved for down to this power of epsilon.
_CURVED_ACCURACY = 0.9
# A set that is no cone shows its rays only to points this far out, over the tolerance. Entries
# below the second share of the tolerance, beside such a point, have stayed bounded.
_FAR, _BOUNDED_SHARE = 100, 0.1
# The search for a ray ends at a gap of this share of the tolerance. A ray's cost can be that small.
_RAY_DEPTH = 1e-6


def contradiction(reduction: Reduction) -> DualRay:
    """The claim that the dependent equality which the others miss the most gives."""
    model = reduction.model
    residual = model.b - model.A.times(reduction.origin)
    y, row = residual * 0, np.abs(residual / model.equality_scales).argmax()
    y[row] = residual[row]
    return _completed(reduction, Multipliers(model.h * 0, y, model.sets.interior))


def _completed(reduction: Reduction, dual: Multipliers) -> DualRay:
    """The claim, with y filled in on the basis rows."""
    in_columns = reduction.model.G.transposed_times(dual.z) + reduction.model.A.transposed_times(
        dual.y
    )
    return DualRay(attrs.evolve(dual, y=dual.y + reduction.multipliers(-in_columns)))


@attrs.frozen(eq=False)
class CertificateSearch:
    readout: PathReadout
    follower: PathFollower
    listener: Listener
    tol: Scalar
    is_probing: bool

    @property
    def reduction(self) -> Reduction:
        return self.readout.reduction

    @property
    def rounding(self) -> Scalar:
        return self.reduction.model.backend.epsilon**CURVED_ROUNDING

    def feasibility(self) -> bool:
        """Seek a proof that no point is feasible. Returns whether a feasible one was found."""
        program, tries, is_feasible = self.reduction.program(), 0, False
        for centre in self._centres(_feasibility_program(program)):
            self.listener.report(_iteration("feasibility", centre))
            if not is_feasible and (found := self._point(program, centre)).scaled_error <= self.tol:
                is_feasible = self.listener.submit(Feasible(found)) <= self.tol
            # While t may be positive, a proof can still beat a point that is only nearly feasible.
            if is_feasible and centre.point.y[-1] < self.rounding:
                break
            if centre.point.y[-1] >= _CLEAR_MARGIN * centre.mu * program.sets.nu:
                self._claim_dual_rays(centre, is_first=not tries)
                tries += 1
        return is_feasible

    def ray(self) -> None:
        """Seek a direction in which the objective falls without end."""
        reduction = self.reduction
        program, model = reduction.program(), reduction.model
        if not largest(program.cost):
            return
        sets, far = program.sets, 1 if program.sets.in_cone.all() else _FAR / self.tol
        depth = min(self.tol, self.rounding) * _RAY_DEPTH
        apex = np.where(sets.in_cone, model.backend.number(0), sets.interior)
        for centre in self._centres(_ray_program(program, apex, far)):
            self.listener.report(_iteration("ray", centre))
            point = centre.point
            direction = reduction.onto_equalities(reduction.direction(point.y), model.b * 0)
            receding = self._without_bounded(point.slack[:-1] - apex)
            error = largest((model.G.times(direction) - receding) / model.slack_scales)
            if error * model.cost_scale <= -self.tol * (model.cost @ direction):
                self.listener.submit(PrimalRay(direction, receding))
            if centre.mu * (sets.nu + 1) < depth * model.cost_scale * far:
                break

    def _centres(self, program: Program) -> Iterator[Centre]:
        program.products.is_probing = self.is_probing
        return (centre for _, centre in self.follower.centres(program, lambda *_: 0, _MARGINS))

    def _point(self, program: Program, centre: Centre) -> Candidate:
        point = centre.point
        y, t, slack = point.y[:-1], point.y[-1], point.slack[:-1]
        if t < 0:
            # Between this point and the one with y = 0 and t = 1 lies one with t = 0.
            exact = program.G.times(y / (1 - t)) + program.h
            if program.sets.gradient(exact) is not None:
                y, slack = y / (1 - t), exact
        point = attrs.evolve(point, y=y, slack=slack)
        return self.readout.candidate(DualEstimate(point, slack * 0, point, 0), primal_only=True)

    def _claim_dual_rays(self, centre: Centre, *, is_first: bool) -> None:
        path, point, model = centre.path, centre.point, self.reduction.model
        scales, z = path.program.column_scales[:-1], central_dual(path, point).z[:-1]
        constants = model.h * ~model.is_idle / model.slack_scales, model.b / model.equality_scales
        size = typical_size(np.concatenate(constants))
        # The verifier adjusts linear entries itself, but curved ones must be accurate as they come.
        curved = largest((z * model.slack_scales)[~model.sets.is_inequality])
        accuracy = (curved or math.inf) * model.backend.epsilon**_CURVED_ACCURACY

        def is_small(residual: Array) -> bool:
            """Beside the margin t, for an x of ordinary size."""
            return bool(
                np.abs(residual[:-1]) @ scales * size <= _RESIDUAL_SHARE * self.tol * point.y[-1]
            )

        def is_accurate(residual: Array) -> bool:
            return is_small(residual) and bool(largest(residual[:-1] * scales) <= accuracy)

        # If the dual has an interior, one solve without the shift does what many steps would.
        is_shift_small = is_small(path.dual_residual(point))
        if is_first or is_shift_small:
            self._claim(newton_dual(_without_cost_shift(centre), is_accurate, points=1))
        if is_shift_small:
            self._claim(newton_dual(centre, is_accurate))

    def _claim(self, dual: DualEstimate | None) -> None:
        if dual is not None:
            y = self.reduction.model.b * 0
            found = Multipliers(dual.z[:-1], y, dual.source.slack[:-1], dual.mu)
            self.listener.submit(_completed(self.reduction, found))

    def _without_bounded(self, direction: Array) -> Array:
        """Outside cones, clear what stayed bounded: the rays of a paraboloid allow none of it."""
        model = self.reduction.model
        sizes = np.abs(direction / model.slack_scales)
        lengths = largest(sizes), model.backend.number(_FAR) / self.tol
        keep = model.sets.in_cone | (sizes > max(lengths) * self.tol * _BOUNDED_SHARE)
        return np.where(keep, direction, model.backend.number(0))


def _iteration(phase: str, centre: Centre) -> Iteration:
    path, point = centre.path, centre.point
    objective = path.program.cost @ point.y
    gap = path.mu(point) * path.program.sets.nu / (1 + abs(objective))
    shifts = largest(path.slack_shift) * point.theta, largest(path.dual_residual(point))
    witness = Witness(point.slack[:-1], point.barrier_gradient[:-1])
    return Iteration(phase, path.mu(point), Errors(objective, gap, *shifts), witness)


def _feasibility_program(program: Program) -> Program:
    one, zero = program.sets.backend.array([1]), program.cost * 0
    inside = large_interior_point(program, 2, zero)
    return Program(
        np.concatenate([zero, one]),
        Bordered(program.G, column=inside - program.h, row=zero, corner=one),
        np.concatenate([program.h, one]),
        program.sets.with_half_line(),
        np.concatenate([program.column_scales, one]),
        np.concatenate([program.slack_scales, one]),
        np.append(program.is_idle, False),
        one[0],
    )


def _ray_program(program: Program, apex: Array, far: Scalar) -> Program:
    unit = program.sets.backend.array([program.cost_scale])
    return Program(
        program.cost,
        Bordered(program.G, column=None, row=program.cost, corner=None),
        np.concatenate([apex, unit * far]),
        program.sets.with_half_line(),
        program.column_scales,
        np.concatenate([program.slack_scales, unit]),
        np.zeros(len(apex) + 1, dtype=bool),
        program.cost_scale,
        P=program.P,
        curvatures=program.curvatures,
    )


def _without_cost_shift(centre: Centre) -> Centre:
    old, zero = centre.point, centre.path.cost_shift * 0
    path = attrs.evolve(centre.path, cost_shift=zero, proximal=ProximalTerm(old.y, zero))
    point = path.point(old.theta, old.y, old.slack, old.barrier_gradient)
    return centre.at(point, path)

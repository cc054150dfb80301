"""The blocks schedule: follow the embedding's path, and claim whatever it comes close to."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from functools import partial

from gradipm.abilities import SparseSolver
from gradipm.engine import advice
from gradipm.engine.blocks import probed
from gradipm.engine.blocks.factored import Structure
from gradipm.engine.blocks.form import standard_form
from gradipm.engine.blocks.point import Point
from gradipm.engine.blocks.readout import Readout
from gradipm.engine.blocks.start import Trail, cold_start, warm_start
from gradipm.engine.blocks.step import advance
from gradipm.engine.blocks.system import Ordering, Shift, System
from gradipm.engine.blocks.tangent import GAITS
from gradipm.engine.claims import Iteration, near_tolerance
from gradipm.engine.schedule import WORTH_CLAIMING, Listener, Task
from gradipm.engine.vectors import have_same_numbers
from gradipm.errors import InputError
from gradipm.protocols import Scalar

# A run ends once so many steps have hardly lowered mu or, close to the tolerance, the errors.
_PATIENCE = 12
_CENTRINGS = 3


class Blocks:
    """Primal-dual steps, with the curvature of all sets probed at once and one sparse system."""

    name = "blocks"

    def run(self, task: Task, listener: Listener) -> str:
        if objection := self.objection(task):
            is_needed = task.model.sets.has_epigraph
            remedy = "no other schedule takes an epigraph" if is_needed else "use the adaptive one"
            raise InputError(f"the blocks schedule {objection}; {remedy}")
        sets = task.model.sets
        sets.gradient_inside(sets.interior, "the interior point")
        return _Search(task, listener).run()

    @staticmethod
    def objection(task: Task) -> str | None:
        if not isinstance(task.model.backend, SparseSolver):
            return "needs a backend that factors sparse matrices"
        if task.model.sets.is_sampled:
            return "needs exact gradients, not sampled ones"
        if task.model.G.inserts:
            return "needs the entries of G, which a LinearOperator does not show"
        return "cannot keep to a feasible start" if task.start is not None else None


class _Search:
    def __init__(self, task: Task, listener: Listener) -> None:
        self.tol, self.model, self.listener = task.tol, task.model, listener
        earlier = task.trail if isinstance(task.trail, Trail) else None
        self.earlier = earlier.for_model(task.model) if earlier else None
        self.form = form = standard_form(task.model, self.earlier.scales if self.earlier else None)
        self.structures = [Structure(sheet) if sheet.is_factored else None for sheet in form.sheets]
        patterns = [
            structure.pattern() if structure else probed.pattern(sheet)
            for sheet, structure in zip(form.sheets, self.structures, strict=True)
        ]
        is_native = earlier and have_same_numbers(earlier.epsilon, form.backend.epsilon)
        self.system = System(
            form, patterns, earlier.ordering if earlier and is_native else Ordering()
        )
        self.readout = Readout(form)

    def run(self) -> str:
        if (cold := cold_start(self.form, self.structures)) is None:
            return (
                "the blocks schedule could not measure a barrier's curvature at its interior "
                "point, as happens if the set holds a whole line; use the adaptive schedule"
            )
        if self.earlier and (warm := warm_start(self.earlier, cold, self.structures)):
            self._follow(warm, cold)
        reached, ended = self._follow(cold, cold)
        for gait in GAITS[1:] if self.model.sets.has_epigraph else ():
            if (cold := cold_start(self.form, self.structures, gait, ended)) is None:
                break
            least, ended = self._follow(cold, cold)
            reached = min(reached, least)
        return advice.on_digits(self.form.backend, self.tol, reached, reached, is_noisy=True)

    def _follow(self, start: Point, cold: Point) -> tuple[Scalar, Point]:
        """Returns the least error that it reached, and its last point."""
        readout, tol, model, listener = self.readout, self.tol, self.model, self.listener
        near, matrices = near_tolerance(tol, model.backend), (model.G.entries, model.A.entries)
        trail = Trail(model.backend.epsilon, *matrices, self.form.scales, self.system.ordering)
        trail = trail.with_point(cold)
        best, least, since = partial(readout.candidate, start, math.inf), math.inf, 0
        for point in self._points(start):
            errors, trail = readout.errors(point), trail.with_point(point)
            is_ending = least <= near and point.at.kappa < point.at.tau
            since = since + 1 if is_ending and errors.worst > least / 2 else 0
            if errors.worst < least:
                best, least = partial(readout.candidate, point, errors.worst), errors.worst
            if (witness := readout.witness(point)) is None or since > _PATIENCE:
                break
            listener.report(Iteration("path", point.mu, errors, witness, best, trail))
            if errors.worst <= tol:
                listener.submit(readout.candidate(point, errors.worst))
            if dual_ray := readout.dual_ray(point, tol):
                listener.submit(dual_ray)
            if primal_ray := readout.primal_ray(point, tol):
                listener.submit(primal_ray)
        if tol < least <= WORTH_CLAIMING:
            listener.submit(best())
        return least, point

    def _points(self, point: Point) -> Iterator[Point]:
        backend = self.form.backend
        mus, shift = deque([point.mu], maxlen=_PATIENCE), Shift.first(backend)
        yield point
        while point.mu > backend.epsilon**2 and (found := advance(point, self.system, shift)):
            point, shift = found
            yield point
            # While mu falls, an epigraph's p drifts, and its dual stays too far from the tangent
            # plane there for a certificate.
            for _ in range(_CENTRINGS * self.model.sets.has_epigraph):
                if self.readout.dual_ray(point, self.tol) is None:
                    break
                if (found := advance(point, self.system, shift, only_centres=True)) is None:
                    break
                point, shift = found
                yield point
            mus.append(point.mu)
            if len(mus) == _PATIENCE and mus[-1] > mus[0] * 0.7:
                return

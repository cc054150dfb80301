"""The loop: follow the embedding's path, and claim whatever it comes close to."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from functools import partial

from gradipm.abilities import offers
from gradipm.engine import advice
from gradipm.engine.blocks.iterate import Iterate
from gradipm.engine.blocks.kkt import KktMatrix, SymbolicFactor
from gradipm.engine.blocks.readout import EmbeddingReadout
from gradipm.engine.blocks.sets.models import batch_models
from gradipm.engine.blocks.standard_form import standard_form
from gradipm.engine.blocks.start import EmbeddingWarmStart, cold_start
from gradipm.engine.blocks.step import PrimalDualSteps
from gradipm.engine.claims import Iteration
from gradipm.engine.schedule import WORTH_CLAIMING, Listener, Task, has_stalled
from gradipm.engine.vectors import have_same_numbers, norm
from gradipm.errors import InputError
from gradipm.protocols import Scalar

# The steps over which mu or the residuals must fall, or the run has stalled.
_STALL_STEPS = 12
# At most so many in a row, to bring a linearised dual close enough for a claim.
_CENTRING_STEPS = 3


class BlocksSchedule:
    """Primal-dual steps, with the curvature of all sets probed at once and one sparse system."""

    name = "blocks"

    def run(self, task: Task, listener: Listener) -> str:
        sets = task.model.sets
        if objection := self.objection(task):
            remedy = (
                "no other schedule takes an epigraph"
                if sets.has_epigraph
                else "use the adaptive one"
            )
            raise InputError(f"the blocks schedule {objection}; {remedy}")
        sets.gradient_inside(sets.interior, "the interior point")
        return _BlocksRun(task, listener).run()

    @staticmethod
    def objection(task: Task) -> str | None:
        if not offers(task.model.backend, "sparse_system"):
            return "needs a backend that factors sparse matrices"
        if task.model.sets.is_sampled:
            return "needs exact gradients, not sampled ones"
        if task.model.G.inserts:
            return "needs the entries of G, which a LinearOperator does not show"
        return "cannot keep to a feasible start" if task.start is not None else None


class _BlocksRun:
    def __init__(self, task: Task, listener: Listener) -> None:
        self.tol, self.listener, self.models = task.tol, listener, batch_models(task.model.sets)
        earlier, symbolic = None, SymbolicFactor()
        if isinstance(kept := task.warm_start, EmbeddingWarmStart):
            earlier = kept.for_model(task.model)
            # The ordering also serves matrices with other values.
            if have_same_numbers(kept.epsilon, task.model.backend.epsilon):
                symbolic = kept.symbolic
        batches = [model.batch for model in self.models]
        self.form = standard_form(task.model, batches, earlier.scales if earlier else None)
        patterns = [model.pattern() for model in self.models]
        self.kkt = KktMatrix(self.form, patterns, symbolic)
        self.earlier, self.readout = earlier, EmbeddingReadout(self.form)

    def run(self) -> str:
        """Returns only if no claim settled the problem."""
        if (cold := cold_start(self.form, self.models)) is None:
            return (
                "the blocks schedule could not measure a barrier's curvature at its interior "
                "point, as happens if the set holds a whole line; use the adaptive schedule"
            )
        if self.earlier and (warm := self.earlier.start(cold, self.models)):
            self._follow(warm, cold)
        reached = self._follow(cold, cold)
        return advice.on_digits(self.form.backend, self.tol, reached, reached, is_noisy=True)

    def _follow(self, start: Iterate, cold: Iterate) -> Scalar:
        """Reports and tests each iterate. Returns the least error."""
        readout, tol, model, listener = self.readout, self.tol, self.form.model, self.listener
        warm_start = EmbeddingWarmStart(
            model.backend.epsilon,
            model.G.entries,
            model.A.entries,
            self.form.scales,
            self.kkt.symbolic,
        ).with_iterate(cold)
        best, least = partial(readout.candidate, start, math.inf), math.inf
        for iterate in self._iterates(start):
            errors, warm_start = readout.errors(iterate), warm_start.with_iterate(iterate)
            if errors.worst < least:
                best, least = partial(readout.candidate, iterate, errors.worst), errors.worst
            if (witness := readout.witness(iterate)) is None:
                break
            listener.report(Iteration("path", iterate.mu, errors, witness, best, warm_start))
            # The stopping test. A claim that the verifier accepts ends the run.
            if errors.worst <= tol:
                listener.submit(readout.candidate(iterate, errors.worst))
            if dual_ray := readout.dual_ray(iterate, tol):
                listener.submit(dual_ray)
            if primal_ray := readout.primal_ray(iterate, tol):
                listener.submit(primal_ray)
        if tol < least <= WORTH_CLAIMING:
            listener.submit(best())
        return least

    def _iterates(self, iterate: Iterate) -> Iterator[Iterate]:
        """From the start, until the run stalls.

        mu and the residuals fall together, except that a linearised set's error can raise mu.
        """
        steps, backend = PrimalDualSteps(self.kkt), self.form.backend
        mus, residuals = (deque[Scalar](maxlen=_STALL_STEPS) for _ in range(2))
        yield iterate
        while iterate.mu > backend.epsilon**2:
            mus.append(iterate.mu)
            residuals.append(norm(iterate.residuals, backend))
            if has_stalled(mus) and has_stalled(residuals):
                return
            if (moved := steps.step(iterate)) is None:
                return
            yield (iterate := moved)
            for _ in range(_CENTRING_STEPS):
                if not self._is_claim_inexact(iterate):
                    break
                if (moved := steps.step(iterate, only_centres=True)) is None:
                    break
                yield (iterate := moved)

    def _is_claim_inexact(self, iterate: Iterate) -> bool:
        """Whether a claim was just refused, with a linearised set that may be to blame.

        While mu falls, the point of linearisation moves, and z may never come near its plane.
        """
        readout, tol = self.readout, self.tol
        return iterate.linearisation_error is not None and (
            readout.errors(iterate).worst <= tol or readout.dual_ray(iterate, tol) is not None
        )

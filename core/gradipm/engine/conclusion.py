"""Makes the Result of a solve, finished or cut short."""

from __future__ import annotations

from typing import Any

import attrs

from gradipm.abilities import faster_way
from gradipm.engine.budget import Budget
from gradipm.engine.claims import WarmStart
from gradipm.engine.data.group import Group
from gradipm.engine.data.layout import Layout
from gradipm.engine.monitor import Monitor
from gradipm.engine.presolve.model import Model
from gradipm.engine.verify.evidence import Evidence
from gradipm.engine.verify.optimality import Measured
from gradipm.engine.verify.verifier import Finding
from gradipm.problem import Problem
from gradipm.protocols import Array, Backend
from gradipm.result import Farkas, Result, Status, StopReason


@attrs.frozen(eq=False)
class Ending:
    reason: StopReason
    advice: str | None = None
    """The schedule's, if it stalled."""
    schedule: str | None = None
    model: Model | None = None
    warm_start: WarmStart | None = None


@attrs.frozen(eq=False)
class KeptForWarmStart:
    """What a result holds for a warm start."""

    shape: tuple[int, ...]
    constants: Array
    model_shape: tuple[int, ...] | None
    """Of the presolved model, to which the warm_start belongs."""
    warm_start: WarmStart | None


def conclude(evidence: Evidence, ending: Ending, monitor: Monitor) -> tuple[Result, str | None]:
    """The result, and the warning that goes with it."""
    data, layout, status = evidence.verifier.data, evidence.verifier.layout, evidence.status
    backend = (ending.model or data).backend
    fields = _nothing(layout.problem, backend)
    shown = evidence.feasible if status is Status.UNBOUNDED else evidence.best
    if shown is not None and shown.measured is not None:
        fields |= _iterate(shown.measured, layout, backend)
    proof = (evidence.farkas or evidence.ray) if status.is_verdict else None
    if proof is not None:
        fields |= _certificate(proof)
    if status.is_verdict:
        ending = attrs.evolve(ending, reason=StopReason.CONVERGED)
    elif evidence.fault is not None:
        ending = attrs.evolve(ending, reason=StopReason.STALLED, advice=evidence.fault)
    elif evidence.objection and ending.reason in (StopReason.CONVERGED, StopReason.STALLED):
        ending = attrs.evolve(ending, reason=StopReason.STALLED, advice=evidence.objection)
    elif ending.reason is StopReason.STALLED:
        ending = attrs.evolve(ending, advice=_after_stall(evidence, ending.advice))
    if ending.advice and any(map(_may_be_epigraph, data.sets.groups)):
        hint = "If a barrier is -log(t - f(x)), state its set as gradipm_barriers.Epigraph"
        ending = attrs.evolve(ending, advice=f"{ending.advice}. {hint}")
    model_shape = ending.model.shape if ending.model else None
    fields["trail"] = KeptForWarmStart(data.shape, data.constants, model_shape, ending.warm_start)
    fields["history"] = tuple(monitor.history)
    grounds = {Status.UNKNOWN: (), Status.INFEASIBLE: (proof,)}.get(status, (proof, shown))
    warning = next((own.warning for own in grounds if own and own.warning), None)
    return _result(status, ending, monitor.budget, fields), warning


def not_started(problem: Problem, backend: Backend, budget: Budget, reason: StopReason) -> Result:
    """The result of a run that ended while it was being set up."""
    return _result(Status.UNKNOWN, Ending(reason), budget, _nothing(problem, backend))


def _after_stall(evidence: Evidence, advice: str | None) -> str:
    parts = [advice or "the run stalled"]
    if evidence.ray:
        parts.append("The problem has a ray, so it is unbounded unless it is infeasible")
    elif evidence.best and evidence.best.failure:
        parts.append(f"At the best point, {evidence.best.failure}")
    if evidence.verifier.data.sets.has_epigraph:
        parts.append(
            "An Epigraph's function must be smooth: state abs and max by linear constraints"
        )
    return ". ".join(parts)


def _may_be_epigraph(group: Group) -> bool:
    return group.is_plain and not group.is_cone and group.barrier.nu <= 2 <= len(group.interior)


def _result(status: Status, ending: Ending, budget: Budget, fields: dict[str, Any]) -> Result:
    return Result(
        status=status,
        stop_reason=ending.reason,
        gradient_calls=budget.gradient_calls,
        hessian_products=budget.hessian_products,
        factorisations=budget.factorisations,
        seconds=budget.seconds,
        advice=None if status.is_verdict else _advice(ending, fields["backend"]),
        schedule=ending.schedule,
        **fields,
    )


def _nothing(problem: Problem, backend: Backend) -> dict[str, Any]:
    return {
        **dict.fromkeys(("objective", "gap", "primal_residual", "dual_residual")),
        "x": backend.zeros(problem.variables),
        "slacks": (),
        "duals": (),
        "equality_duals": backend.zeros(0 if problem.b is None else len(problem.b)),
        "bound_duals": backend.zeros(problem.variables),
        "history": (),
        "problem": problem,
        "backend": backend,
    }


def _iterate(found: Measured, layout: Layout, backend: Backend) -> dict[str, Any]:
    candidate, number, sense = found.candidate, backend.number, -1 if layout.problem.maximize else 1
    lower, upper = layout.bound_duals(candidate.dual.z, candidate.dual.y, backend)
    return {
        "objective": number(found.objective * sense),
        "dual_objective": number(found.dual_objective * sense),
        "gap": number(found.gap),
        "primal_residual": number(found.primal_residual),
        "dual_residual": number(found.dual_residual),
        "x": candidate.x,
        "slacks": layout.by_constraint(candidate.slack, backend, dual=False),
        "duals": layout.by_constraint(candidate.dual.z, backend, dual=True),
        "equality_duals": layout.equality_duals(candidate.dual.y),
        "bound_duals": lower - upper,
    }


def _certificate(proof: Finding) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(("objective", "dual_objective", "gap", "dual_residual"))
    if isinstance(found := proof.certificate, Farkas):
        fields["duals"], fields["equality_duals"] = found.duals, found.equality_duals
        fields["bound_duals"] = found.lower_duals - found.upper_duals
    return fields | {"certificate": found}


def _advice(ending: Ending, backend: Backend) -> str | None:
    reason = ending.reason
    if reason in (StopReason.TIME_LIMIT, StopReason.CALL_LIMIT):
        advice = f"the {reason.replace('_', ' ')} ended the run; raise it, or loosen tol"
        faster = faster_way(backend) if reason is StopReason.TIME_LIMIT else None
        return f"{advice}. Also, {faster}" if faster else advice
    if reason is StopReason.CONVERGED:
        return "the gap is a statistical estimate, since a barrier's gradient is sampled"
    return ending.advice if reason is StopReason.STALLED else None

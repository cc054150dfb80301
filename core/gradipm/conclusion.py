"""Turns the state of a search, finished or cut short, into a Result."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from gradipm.abilities import Limited
from gradipm.choices import decimal_digits
from gradipm.engine import answer
from gradipm.engine.budget import Budget
from gradipm.engine.certificates import Descent, Separation
from gradipm.engine.driver import Search
from gradipm.engine.measure import Candidate
from gradipm.engine.model import Model
from gradipm.engine.vectors import digits_of
from gradipm.problem import Problem
from gradipm.progress import scientific
from gradipm.protocols import Backend
from gradipm.result import Farkas, Ray, Result, Status, StopReason


def conclude(search: Search, reason: StopReason, tol: Fraction) -> Result:
    model, budget = search.reduction.model, search.monitor.budget
    status, best = search.outcome()
    fields = _nothing(model.problem, model.backend) if best is None else _iterate(model, best)
    if isinstance(search.proof, Separation):
        certificate = _farkas(model, search.proof)
        fields |= {
            "certificate": certificate,
            "duals": certificate.duals,
            "equality_duals": certificate.equality_duals,
            "bound_duals": certificate.lower_duals - certificate.upper_duals,
        }
    elif isinstance(search.proof, Descent):
        fields["certificate"] = Ray(
            direction=search.proof.direction, residual=search.proof.residual
        )
    if search.proof is not None:
        fields |= {"objective": None, "gap": None, "dual_residual": None}
    if status.is_verdict or search.has_converged:
        reason = StopReason.CONVERGED
    return Result(
        status=status,
        stop_reason=reason,
        gradient_calls=budget.gradient_calls,
        hessian_products=budget.hessian_products,
        seconds=budget.seconds,
        advice=None if status.is_verdict else _advice(search, reason, tol),
        history=tuple(search.monitor.history),
        trail=search.trail,
        **fields,
    )


def not_started(problem: Problem, backend: Backend, budget: Budget) -> Result:
    """The result of a run that was interrupted while it was being set up."""
    return Result(
        status=Status.UNKNOWN,
        stop_reason=StopReason.INTERRUPTED,
        gradient_calls=budget.gradient_calls,
        seconds=budget.seconds,
        history=(),
        **_nothing(problem, backend),
    )


def _nothing(problem: Problem, backend: Backend) -> dict[str, Any]:
    return {
        **dict.fromkeys(("objective", "gap", "primal_residual", "dual_residual")),
        "x": backend.zeros(problem.variables),
        "slacks": (),
        "duals": (),
        "equality_duals": backend.zeros(0 if problem.b is None else len(problem.b)),
        "bound_duals": backend.zeros(problem.variables),
        "problem": problem,
        "backend": backend,
    }


def _iterate(model: Model, best: Candidate) -> dict[str, Any]:
    lower, upper = answer.bound_duals(model, best.z, best.multipliers)
    number = model.backend.number
    return {
        "objective": number(best.errors.objective * model.sense),
        "gap": number(best.errors.gap),
        "primal_residual": number(best.errors.primal_residual),
        "dual_residual": number(best.errors.dual_residual),
        "x": best.x,
        "slacks": answer.by_constraint(model, best.slack, dual=False),
        "duals": answer.by_constraint(model, best.z, dual=True),
        "equality_duals": answer.equality_duals(model, best.multipliers),
        "bound_duals": lower - upper,
        "problem": model.problem,
        "backend": model.backend,
    }


def _farkas(model: Model, proof: Separation) -> Farkas:
    lower, upper = answer.bound_duals(model, proof.z, proof.multipliers)
    return Farkas(
        duals=answer.by_constraint(model, proof.z, dual=True),
        equality_duals=answer.equality_duals(model, proof.multipliers),
        lower_duals=lower,
        upper_duals=upper,
        floor=proof.floor,
        residual=proof.residual,
    )


def _advice(search: Search, reason: StopReason, tol: Fraction) -> str | None:
    if reason in (StopReason.TIME_LIMIT, StopReason.CALL_LIMIT):
        return f"the {reason.replace('_', ' ')} ended the run; raise it, or loosen tol"
    if reason is StopReason.CONVERGED:
        return "the gap is a statistical estimate, since a barrier's gradient is sampled"
    if reason is not StopReason.STALLED:
        return None
    if search.program.sets.has_given_up:
        return "a sampled barrier gave up, as its chains did not mix; give it more, or loosen tol"
    if search.program.sets.is_sampled:
        return "the run stalled; a set that is sampled allows no proof that there is no solution"
    learned = search.latest.centre.preconditioner if search.latest else None
    if isinstance(learned, Limited) and learned.limitation:
        return f"the run stalled; {learned.limitation}"
    return _advice_on_digits(search, tol)


def _advice_on_digits(search: Search, tol: Fraction) -> str:
    backend = search.reduction.model.backend
    checked = search.checked.errors.worst if search.checked else math.inf
    reached = min([checked, *(errors.worst for errors, _ in search.promising)])
    have = digits_of(backend.epsilon, backend)
    if reached < 0.01:
        # The digits that a problem needs grow in proportion to those that are asked of it.
        won = digits_of(max(reached, search.tol), backend)
        needed = max(math.ceil(have * decimal_digits(tol) / won), have) + 10
        where = f"with errors of {scientific(checked)}" if checked < math.inf else "near an optimum"
    else:
        needed, where = 2 * have, "far from an optimum, and found no proof that there is none"
    remedy = f"about {needed} digits (--digits {needed}, or digits={needed} in Python)"
    if search.final_noise > backend.epsilon**0.75 and reached < 0.01:
        return (
            f"the run stalled {where}, most likely from rounding: try {remedy}, or loosen tol. "
            "A wrong gradient can also cause this, and gradipm.testing.check_barrier finds that"
        )
    return (
        f"the run stalled {where}. If a barrier is your own, test it with "
        f"gradipm.testing.check_barrier. Otherwise the problem may be ill-posed: try {remedy}"
    )

"""Makes a Result from the fields of a solution file."""

from typing import Any

import numpy as np

from gradipm.errors import InputError
from gradipm.exact import finite_number
from gradipm.function_barrier import AbsentBarrier
from gradipm.problem import Constraint, Problem
from gradipm.result import Farkas, Ray, Result, Status, StopReason
from gradipm.solutions.fields import Fields

_NO_PROBLEM = "a solution file does not hold its problem; give that to load_result"


def result_of(fields: Fields, problem: Problem | None) -> Result:
    size, status = fields.count("variables"), fields.choice("status", Status)
    x, in_parts = fields.vector("x", size), _in_parts(fields, problem)
    duals, equality_duals = fields.by_constraint("duals", in_parts), fields.vector("equality_duals")
    names = fields.items("variable_names", str, "names")
    if problem is None:
        absent = Constraint(AbsentBarrier(_NO_PROBLEM))
        problem = Problem(np.zeros(size), absent, variable_names=names)
    else:
        _check_fit(problem, size, len(duals), len(equality_duals), names)
    rates = None
    if "row_duals" in fields.document:
        rows = fields.within("row_duals")
        rates = {name: rows.number(name) for name in rows.document}
    errors = "objective", "gap", "primal_residual", "dual_residual"
    measured: dict[str, Any] = {name: fields.number_or_none(name) for name in errors}
    if status is Status.OPTIMAL and (nulls := [k for k in errors if measured[k] is None]):
        raise InputError(f"{nulls[0]} is null, but the status is optimal")
    return Result(
        status=status,
        stop_reason=fields.choice("stop_reason", StopReason),
        **measured,
        dual_objective=fields.number_or_none("dual_objective")
        if "dual_objective" in fields.document
        else None,
        gradient_calls=fields.count("gradient_calls"),
        hessian_products=fields.count("hessian_products"),
        factorisations=fields.count("factorisations", 0),
        seconds=_seconds(fields),
        schedule=fields.text("schedule"),
        advice=fields.text("advice"),
        certificate=_certificate(fields, status, size, in_parts),
        x=x,
        slacks=fields.by_constraint("slacks", in_parts) if "slacks" in fields.document else (),
        duals=duals,
        equality_duals=equality_duals,
        bound_duals=fields.vector("bound_duals", size),
        history=(),
        problem=problem,
        backend=fields.backend,
        rates=rates,
    )


def _seconds(fields: Fields) -> float:
    try:
        return float(finite_number(fields.get("seconds"), "seconds"))
    except OverflowError:
        raise InputError("seconds is too large") from None


def _in_parts(fields: Fields, problem: Problem | None) -> set[int] | None:
    if (stated := fields.items("in_parts", int, "whole numbers")) is not None:
        return set(stated)
    if problem is None:
        return None
    parts = (getattr(constraint.barrier, "parts", None) for constraint in problem.constraints)
    return {index for index, own in enumerate(parts) if own is not None and len(own) > 1}


def _check_fit(
    problem: Problem, size: int, duals: int, equalities: int, names: list[str] | None
) -> None:
    for what, found, stated in (
        ("variables", size, problem.variables),
        # A run that ended before its first iterate has no duals.
        ("constraints", duals or len(problem.constraints), len(problem.constraints)),
        ("equalities", equalities, 0 if problem.b is None else len(problem.b)),
    ):
        if found != stated:
            raise InputError(f"it has {found} {what}, but the problem has {stated}")
    pairs = zip(names or (), problem.variable_names or (), strict=False)
    for index, (name, own) in enumerate(pairs):
        if name != own:
            raise InputError(f"variable_names[{index}] is {name!r}, but the problem has {own!r}")


def _certificate(
    fields: Fields, status: Status, size: int, in_parts: set[int] | None
) -> Farkas | Ray | None:
    if status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return None
    proof = fields.within("certificate")
    if status is Status.UNBOUNDED:
        return Ray(direction=proof.vector("direction", size), residual=proof.number("residual"))
    return Farkas(
        duals=proof.by_constraint("duals", in_parts),
        equality_duals=proof.vector("equality_duals"),
        lower_duals=proof.vector("lower_duals", size),
        upper_duals=proof.vector("upper_duals", size),
        floor=proof.number("floor"),
        residual=proof.number("residual"),
    )

"""Solves a problem and copies of it with margins, under one budget, and reads them out exactly."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from gradipm.abilities import parts_of
from gradipm.choices import choose_backend, decimal_digits
from gradipm.engine.budget import Budget, Stopped
from gradipm.engine.vectors import CURVED_ROUNDING, digits_of, is_wide
from gradipm.exact import exact_vector
from gradipm.layout import Triangle
from gradipm.options import options_of
from gradipm.problem import Constraint, Problem
from gradipm.proofs.checker.statement import Statement, rationals, zeros
from gradipm.protocols import Array, Backend
from gradipm.result import Farkas, Progress, Result, StopReason
from gradipm.solving import solve
from gradipm.sparse import Triplets

# A wide backend keeps so many digits in hand, and a solve gets half of the rest right.
_DIGITS_IN_HAND = 10


@attrs.frozen(eq=False)
class Solution:
    """The vectors of a result or of a certificate, exactly, in the rows of the `Statement`."""

    x: Array
    s: Array
    y: Array
    z: Array


class Solves:
    def __init__(self, problem: Problem, statement: Statement, keywords: dict[str, Any]) -> None:
        self.problem, self.statement, self.keywords = problem, statement, dict(keywords)
        options = options_of(keywords)
        self.budget, earlier = Budget(options.time_limit, options.call_limit), options.warm_start
        is_given = any(keywords.get(name) is not None for name in ("tol", "backend", "digits"))
        self.reused = None
        if isinstance(earlier, Result) and not is_given:
            self.keywords |= {"backend": earlier.backend, "tol": _accuracy(earlier) or options.tol}
            self.reused = (
                earlier if earlier.problem is problem and earlier.status.is_verdict else None
            )
        elif "tol" not in keywords and is_wide(backend := choose_backend(problem, options)):
            digits = (digits_of(backend.epsilon, backend) - _DIGITS_IN_HAND) // 2
            self.keywords["tol"] = min(Fraction(1, 10**digits), options.tol)
        self.tol: Fraction = options_of(self.keywords).tol

    @property
    def digits(self) -> int:
        return decimal_digits(self.tol)

    def first(self) -> Result:
        return self.reused or self._solve(self.problem, {})

    def again(self, problem: Problem, earlier: Result, **changes: Any) -> Result:
        """Raises `Stopped` if a limit or the user ended it.

        A solve that needs more attempts than the earlier one, or seeks a certificate where that had
        an optimum, is cut short: it shows that there is no interior so deep.
        """
        own, is_cut = self.keywords.get("callback"), False
        attempts = max((step.attempt for step in earlier.history), default=math.inf)

        def callback(progress: Progress) -> bool:
            nonlocal is_cut
            is_lost = progress.phase != "path" and earlier.certificate is None
            is_cut = is_lost or progress.attempt > attempts
            return is_cut or bool(own and own(progress))

        changes = {"warm_start": earlier, "start": None, "callback": callback} | changes
        result = self._solve(problem, changes)
        if not is_cut and result.stop_reason not in (StopReason.CONVERGED, StopReason.STALLED):
            raise Stopped(result.stop_reason)
        return result

    def _solve(self, problem: Problem, changes: dict[str, Any]) -> Result:
        budget, limits = self.budget, dict[str, Any]()
        if budget.time_limit is not None:
            limits["time_limit"] = max(budget.time_limit - budget.seconds, 0)
        if budget.call_limit is not None:
            limits["call_limit"] = max(budget.call_limit - budget.gradient_calls, 0)
        result: Result = solve(problem, **(self.keywords | limits | changes))
        budget.gradient_calls += result.gradient_calls
        return result

    def solution(self, result: Result) -> Solution:
        """Its multipliers are those of its Farkas certificate, if it has one."""
        (below, above, fixed), backend = self.statement.bounded, result.backend
        x, bounds, farkas = exact(result.x), exact(result.bound_duals), result.certificate
        lower, upper = np.maximum(bounds, 0), np.minimum(bounds, 0)
        if isinstance(farkas, Farkas):
            lower, upper = exact(farkas.lower_duals), -exact(farkas.upper_duals)
        s, z = (
            self._flat(own, backend, dual=own is result.duals)
            for own in (result.slacks, result.duals)
        )
        of_bounds = x[np.append(below, above)] + self.statement.h[len(s) :]
        y = np.append(exact(result.equality_duals), bounds[fixed])
        return Solution(
            x,
            np.append(s, of_bounds),
            y,
            np.concatenate([z, lower[below], upper[above]]) + zeros(1),
        )

    def _flat(self, shown: tuple[Any, ...], backend: Backend, *, dual: bool) -> Array:
        """The vector that a result's numbers, vectors and matrices stand for."""
        pieces = [backend.zeros(0)]
        with backend.activate(0):
            for constraint, value in zip(self.problem.constraints, shown, strict=False):
                parts = parts_of(constraint.barrier) or (None,)
                for part, own in zip(parts, value if len(parts) > 1 else (value,), strict=True):
                    own = _native(own, backend)
                    if isinstance(part, Triangle):
                        own = (part.pack_dual if dual else part.pack)(own, backend)
                    pieces.append(np.atleast_1d(own))
        height = len(self.statement.h) - sum(map(len, self.statement.bounded[:2]))
        return exact(np.concatenate(pieces), backend) if shown else zeros(height)

    def with_data(self, c: Array, h: Array, stretch: Array) -> Problem:
        """The problem with the statement's c and h replaced, and its rows of G times `stretch`."""
        problem, (below, above, _), start, constraints = self.problem, self.statement.bounded, 0, []
        for old in problem.constraints:
            G = Triplets.identity(problem.variables) if old.G is None else old.G
            assert isinstance(G, Triplets)
            rows = slice(start, start := start + G.shape[0])
            if (stretch[rows] != 1).any():
                G = attrs.evolve(G, values=_fractions(rationals(G.values) * stretch[rows][G.rows]))
            constraints.append(Constraint(old.barrier, G, _fractions(h[rows]), name=old.name))
        lower, upper = (
            np.array(np.full(problem.variables, absent) if own is None else own, dtype=object)
            for own, absent in ((problem.lower, -math.inf), (problem.upper, math.inf))
        )
        lower[below], upper[above] = np.split(_fractions(-h[start:]), [len(below)])
        cost = _fractions(c * self.statement.sense)
        return attrs.evolve(problem, c=cost, constraints=constraints, lower=lower, upper=upper)


def tightened(tol: Fraction, factor: int, backend: Backend) -> Fraction:
    """By at least the factor and a digit, but to no less than a solve can hope for."""
    least = Fraction(1, 10 ** round(digits_of(backend.epsilon, backend) * CURVED_ROUNDING))
    return min(max(tol / max(factor, 10), least), tol)


def _accuracy(result: Result) -> Fraction | None:
    """The tolerance that the result has met."""
    errors = result.gap, result.primal_residual, result.dual_residual
    if not result.status.is_verdict or any(own is None for own in errors):
        return None
    backend = result.backend
    digits = digits_of(max(backend.number(own) for own in (*errors, backend.epsilon)), backend)
    return Fraction(1, 10 ** max(min(digits, digits_of(backend.epsilon, backend) // 2 + 1), 1))


def _native(value: Any, backend: Backend) -> Array:
    """A result's number or array, real or complex, in the backend's own numbers."""
    array = np.asarray(value)
    if array.dtype != object:
        return array
    real, imaginary = (
        np.frompyfunc(lambda v, k=k: getattr(v, k), 1, 1)(array) for k in ("real", "imag")
    )
    is_complex = any(hasattr(entry, "_mpc_") for entry in array.flat)
    return (
        backend.complex(backend.array(real), backend.array(imaginary))
        if is_complex
        else backend.array(real)
    )


def exact(values: Array, backend: Any = None) -> Array:
    values = backend.exported(values) if hasattr(backend, "exported") else values
    return rationals(exact_vector(values, "a result"))


def _fractions(values: Array) -> Array:
    return np.fromiter((Fraction(int(own.p), int(own.q)) for own in values), object, len(values))

"""Decides what to solve, and collects the evidence that the solutions give."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from flint import fmpq

from gradipm.engine.budget import Stopped, reason_of
from gradipm.errors import InputError
from gradipm.limits import timed_by
from gradipm.problem import Problem
from gradipm.proofs.checker import check
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import NotRigorous
from gradipm.proofs.checker.convexity import is_semidefinite
from gradipm.proofs.checker.statement import zeros
from gradipm.proofs.checker.vetting import vetted
from gradipm.proofs.dossier import Dossier, bits_for
from gradipm.proofs.proof import Proof
from gradipm.proofs.search.geometry import Geometry
from gradipm.proofs.search.sides import ExactTry, MultiplierSide, PointSide, Side
from gradipm.proofs.search.solves import Solution, Solves, exact, tightened
from gradipm.protocols import Array
from gradipm.result import Ray, Result, Status

# A margin is so many times the distance that it has to absorb, and grows as much after a failure.
_MARGIN = 10
# Each try at least widens the bound tenfold, so more would not be worth their time.
_TRIES = 4
# A linear program whose active set is still unclear is solved to so many more digits each time.
_MORE_DIGITS = 3
_BOUNDS: dict[str, Callable[..., Any]] = {"point": check.upper_bound, "dual": check.lower_bound}
_SOLVED = Status.OPTIMAL, Status.NEAR_OPTIMAL
_MORE = "try a smaller tol, or more digits"


class Prover:
    def __init__(self, problem: Problem, keywords: dict[str, Any]) -> None:
        self.problem, self.statement = problem, vetted(problem)
        self.solves = Solves(problem, self.statement, keywords)
        self.balls = BallBackend(bits_for(self.solves.digits))
        self.evidence: dict[str, Any] = {}
        self.advice: list[str] = []

    def proof(self) -> Proof:
        result = self.solves.first()
        if result.status is Status.UNKNOWN:
            self.advice.append(
                f"the solve found nothing to prove: {result.advice or result.stop_reason}"
            )
        else:
            try:
                with self.balls.activate(), timed_by(self.solves.budget.check_time):
                    self._search(result)
            except (Stopped, KeyboardInterrupt) as stop:
                self.advice.append(f"the search for a proof was ended by: {reason_of(stop)}")
                result = attrs.evolve(result, stop_reason=reason_of(stop))
            except NotRigorous as error:
                raise InputError(
                    f"a barrier cannot be evaluated rigorously, since {error}"
                ) from None
        proof = Dossier(self.balls.bits, **self.evidence).checked(self.statement)
        return attrs.evolve(proof, result=result, advice=". ".join(self.advice) or None)

    def _search(self, result: Result) -> None:
        geometry, found = (
            Geometry(self.statement, result.backend, self.balls),
            self.solves.solution(result),
        )
        if result.status is Status.INFEASIBLE:
            # The certificate's margin is 1.
            farkas = MultiplierSide(geometry, fmpq(1, 4)).exact_farkas(found)
            self._keep("farkas", farkas, check.check_infeasible, "infeasibility")
            return
        points = PointSide(geometry)
        if isinstance(result.certificate, Ray):
            ray = points.exact_ray(
                exact(result.certificate.direction), found, float(self.solves.tol)
            )
            if self._keep("ray", ray, check.check_ray, "unboundedness"):
                self._seek("point", points, result, "unboundedness")
            return
        multipliers = MultiplierSide(geometry, self._gap(result))
        sides: dict[str, Side] = {"point": points, "dual": multipliers}
        names = dict(
            zip(sides, ["upper bound", "lower bound"][:: self.statement.sense], strict=True)
        )
        if not is_semidefinite(self.statement.P, self.balls):
            self.advice.append(
                f"no {names['dual']}: P is semidefinite only up to rounding; give it exactly, or "
                "move it away from the boundary by a small multiple of the identity"
            )
            del sides["dual"]
        if not self.statement.sets:
            self._pin_both(sides, result)
        for part, side in sides.items():
            if part not in self.evidence:
                self._seek(part, side, result, f"the {names[part]}")

    def _pin_both(self, sides: dict[str, Side], result: Result) -> None:
        """With one active set for both sides, a linear program's bounds are equal."""
        backend, tol, best = result.backend, self.solves.tol, dict[str, Any]()
        for left in reversed(range(_TRIES)):
            found = self.solves.solution(result)
            for part, side in sides.items():
                if evidence := side.made_exact(found, found.s * 0, self._active(found)).evidence:
                    value = _BOUNDS[part](self.statement, evidence, self.balls)
                    if part not in best or (value < best[part]) == (part == "point"):
                        best[part], self.evidence[part] = value, evidence
            tol /= 10**_MORE_DIGITS
            has_both = len(best) == len(sides)
            is_done = has_both and (len(self.statement.P.rows) or best["point"] == best["dual"])
            if is_done or not left or backend.number(tol) < backend.epsilon:
                return
            result = self.solves.again(self.problem, result, tol=tol)
            if result.status not in _SOLVED:
                return

    def _seek(self, part: str, side: Side, first: Result, name: str) -> None:
        """With margins on all sets, or else only on curved ones, if equalities are implied."""
        is_linear, none = self.statement.signs != 0, zeros(len(self.statement.h))
        first, tol, plain = self._accurate_enough(side, first)
        found = self.solves.solution(first)
        for pins in (False, True)[: 1 + bool(is_linear.any())]:
            tried, margins = (
                side.made_exact(found, none, self._active(found)) if pins else plain,
                none,
            )
            for _ in range(_TRIES):
                if tried.evidence:
                    break
                margins = np.where(
                    is_linear & pins, none, np.maximum(margins, tried.distances) * _MARGIN
                )
                if not margins.any():
                    break
                result = self.solves.again(side.with_margins(self.solves, margins), first, tol=tol)
                if result.status not in (first.status, *_SOLVED):
                    break
                inner = self.solves.solution(result)
                tried = side.made_exact(inner, margins, self._active(inner) if pins else None)
            if tried.evidence:
                self.evidence[part] = tried.evidence
                return
        whose = "problem" if part == "point" else "dual"
        self.advice.append(
            f"{name} is not proved: in exact arithmetic {plain.failure}, even with margins. "
            f"The {whose} may have no strictly feasible point. If it has one, {_MORE}; if not, "
            "restate it on the face that holds its feasible set"
        )

    def _accurate_enough(self, side: Side, result: Result) -> tuple[Result, Fraction, ExactTry]:
        """A solve whose margins would cost little more than tol, its tol, and its exact form."""
        tol, none = self.solves.tol, zeros(len(self.statement.h))
        while True:
            found = self.solves.solution(result)
            plain = side.made_exact(found, none, None)
            if plain.evidence or result.status is not Status.OPTIMAL:
                break
            excess = side.cost(found, plain.distances) / self._gap(result)
            lower = tightened(tol, int(excess.ceil()), result.backend) if excess > 1 else tol
            if lower == tol:
                break
            better = self.solves.again(self.problem, result, tol=lower)
            if better.status not in _SOLVED:
                break
            result, tol = better, lower
        return result, tol, plain

    def _gap(self, result: Result) -> Any:
        """The one that tol allows."""
        size = 1 + abs(exact(np.array([result.objective]))[0])
        return size * fmpq(*self.solves.tol.as_integer_ratio())

    def _active(self, found: Solution) -> Array:
        """The inequalities whose multiplier exceeds their slack."""
        active: Array = (np.abs(found.z) > np.abs(found.s)) & (self.statement.signs != 0)
        return active

    def _keep(self, part: str, tried: ExactTry, test: Callable[..., None], name: str) -> bool:
        failure = tried.failure
        if tried.evidence:
            try:
                test(self.statement, tried.evidence, self.balls)
            except check.Refuted as error:
                failure = str(error)
        if failure:
            self.advice.append(
                f"{name} is not proved: in exact arithmetic {failure}. The certificate may lie on "
                f"the boundary of a curved set; otherwise, {_MORE}"
            )
        else:
            self.evidence[part] = tried.evidence
        return not failure

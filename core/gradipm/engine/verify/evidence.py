"""What the claims of all attempts have shown so far, and the status that follows from it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs

from gradipm.engine.claims import Candidate, Claim, Feasible, Witness
from gradipm.engine.vectors import largest
from gradipm.engine.verify.audit import thinned
from gradipm.engine.verify.membership import barrier_fault, lost_digits
from gradipm.engine.verify.optimality import Measured
from gradipm.engine.verify.verifier import Finding, Verifier
from gradipm.protocols import Scalar
from gradipm.result import Farkas, Ray, Status

# A feasible point refutes a near optimum if it beats its dual by so many times the tolerance. On an
# ill-posed problem, residuals within the tolerance can account for less.
_REFUTING = 100


@attrs.define(eq=False)
class Evidence:
    verifier: Verifier
    best: Finding | None = None
    feasible: Finding | None = None
    farkas: Finding | None = None
    ray: Finding | None = None
    witnesses: Sequence[Witness] = ()
    """Those that the audit has yet to see."""
    is_audited: bool = False
    fault: str | None = None
    """What the audit found wrong with a barrier."""
    is_relaxation_feasible: bool = False
    """Whether the search for a contradiction behind a `doubtful` point has shown there is none."""
    least_objective: Scalar = math.inf
    """Of all the points that met the rows, whatever their multipliers were worth."""

    def record(self, claim: Claim, finding: Finding) -> None:
        self.is_audited = False
        if (found := finding.measured) and found.infeasibility <= self.verifier.tol:
            self.least_objective = min(self.least_objective, found.objective)
        if isinstance(finding.certificate, Farkas):
            self.farkas = finding
        elif isinstance(finding.certificate, Ray):
            self.ray = finding
        elif isinstance(claim, Feasible) and finding.error <= self.verifier.tol:
            self.feasible = finding
        elif isinstance(claim, Candidate) and (
            not self.best or self._rank(finding) < self._rank(self.best)
        ):
            self.best = finding

    def witness(self, witness: Witness) -> None:
        self.witnesses = thinned([*self.witnesses, witness])

    def audit(self) -> None:
        """Test the barriers, on which every claim rests, at the points of the last attempt."""
        sets, witnesses = self.verifier.data.sets, self.witnesses
        sets = (witnesses[0].sets if witnesses else None) or sets
        fault = barrier_fault(sets, witnesses) if witnesses else None
        if witnesses and (fault or not (self.is_settled or self.ray)):
            fault = lost_digits(sets, witnesses[0]) or fault
        self.witnesses, self.is_audited, self.fault = (), True, fault

    @property
    def error(self) -> Scalar:
        return math.inf if self.best is None else self.best.error

    @property
    def is_settled(self) -> bool:
        return bool(self.farkas or (self.feasible if self.ray else self.error <= self.verifier.tol))

    @property
    def doubtful(self) -> Measured | None:
        """The point that a status rests on, if it is so large that rounding excuses a row."""
        finding = self.feasible if self.ray else self.best
        if self.farkas or not finding or finding.error > self.verifier.near_tol:
            return None
        found, tol = finding.measured, max(finding.error, self.verifier.tol)
        return found if found and largest(found.unexcused_rows) > tol else None

    @property
    def objection(self) -> str | None:
        """Why the best point earns no status, although it has passed its own tests."""
        if self.doubtful and not self.is_relaxation_feasible:
            return (
                "the best point is so large that rounding could hide a contradiction, and the "
                "search for one stalled. Remove placeholders such as bounds of 1e15, or use more "
                "digits"
            )
        found = None if self.is_settled or self.best is None else self.best.measured
        if found and self.error <= self.verifier.near_tol:
            excess = (found.dual_objective - self.least_objective) / (1 + abs(found.objective))
            if excess > _REFUTING * self.verifier.near_tol:
                return (
                    "a point had small residuals, but another one has a far better objective. The "
                    "problem is badly conditioned; rescale it, or use more digits"
                )
        return None

    @property
    def status(self) -> Status:
        if self.fault or self.objection:
            return Status.UNKNOWN
        if self.verifier.data.sets.is_sampled:
            return Status.NEAR_OPTIMAL if self.error <= self.verifier.tol else Status.UNKNOWN
        if self.is_settled and self.is_audited:
            if self.farkas:
                return Status.INFEASIBLE
            return Status.UNBOUNDED if self.ray else Status.OPTIMAL
        is_near = self.error <= self.verifier.near_tol and not (self.farkas or self.ray)
        return Status.NEAR_OPTIMAL if is_near else Status.UNKNOWN

    def _rank(self, finding: Finding) -> tuple[Scalar, Scalar]:
        """What earns a status comes first. The rest is only for the result to show."""
        counted = finding.error if finding.error <= self.verifier.near_tol else math.inf
        return counted, math.inf if finding.measured is None else finding.measured.error

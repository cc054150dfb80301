"""All the evidence of one proof, and the `Proof` that the checker makes of it."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import attrs

from gradipm.proofs.checker import check
from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.check import DualEvidence, PrimalEvidence
from gradipm.proofs.checker.statement import Statement
from gradipm.proofs.proof import Proof, rounded_outwards

# The balls have so many bits for each digit of the solve, and some more. Cuts take differences over
# the fourth power of its error, of eigenvectors whose eigenvalues are about that close.
_BITS_PER_DIGIT, _SPARE_DIGITS = 50, 2


def bits_for(digits: int) -> int:
    return _BITS_PER_DIGIT * (digits + _SPARE_DIGITS)


@attrs.frozen(eq=False)
class Dossier:
    bits: int
    point: PrimalEvidence | None = None
    dual: DualEvidence | None = None
    farkas: DualEvidence | None = None
    ray: PrimalEvidence | None = None

    @property
    def digits(self) -> int:
        """A little more than the solve had right."""
        return max(self.bits // _BITS_PER_DIGIT, 1)

    def checked(self, problem: Statement) -> Proof:
        """The only source of a `Proof`'s claims. Raises `Refuted` unless every part holds."""
        backend = BallBackend(self.bits)
        with backend.activate():
            upper: Any = self.point and check.upper_bound(problem, self.point, backend)
            lower: Any = self.dual and check.lower_bound(problem, self.dual, backend)
            if self.farkas:
                check.check_infeasible(problem, self.farkas, backend)
            if self.ray:
                check.check_ray(problem, self.ray, backend)
        if self.farkas or (self.ray and self.point):
            return Proof(
                is_infeasible=bool(self.farkas), is_unbounded=not self.farkas, evidence=self
            )
        if problem.sense < 0:
            lower, upper = (None if own is None else -own for own in (upper, lower))
        is_exact = lower is not None and upper is not None and lower == upper
        return Proof(
            lower=self._fraction(lower, 0 if is_exact else -1),
            upper=self._fraction(upper, 0 if is_exact else 1),
            evidence=self,
        )

    def _fraction(self, value: Any, direction: int) -> Fraction | None:
        """A bound that is not the optimum itself needs none of its thousands of digits."""
        if value is None:
            return None
        exact = Fraction(int(value.p), int(value.q))
        return rounded_outwards(exact, 2 * self.digits, direction) if direction else exact

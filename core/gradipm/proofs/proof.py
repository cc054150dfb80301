"""What `prove` and `verify` return."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

import attrs

from gradipm.result import Result

# A bound is shown with so many digits, and with a few past the first in which the two differ.
_LEAST_DIGITS, _DIFFERING_DIGITS = 12, 3
# An exact optimum is also shown as a fraction, unless its denominator is longer than this.
_SHORT_DENOMINATOR = 10**30


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Proof:
    """What has been proved about a problem, with no rounding error.

    Printing it shows the bounds rounded outwards.

    Attributes:
        lower, upper: `lower <= optimum <= upper`, in the problem's own sense. None if not proved.
        is_infeasible, is_unbounded: True only if proved. Both bounds are then None.
        advice: Why something is not proved, and what to try. None if nothing is missing.
        result: The solve that the proof started from. None after `verify`.
    """

    lower: Fraction | None = None
    upper: Fraction | None = None
    is_infeasible: bool = False
    is_unbounded: bool = False
    advice: str | None = None
    result: Result | None = None
    _evidence: Any = None

    @property
    def is_complete(self) -> bool:
        """Whether it has both bounds, or shows that there is no optimum."""
        has_bounds = self.lower is not None and self.upper is not None
        return has_bounds or self.is_infeasible or self.is_unbounded

    def rounded(self) -> tuple[str | None, str | None]:
        """The two bounds as decimal text, rounded outwards."""
        lower, upper, digits = self.lower, self.upper, _LEAST_DIGITS
        if lower is not None and upper is not None and lower != upper:
            agreeing = _decimal(max(abs(lower), abs(upper)) / (upper - lower), 1, ROUND_FLOOR)
            digits = max(digits, agreeing.adjusted() + _DIFFERING_DIGITS)
        elif lower != upper and self._evidence is not None:
            digits = max(digits, self._evidence.digits)
        return (
            None if lower is None else str(_decimal(lower, digits, ROUND_FLOOR)),
            None if upper is None else str(_decimal(upper, digits, ROUND_CEILING)),
        )

    def __str__(self) -> str:
        if self.is_infeasible or self.is_unbounded:
            return "infeasible" if self.is_infeasible else "unbounded"
        lower, upper = self.rounded()
        if self.lower is not None and self.lower == self.upper:
            is_short = max(map(abs, self.lower.as_integer_ratio())) < _SHORT_DENOMINATOR
            return (
                f"optimum = {self.lower}"
                if is_short
                else f"{lower} <= optimum <= {upper}, exactly known"
            )
        return " <= ".join(filter(None, [lower, "optimum", upper])) if lower or upper else "nothing"

    def __repr__(self) -> str:
        return f"<Proof: {self}>"


def rounded_outwards(value: Fraction, digits: int, direction: int) -> Fraction:
    return Fraction(_decimal(value, digits, ROUND_CEILING if direction > 0 else ROUND_FLOOR))


def _decimal(value: Fraction, digits: int, rounding: str) -> Decimal:
    context = Context(prec=digits, rounding=rounding, Emin=-(10**9), Emax=10**9)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))

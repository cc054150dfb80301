"""Numbers as decimal text that reads back the same."""

from __future__ import annotations

import math
import sys
import warnings
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from gradipm import Array, DataWarning, InputError
from gradipm.exact import LARGEST_NOISE, Printed, as_fractions
from gradipm_formats.limits import MAX_EXPONENT
from gradipm_formats.source import PRINTED_DIGITS

# Of a number that must be rounded. A float with no more digits may have been text, and keeps all.
_DIGITS = 24
# Beyond this power of ten, a number gets an exponent.
_PLAIN = 15


@attrs.define
class Spelling:
    """Remembers what it had to round, for one warning of each kind."""

    doubts: dict[str, tuple[str, int]] = attrs.field(factory=dict)

    def texts(self, values: Array, place: str) -> list[str]:
        """`place` says where the numbers are, should one be rounded."""
        known: dict[object, str] = {}
        keys = [(type(value), value) for value in values.tolist()]
        for key in keys:
            if key not in known:
                known[key] = self.text(key[1], place)
        return [known[key] for key in keys]

    def text(self, value: float | Fraction, place: str) -> str:
        is_floating = isinstance(value, float | Printed)
        if isinstance(value, Printed):
            value = as_given(value)
        if isinstance(value, float):
            number = Decimal(value)
            if len(number.as_tuple().digits) > _DIGITS:
                number = Decimal(repr(float(value)))
        elif (exact := _decimal(Fraction(value))) is not None:
            number = exact
        else:
            number = Context(prec=_DIGITS).divide(value.numerator, value.denominator)
            cause = f"{number:.6g}... in {place} has no finite decimal, and is rounded"
            self.doubt("decimal", f"{cause} to {_DIGITS} digits")
        if number and abs(number.adjusted()) > MAX_EXPONENT:
            raise InputError(f"{number:.3e} in {place} has an exponent beyond {MAX_EXPONENT:,}")
        # Its many digits tell a reader that a tiny float may be rounding noise.
        least = PRINTED_DIGITS if is_floating and 0 < abs(number) < LARGEST_NOISE else 1
        return _printed(number, least)

    def doubt(self, kind: str, cause: str) -> None:
        first, count = self.doubts.get(kind, (cause, 0))
        self.doubts[kind] = first, count + 1

    def close(self) -> None:
        for cause, count in self.doubts.values():
            more = f" (and {count - 1:,} more like it)" if count > 1 else ""
            # The levels are this method, the writer, `gradipm.write` and its caller.
            warnings.warn(f"{cause}{more}", DataWarning, stacklevel=4)


def as_given(value: Fraction) -> float | Fraction:
    """For a number that a problem holds as a Fraction, although it may have been a float."""
    is_float = abs(value) <= sys.float_info.max and float(value) == value
    return float(value) if is_float else value


def times(values: Array, factors: Any) -> Array:
    """Exact for factors of 1, -1 and 1 / 2. What may be rounding noise stays marked so."""
    if values.dtype != object:
        product: Array = values * factors
        # Only half of a denormal number is not exact.
        if (product / factors == values).all():
            return product
        values = as_fractions(values)
    pairs = zip(values.tolist(), np.broadcast_to(factors, values.shape).tolist(), strict=True)
    products = (own if factor == 1 else type(own)(own * Fraction(factor)) for own, factor in pairs)
    return np.fromiter(products, dtype=object, count=len(values))


def _decimal(value: Fraction) -> Decimal | None:
    """None if the denominator has other factors than 2 and 5."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    if 5**fives << twos != value.denominator:
        return None
    places = max(twos, fives)
    sign, digits, _ = Decimal(value.numerator * 10**places // value.denominator).as_tuple()
    return Decimal((sign, digits, -places))


def _printed(number: Decimal, least: int) -> str:
    """With no trailing zeros, but at least so many digits."""
    if not number:
        return "0"
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0").ljust(least, "0")
    sign, power = "-" * (number < 0), number.adjusted()
    if not -4 <= power <= _PLAIN:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{power}"
    if power < 0:
        return f"{sign}0.{'0' * (-power - 1)}{digits}"
    whole, rest = digits[: power + 1].ljust(power + 1, "0"), digits[power + 1 :]
    return f"{sign}{whole}{'.' * bool(rest)}{rest}"

"""A number that is known to lie in one of Arb's balls, and that never guesses.

Arb's own comparisons are false when they are undecided, so `if room <= 0: return None` would let a
doubtful point through. These raise instead.
"""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

from flint import acb, arb, fmpq


class Undecided(BaseException):
    """The balls are too wide to tell. No Exception, so that no barrier catches it and goes on."""


class NotRigorous(BaseException):
    """A barrier does something whose error no ball encloses. The message says what."""


def enclosure(value: Any) -> Any:
    """The `arb` or `acb` of a ball or of an exact number; floats are exact. Otherwise None."""
    if type(value) is Ball:
        return value.value
    if isinstance(value, int | float | fmpq):
        return arb(value)
    if isinstance(value, numbers.Integral):
        return arb(int(value))
    if isinstance(value, Fraction):
        return arb(fmpq(value.numerator, value.denominator))
    return acb(value) if isinstance(value, complex) else None


def _arithmetic(operation: Callable[[Any, Any], Any]) -> Callable[[Ball, Any], Any]:
    def method(self: Ball, other: Any) -> Any:
        value = enclosure(other)
        return NotImplemented if value is None else Ball(operation(self.value, value))

    return method


def _comparison(holds: Callable[[Any, Any], Any], fails: Callable[[Any, Any], Any]) -> Any:
    def method(self: Ball, other: Any) -> Any:
        if other is self:
            return holds(0, 0)
        if (value := enclosure(other)) is None:
            return NotImplemented
        if holds(self.value, value):
            return True
        if fails(self.value, value):
            return False
        raise Undecided

    return method


class Ball:
    """Each object stands for one number, real or complex, so it equals itself exactly."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __truediv__ = _arithmetic(operator.truediv)
    __pow__ = _arithmetic(operator.pow)
    __rsub__ = _arithmetic(lambda a, b: b - a)
    __rtruediv__ = _arithmetic(lambda a, b: b / a)
    __rpow__ = _arithmetic(lambda a, b: b**a)
    _minus = _arithmetic(operator.sub)

    __lt__ = _comparison(operator.lt, operator.ge)
    __le__ = _comparison(operator.le, operator.gt)
    __gt__ = _comparison(operator.gt, operator.le)
    __ge__ = _comparison(operator.ge, operator.lt)
    __eq__ = _comparison(operator.eq, operator.ne)
    __ne__ = _comparison(operator.ne, operator.eq)

    def __sub__(self, other: Any) -> Any:
        return Ball(arb(0)) if other is self and self.value.is_finite() else self._minus(other)

    def __neg__(self) -> Ball:
        return Ball(-self.value)

    def __pos__(self) -> Ball:
        return self

    def __abs__(self) -> Ball:
        return Ball(abs(self.value))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> NoReturn:
        raise NotRigorous("it computes in floats")

    __int__ = __complex__ = __float__

    def __repr__(self) -> str:
        return str(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        # Barriers keep their rounded data, and must still pickle after a proof.
        is_real = isinstance(self.value, arb)
        parts = (self.value,) if is_real else (self.value.real, self.value.imag)
        return _unpickled, tuple(map(_pickled, parts))

    @property
    def real(self) -> Ball:
        return self if isinstance(self.value, arb) else Ball(self.value.real)

    @property
    def imag(self) -> Ball:
        return Ball(self.value.imag)

    # NumPy's functions call these on arrays of objects.
    def conjugate(self) -> Ball:
        return self if isinstance(self.value, arb) else Ball(self.value.conjugate())

    def sqrt(self) -> Ball:
        return Ball(self.value.sqrt())

    def log(self) -> Ball:
        return Ball(self.value.log())

    def log1p(self) -> Ball:
        return Ball(self.value.log1p())

    def exp(self) -> Ball:
        return Ball(self.value.exp())


def _pickled(value: Any) -> Any:
    return (value.mid().man_exp(), value.rad().man_exp()) if value.is_finite() else (0, math.inf)


def _unpickled(*parts: Any) -> Ball:
    values = [arb(*part) for part in parts]
    return Ball(values[0] if len(values) == 1 else acb(*values))

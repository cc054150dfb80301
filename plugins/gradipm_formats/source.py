"""A file being read: its lines, its numbers, and errors that name the place."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from gradipm import InputError
from gradipm_formats.limits import MAX_EXPONENT
from gradipm_formats.text import read_lines

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eEdD]([+-]?\d{1,9}))?", re.ASCII)
_INTEGER = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_DIGITS_AT_ONCE = 600


class Source:
    """Iterating gives the lines that are not blank; `line` is the number of the latest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = read_lines(path)
        self.line = 1
        self._numbers: dict[str, Fraction] = {}

    def __iter__(self) -> Iterator[str]:
        for number, text in enumerate(self.lines, 1):
            if text and not text.isspace():
                self.line = number
                yield text

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {cause}")

    def number(self, token: str, what: str) -> Fraction:
        """The exact value of decimal text."""
        value = self._numbers.get(token)
        if value is None:
            value = self._numbers[token] = self._parse(token, what)
        return value

    def _parse(self, token: str, what: str) -> Fraction:
        match = _DECIMAL.fullmatch(token.replace("\u2212", "-"))
        if match is None:
            hint = " (use a decimal point, not a comma)" if re.search(r"\d,\d", token) else ""
            raise self.error(f"{what} must be a finite number, not {_quoted(token)}{hint}")
        sign, whole, decimals, exponent = match.groups()
        if abs(int(exponent or 0)) > MAX_EXPONENT:
            raise self.error(f"{what} has an exponent beyond {MAX_EXPONENT}: {_quoted(token)}")
        digits = _long_integer(whole + decimals) * (-1 if sign == "-" else 1)
        power = int(exponent or 0) - len(decimals)
        return Fraction(digits * 10**power) if power >= 0 else Fraction(digits, 10**-power)

    def integer(self, token: str, what: str, low: int, high: int) -> int:
        """A whole number from low to high."""
        token = token.replace("\u2212", "-")
        if not _INTEGER.fullmatch(token):
            raise self.error(f"{what} must be a whole number, not {_quoted(token)}")
        value = int(token)
        if not low <= value <= high:
            allowed = f"outside {low:,} to {high:,}" if low <= high else "but none was declared"
            raise self.error(f"{what} is {value:,}, {allowed}")
        return value

    def refuse_integers(self, declaration: str) -> InputError:
        return self.error(
            f"{declaration} declares integer variables, and gradipm solves continuous problems "
            "only; pass --relax (relax=True in Python) to solve the continuous relaxation"
        )


def is_number(token: str) -> bool:
    return _DECIMAL.fullmatch(token.replace("\u2212", "-")) is not None


def _long_integer(digits: str) -> int:
    # Python refuses to convert very long strings in one piece.
    value = 0
    for start in range(0, len(digits), _DIGITS_AT_ONCE):
        piece = digits[start : start + _DIGITS_AT_ONCE]
        value = value * 10 ** len(piece) + int(piece)
    return value


def _quoted(token: str) -> str:
    return repr(token if len(token) <= 40 else token[:37] + "...")

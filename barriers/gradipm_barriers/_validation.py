"""Checks on the barriers' own arguments."""

import numbers
from typing import Any

from gradipm import InputError


def positive_size(barrier: object, field: Any, value: Any) -> None:
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(
            f"{type(barrier).__name__}: {field.name} must be a whole number of at least 1, "
            f"not {value!r}"
        )

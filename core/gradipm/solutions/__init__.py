"""Saves a result in the solution format, and loads one. docs/output.md describes the fields."""

import json
import math
import os
from decimal import Decimal
from pathlib import Path
from typing import Any

from gradipm.choices import as_backend, named_backend
from gradipm.errors import InputError
from gradipm.hooks import Needs
from gradipm.problem import Problem
from gradipm.protocols import Backend, LinearAlgebraBackend
from gradipm.registry import installed
from gradipm.report.export import exported
from gradipm.report.files import write_atomically
from gradipm.report.solution_file import FORMAT_VERSION, bits_of, encode, solution
from gradipm.result import Result
from gradipm.solutions.fields import Fields
from gradipm.solutions.reader import result_of

_FLOAT64_DIGITS = 16
# Beyond this many bits, a file must show numbers that have them.
_FREE_BITS = 10**5


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the file that `gradipm solve --output` writes, whole or not at all."""
    if not isinstance(result, Result):
        raise InputError(f"save_result takes a Result and a path, not a {type(result).__name__}")
    write_atomically(Path(path), encode(solution(result)).encode())


def load_result(
    path: str | os.PathLike[str],
    problem: Problem | None = None,
    *,
    backend: str | Backend | None = None,
) -> Result:
    """The result in a solution file, with all its digits. Its status is not checked again.

    The file does not hold the problem. Give that, or `result.problem` will have only the names of
    the variables. With no `backend`, the numbers are those of one with the file's precision.
    """
    if not isinstance(problem, Problem | None):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
    if isinstance(backend, type) or not isinstance(backend, str | LinearAlgebraBackend | None):
        raise InputError(f"backend must be a name or a LinearAlgebraBackend, not {backend!r}")
    try:
        fields = Fields(_document(Path(path)), as_backend(None))
        if (version := fields.count("format_version")) != FORMAT_VERSION:
            raise InputError(f"format_version is {version}; this gradipm reads {FORMAT_VERSION}")
        if backend is None or isinstance(backend, str):
            backend = _backend(fields, backend)
        with backend.activate(0):
            return exported(result_of(Fields(fields.document, backend), problem), backend)
    except RecursionError:
        raise InputError(f"{path}: its lists are nested too deeply") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _document(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not {error.encoding}; save it as UTF-8") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"the field {name!r} appears twice")
        found[name] = value
    return found


def _backend(fields: Fields, name: str | None) -> Backend:
    """One with the precision that the file states, or else with enough."""
    if "bits" not in fields.document:
        return named_backend(name, _written_digits(fields.document))
    if not 1 < (bits := fields.count("bits")) <= _FREE_BITS:
        most = max(4 * (_written_digits(fields.document) or 0), _FREE_BITS)
        if not 1 < bits <= most:
            raise InputError(f"bits must lie between 2 and {most:,} for these numbers, not {bits}")
    digits, known = math.ceil(bits * math.log10(2)), installed().of_kind("backend")
    ranked = sorted(known, key=lambda other: -known[other].suitability(Needs(0, digits)))
    for candidate in ranked if name is None else [name]:
        # Backends keep a digit or two in hand.
        for asked in range(digits, max(digits - 3, 0), -1):
            try:
                backend = named_backend(candidate, asked)
            except InputError:
                continue
            if bits_of(backend) == bits:
                return backend
    return named_backend(name, digits)


def _written_digits(document: dict[str, Any]) -> int | None:
    """The most that a number written as text has, or None if all are floats."""
    names = "objective", "gap", "x", "duals", "equality_duals", "bound_duals", "certificate"
    waiting, most = [document.get(name) for name in names], 0
    while waiting:
        value = waiting.pop()
        if isinstance(value, list | dict):
            waiting.extend(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, str):
            try:
                most = max(most, len(Decimal(value).as_tuple().digits), _FLOAT64_DIGITS + 1)
            except ArithmeticError:
                continue  # The reader names its place.
    return most or None

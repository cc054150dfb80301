"""Proof files: JSON, with every number an exact fraction in a string."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from flint import fmpq, fmpz

from gradipm.errors import InputError
from gradipm.proofs.checker.check import DualEvidence, PrimalEvidence
from gradipm.proofs.checker.sets import Cuts, Hint, Spread
from gradipm.proofs.dossier import Dossier
from gradipm.proofs.proof import Proof
from gradipm.protocols import Array

FORMAT_VERSION = 1
# Reading takes about ten times a file's size in memory.
MOST_BYTES = 2**28
# For a solve with about 2,000 digits. Few barriers can be evaluated with more in a useful time.
LEAST_BITS, MOST_BITS = 32, 100_000
_PARTS = {
    "point": PrimalEvidence,
    "dual": DualEvidence,
    "farkas": DualEvidence,
    "ray": PrimalEvidence,
}
_CLAIMS = "lower", "upper", "is_infeasible", "is_unbounded"
_FRACTION = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_SCALARS = "step", "mu"


def encoded(proof: Proof, dossier: Dossier) -> bytes:
    document = {"format_version": FORMAT_VERSION, "bits": dossier.bits}
    document |= {name: _plain(getattr(proof, name)) for name in _CLAIMS}
    document |= {name: _plain(getattr(dossier, name)) for name in _PARTS}
    return json.dumps(document | {"sha256": checksum(document)}).encode() + b"\n"


def checksum(document: Mapping[str, Any]) -> str:
    """Tells a damaged file from one for another problem. No claim rests on it."""
    rest = {name: value for name, value in document.items() if name != "sha256"}
    return hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()


def read_proof(path: Path) -> tuple[Proof, Dossier]:
    """What the file claims, which nothing has checked yet, and its evidence."""
    document = _document(path)
    if not isinstance(document, dict) or "sha256" not in document:
        raise InputError("is not a proof file")
    if (version := document.get("format_version")) != FORMAT_VERSION or version is True:
        raise InputError(
            f"has format_version {version!r:.20}, but this release reads {FORMAT_VERSION}"
        )
    _expect(document, ["format_version", "bits", *_CLAIMS, *_PARTS, "sha256"], "the file")
    if document["sha256"] != checksum(document):
        raise InputError("was damaged or altered: its checksum does not match")
    if type(bits := document["bits"]) is not int or not LEAST_BITS <= bits <= MOST_BITS:
        raise InputError(f"bits must be a whole number from {LEAST_BITS} to {MOST_BITS:,}")
    if not all(isinstance(document[name], bool) for name in _CLAIMS[2:]):
        raise InputError("is_infeasible and is_unbounded must be true or false")
    claims = {name: document[name] for name in _CLAIMS}
    for name in _CLAIMS[:2]:
        if claims[name] is not None:
            value = _number(claims[name], name)
            claims[name] = Fraction(int(value.p), int(value.q))
    parts = {
        name: _record(kind, document[name], name)
        for name, kind in _PARTS.items()
        if document[name] is not None
    }
    return Proof(**claims), Dossier(bits, **parts)


def _document(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise InputError(f"is larger than the limit of {MOST_BYTES // 2**20} MiB")
        return json.loads(content)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not a proof file: {error}") from None


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False)
    if isinstance(value, Mapping):
        return {str(name): _plain(own) for name, own in value.items()}
    if isinstance(value, np.ndarray):
        return list(map(str, value))
    return str(fmpq(*value.as_integer_ratio()) if isinstance(value, Fraction) else value)


def _expect(value: Any, names: list[str], place: str) -> None:
    if not isinstance(value, dict) or set(value) != set(names):
        raise InputError(f"{place} must have just the fields {', '.join(names)}")


def _record(kind: Any, value: Any, place: str) -> Any:
    _expect(value, names := list(attrs.fields_dict(kind)), place)
    readers: dict[str, Any] = dict.fromkeys(_SCALARS, _number) | {"hints": _hints}
    return kind(*(readers.get(name, _vector)(value[name], f"{place}.{name}") for name in names))


def _hints(value: Any, place: str) -> dict[int, Hint]:
    if not isinstance(value, dict) or not all(re.fullmatch("[0-9]{1,18}", row) for row in value):
        raise InputError(f"{place} must map the numbers of rows to hints")
    return {
        int(row): _record(
            Spread if isinstance(hint, dict) and "offset" in hint else Cuts, hint, f"{place}.{row}"
        )
        for row, hint in value.items()
    }


def _vector(value: Any, place: str) -> Array:
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list")
    return np.fromiter((_number(own, f"{place}[{k}]") for k, own in enumerate(value)), object)


def _number(value: Any, place: str) -> Any:
    if not isinstance(value, str) or not (parts := _FRACTION.fullmatch(value)):
        raise InputError(
            f'{place} must be a fraction in a string, such as "-3/4", not {value!r:.30}'
        )
    return fmpq(fmpz(parts[1]), fmpz(parts[2] or 1))

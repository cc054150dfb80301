"""A result as strict JSON. docs/output.md describes the fields."""

import json
import math
from typing import Any

import attrs
import numpy as np

from gradipm.protocols import Array, Backend
from gradipm.result import Result

FORMAT_VERSION = 1


def summary(result: Result) -> dict[str, Any]:
    """What `--json` prints."""
    numbers = ("objective", "dual_objective", "gap", "primal_residual", "dual_residual")
    return {
        "format_version": FORMAT_VERSION,
        "status": str(result.status),
        "stop_reason": str(result.stop_reason),
        **{name: plain(getattr(result, name), result.backend) for name in numbers},
        "variables": result.variables,
        "gradient_calls": result.gradient_calls,
        "hessian_products": result.hessian_products,
        "factorisations": result.factorisations,
        "seconds": result.seconds,
        "schedule": result.schedule,
        "advice": result.advice,
    }


def solution(result: Result) -> dict[str, Any]:
    """What `--output` writes."""
    vectors = ("x", "slacks", "duals", "equality_duals", "bound_duals")
    problem, backend = result.problem, result.backend
    document = summary(result) | {name: plain(getattr(result, name), backend) for name in vectors}
    document["bits"] = bits_of(backend)
    document["in_parts"] = [k for k, dual in enumerate(result.duals) if isinstance(dual, tuple)]
    if result.certificate is not None:
        fields = attrs.asdict(result.certificate, recurse=False)
        document["certificate"] = {name: plain(value, backend) for name, value in fields.items()}
    if problem.variable_names is not None:
        document["variable_names"] = problem.variable_names
    if rates := result.row_duals:
        document["row_duals"] = {name: plain(rate, backend) for name, rate in rates.items()}
    return document


def bits_of(backend: Backend) -> int:
    """The length of its numbers' significand."""
    with backend.activate(0):
        return 1 - round(float(backend.log(backend.epsilon)) / math.log(2))


def encode(document: dict[str, Any]) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def plain(value: Any, backend: Backend) -> Any:
    """A number, or arrays and tuples of them, in JSON's types."""
    if isinstance(value, np.ndarray):
        if value.dtype == np.float64 and np.isfinite(value).all():
            return value.tolist()
        if _is_complex(value):
            parts = backend.real(value), backend.imaginary(value)
            return {"real": plain(parts[0], backend), "imaginary": plain(parts[1], backend)}
    if isinstance(value, np.ndarray | tuple | list):
        return [plain(entry, backend) for entry in value]
    if value is None or not abs(value) < math.inf:
        return None
    return backend.to_json(value)


def _is_complex(array: Array) -> bool:
    if array.dtype == object:
        return any(type(entry) is not type(entry.real) for entry in array.flat)
    return np.iscomplexobj(array)

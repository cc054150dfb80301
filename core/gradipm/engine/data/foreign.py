"""Finds out whether a barrier went wrong by computing with another library than the backend's."""

from typing import Any

from gradipm.abilities import offers
from gradipm.protocols import Array, Backend, Barrier

_REMEDY = "take functions and constants from the backend, as in backend.log and backend.number"


def foreign_result(gradient: Array, s: Array, backend: Any) -> str | None:
    """What is wrong with a gradient in an `Exporter`'s exported type, which its own cannot join."""
    if s.dtype != object or not offers(backend, "exported"):
        return None
    kinds = set(map(type, gradient.flat)) - {type(s.flat[0])}
    return _mismatch(backend) if kinds and _types(backend)[1] in kinds else None


def foreign_cause(
    barrier: Barrier, s: Array, backend: Any, error: Exception | None = None
) -> str | None:
    """Why the barrier raised this error at s, or else refused s, if its numbers are the reason."""
    if s.dtype != object:
        return None
    if isinstance(error, TypeError) and "ufunc" in str(error):
        return (
            f"NumPy's functions need floats; in a barrier class, {_REMEDY}, "
            "and in a plain function use mpmath's"
        )
    if not offers(backend, "exported"):
        return None
    try:
        gradient = barrier.gradient(backend.exported(s), backend)
    except Exception:
        return None
    return None if gradient is None else _mismatch(backend)


def _types(backend: Any) -> tuple[type, type]:
    one = backend.number(1)
    return type(one), type(backend.exported(one))


def _mismatch(backend: Backend) -> str:
    own, other = (kind.__module__.partition(".")[0] for kind in _types(backend))
    return f"it computes with {other}, which misreads this backend's {own} numbers; {_REMEDY}"

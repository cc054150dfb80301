"""The epigraph of a smooth convex function."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from gradipm import Array, Backend, InputError
from gradipm.abilities import offers
from gradipm.exact import exact_vector

# Below so many points, checking a call for all of them costs more than it saves.
_MANY = 12
_FINITE = "The function and its gradient must be finite at point"


@attrs.frozen(init=False)
class Epigraph:
    """(t, x) with `t >= function(x)`, for a smooth convex function that is finite at `point`.

    Both functions receive a vector of the backend's numbers, or one number if `point` is one.
    Outside its domain, `function` may give None, NaN or infinity, or raise an ArithmeticError or
    a ValueError. Epigraphs with the same functions and point are evaluated together.
    """

    function: Callable[[Any], Any]
    derivative: Callable[[Any], Any]
    point: tuple[Any, ...]
    is_scalar: bool

    nu = 1
    is_batched = True

    def __init__(
        self, function: Callable[[Any], Any], gradient: Callable[[Any], Any], point: object
    ) -> None:
        for name, given in (("function", function), ("gradient", gradient)):
            if not callable(given):
                raise InputError(f"Epigraph: {name} must be a function, not {given!r}")
        is_scalar = np.isscalar(point) or not np.iterable(point)
        start = exact_vector([point] if is_scalar else point, "Epigraph: point")
        if not len(start):
            raise InputError("Epigraph: point has no entries")
        self.__attrs_init__(function, gradient, tuple(start.tolist()), is_scalar)

    @property
    def name(self) -> str:
        return f"Epigraph({getattr(self.function, '__name__', type(self.function).__name__)})"

    def interior_point(self, backend: Backend) -> Array:
        x = backend.array(list(self.point))
        value, slope, is_inside = self.graph(x[None], backend, True)
        if not is_inside[0]:
            raise InputError(f"{self.name} {self._refusal(x, backend)}")
        return np.concatenate([value + np.abs(value) + np.abs(slope).max() + 1, x])

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        """Of `-log(t - function(x))`."""
        rows = s.reshape(-1, s.shape[-1])
        value, slope, is_inside = self.graph(rows[:, 1:], backend, False)
        room = rows[:, :1] - value[:, None]
        if not (is_inside.all() and (room > 0).all()):
            return None
        with np.errstate(over="ignore"):
            gradient = np.hstack([-1 / room, slope / room]).reshape(s.shape)
        return gradient if _is_finite(gradient).all() else None

    def graph(self, points: Array, backend: Backend, singly: bool) -> tuple[Array, Array, Array]:
        given = backend.exported(points) if hasattr(backend, "exported") else points
        with np.errstate(all="ignore"):
            is_many = len(points) >= _MANY and not singly and points.dtype != object
            table = self._at_once(given, backend) if is_many else None
            if table is None:
                table = self._singly(given, backend)
        is_inside = np.asarray(_is_finite(table).all(axis=1))
        table[~is_inside] = 0
        table = backend.array(table)
        return table[:, 0], table[:, 1:], is_inside

    def _refusal(self, x: Array, backend: Backend) -> str:
        """An error elsewhere marks the end of the domain, but one at `point` is a mistake."""
        given = backend.exported(x) if hasattr(backend, "exported") else x
        for function in (self.function, self.derivative):
            try:
                with np.errstate(all="ignore"):
                    function(given[0] if self.is_scalar else given.copy())
            except (ArithmeticError, ValueError) as error:
                return f"raised {type(error).__name__} at point: {error}. {_FINITE}"
        return f"gave no finite number. {_FINITE}"

    def _singly(self, points: Array, backend: Backend) -> Array:
        """A row for each point: the value, and then the gradient."""
        rows, values, slopes = [], [], []
        # Each function gets a copy of its own, which it may change.
        first, second = (points[:, 0] if self.is_scalar else points.copy() for _ in range(2))
        for row, (x, same) in enumerate(zip(first, second, strict=True)):
            try:
                if (value := self.function(x)) is None:
                    continue
                is_number = isinstance(value, float) and value < math.inf
                if not (is_number or _is_finite(np.asarray(value)).all()):
                    continue
                slope = self.derivative(same)
            except (ArithmeticError, ValueError, RuntimeWarning):
                continue
            if slope is not None:
                rows.append(row)
                values.append(value)
                slopes.append(slope if isinstance(slope, float) else np.array(slope))
        table = np.full((len(points), points.shape[1] + 1), math.nan, dtype=points.dtype)
        if rows:
            table[rows, :1] = self._held(values, 1, backend)
            table[rows, 1:] = self._held(slopes, points.shape[1], backend)
        return table

    def _held(self, given: list[Any], size: int, backend: Backend) -> Array:
        """What a function returned for each point, held to the size and digits it must have."""
        with suppress(ValueError):
            found = np.array(given).reshape(len(given), size)
            if found.dtype == np.float64 and _is_enough(found.dtype, backend):
                return found
        return np.array([self._held_once(own, size, backend) for own in given])

    def _held_once(self, given: object, size: int, backend: Backend) -> Array:
        found = np.asarray(given).ravel()
        if len(found) != size:
            raise InputError(
                f"{self.name}: got {len(found)} numbers in place of {size}; the function must "
                f"give one, and its gradient {len(self.point)}"
            )
        if any(getattr(entry, "imag", 0) or not abs(entry) < math.inf for entry in found):
            return np.full(size, math.nan)
        # A float that is a small whole number is a constant, and has lost nothing.
        is_rounded = found.dtype.kind == "f" and (found != np.round(found)).any()
        if is_rounded and not _is_enough(found.dtype, backend):
            raise InputError(
                f"{self.name} computes in {found.dtype}, which would lose this backend's digits. "
                "For many digits use plain arithmetic or mpmath's functions; for JAX, first call "
                'jax.config.update("jax_enable_x64", True)'
            )
        return backend.array(found.real if found.dtype.kind == "c" else found)

    def _at_once(self, points: Array, backend: Backend) -> Array | None:
        """From one call with a column for each point, if that agrees with single calls."""
        count, table = len(points), None
        # The functions never promised to take this, so any failure only means that they do not.
        with suppress(Exception):
            x = points[:, 0] if self.is_scalar else points.T
            table = np.vstack([self.function(x.copy()), self.derivative(x.copy())]).T
        shape = count, points.shape[1] + 1
        if table is None or table.shape != shape or table.dtype != points.dtype:
            return None
        ends = [table[:, 0].argmin(), table[:, 0].argmax(), points.argmin() // points.shape[1]]
        tried = np.array([0, count // 2, *ends, points.argmax() // points.shape[1]])
        truth, found = self._singly(points[tried], backend), table[tried]
        is_close = np.abs(found - truth) <= np.abs(truth) * 1000 * backend.epsilon
        is_outside = ~_is_finite(truth).all(axis=1) & ~_is_finite(found).all(axis=1)
        return table if (is_close.all(axis=1) | is_outside).all() else None


def _is_enough(dtype: np.dtype[Any], backend: Backend) -> bool:
    """Whether floats of this type have the backend's digits."""
    return not offers(backend, "is_rigorous") and bool(np.finfo(dtype).eps <= 2 * backend.epsilon)


def _is_finite(values: Array) -> Array:
    flags: Array = np.asarray(np.abs(values) < math.inf)
    return flags

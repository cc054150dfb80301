"""Turns a function of numbers, vectors and matrices into one of a set's coordinates."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gradipm.errors import InputError
from gradipm.exact import exact_vector
from gradipm.layout import Entries, Part, Triangle
from gradipm.matrix_form import pack_value, real_and_imaginary
from gradipm.protocols import Array

# Well inside a set, rounding leaves a gradient far more nearly symmetric, even in float32.
_ASYMMETRY = 1e-3


@attrs.frozen(eq=False, slots=False)
class OfParts:
    """Calls `function` with the parts of a vector.

    Autodiff must be able to trace this, so it uses nothing but indexing and arithmetic.
    """

    function: Callable[..., Any]
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, function: Callable[..., Any], parts: object, name: str) -> OfParts:
        checked = _checked(parts)
        if not _takes(function, len(checked)):
            raise InputError(f"{name} must take one argument for each of {len(checked)} parts")
        return cls(function, checked)

    def coordinates(self, point: object) -> Array:
        return exact_vector(pack_value(self, point, "interior_point"), "interior_point")

    def __call__(self, s: Any) -> Any:
        pieces = []
        for places, imaginary in self._plan:
            piece = s[places]
            pieces.append(piece if imaginary is None else piece + s[imaginary[0]] * imaginary[1])
        return self.function(*pieces)

    @cached_property
    def _plan(self) -> list[tuple[Any, tuple[Array, Array] | None]]:
        """For each part, its places; and if it is complex, those of its imaginary parts and ±i."""
        plan: list[tuple[Any, tuple[Array, Array] | None]] = []
        start = 0
        for part in self.parts:
            if isinstance(part, Entries):
                plan.append(
                    (start if part.length is None else slice(start, start + part.size), None)
                )
            elif part.hermitian:
                indices, places = np.arange(part.order), start + part.places
                signs = np.sign(indices - indices[:, None])
                # The narrowest complex type widens no float.
                plan.append((places, (places + np.abs(signs), (1j * signs).astype(np.complex64))))
            else:
                plan.append((start + part.places, None))
            start += part.size
        return plan


@attrs.frozen(eq=False)
class PackedGradient:
    """The gradient by coordinates, from one that takes and returns parts."""

    gradient: OfParts
    home: Array
    label: str

    def __call__(self, s: Array) -> Array | None:
        packed, fault = self._packed(s.copy())
        # Near the boundary, rounding alone can make an inverse asymmetric, so look well inside.
        if fault and (fault := self._packed(self._well_inside(s))[1]):
            raise InputError(fault)
        return packed

    def _well_inside(self, s: Array) -> Array:
        home = self.home.astype(float)
        reach, distance = np.abs(home).max() or 1, np.abs(s - home).max()
        point: Array = home + (s - home) * (reach / (2 * max(reach, distance)))
        return point.astype(s.dtype)

    def _packed(self, s: Array) -> tuple[Array | None, str | None]:
        """Also says what is not symmetric, or not real."""
        if (found := self.gradient(s)) is None:
            return None, None
        parts, name = self.gradient.parts, f"the gradient of {self.label}"
        if len(parts) == 1:
            found = [found]
        is_listed = isinstance(found, Sequence) or getattr(found, "ndim", 0) > 0
        if not is_listed or len(found) != len(parts):
            raise InputError(
                f"{name} must be a tuple with one entry for each of {len(parts)} parts"
            )
        names = [f"part {index} of {name}" if parts[1:] else name for index in range(len(parts))]
        pieces, defects = zip(*map(_pack, parts, found, names), strict=True)
        sizes = [np.abs(piece).max() for piece in pieces]
        for part, own, defect, size in zip(parts, names, defects, sizes, strict=True):
            # A part that should vanish holds only the noise of the others.
            if defect > _ASYMMETRY * (size + _ASYMMETRY * max(sizes)):
                return np.concatenate(pieces), f"{own} is not {_kind(part)}"
        return np.concatenate(pieces), None


def _pack(part: Part, value: Any, name: str) -> tuple[Array, Any]:
    """A part's derivatives by its coordinates, and the size of what had to be dropped."""
    real, imaginary = real_and_imaginary(_as_numbers(value, _shape(part), name))
    if isinstance(part, Entries):
        return real, 0 if imaginary is None else np.abs(imaginary).max()
    rows, columns, is_imaginary = part.entries
    upper, lower = real[rows, columns], real[columns, rows]
    packed, defect = np.where(rows == columns, upper, upper + lower), np.abs(upper - lower).max()
    if not part.hermitian:
        return packed, defect if imaginary is None else max(defect, np.abs(imaginary).max())
    if imaginary is None:
        return np.where(is_imaginary, 0, packed), defect
    upper, lower = imaginary[rows, columns], imaginary[columns, rows]
    return np.where(is_imaginary, upper - lower, packed), max(defect, np.abs(upper + lower).max())


def _as_numbers(value: Any, shape: tuple[int, ...], name: str) -> Array:
    # NumPy would flatten some versions of mpmath's matrix.
    is_foreign = hasattr(value, "tolist") and not hasattr(value, "dtype")
    try:
        array = np.asarray(value.tolist() if is_foreign else value)
    except ValueError:
        raise InputError(f"{name} must have shape {shape}, but is ragged") from None
    if array.dtype.kind not in "iufcO" or (array.dtype == object and None in array.flat):
        raise InputError(f"{name} must hold numbers; outside the set, return a single None")
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return np.atleast_1d(array)


def _shape(part: Part) -> tuple[int, ...]:
    if isinstance(part, Triangle):
        return part.order, part.order
    return () if part.length is None else (part.length,)


def _kind(part: Part) -> str:
    if isinstance(part, Entries):
        return "real"
    return "Hermitian" if part.hermitian else "real and symmetric"


def _checked(parts: object) -> tuple[Part, ...]:
    listed = tuple(parts) if isinstance(parts, tuple | list) else (parts,)
    if not listed or not all(isinstance(part, Entries | Triangle) for part in listed):
        raise InputError(
            f"parts must be such as Triangle(3) or (Entries(), Triangle(3)), not {parts!r}"
        )
    for part in listed:
        if not all(isinstance(size, numbers.Integral) and size > 0 for size in _shape(part)):
            raise InputError(f"parts: the size of {part!r} must be a positive whole number")
        if isinstance(part, Triangle) and part.scaled:
            raise InputError("parts: scaled=True is for svec vectors; leave it out for matrices")
    return listed


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        # A decorator may have changed the arguments of what it wraps.
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True

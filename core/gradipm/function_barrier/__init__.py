"""A barrier from a plain function."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from gradipm.errors import InputError
from gradipm.exact import exact_vector
from gradipm.function_barrier.parts import OfParts, PackedGradient
from gradipm.layout import Part
from gradipm.protocols import Array, Backend

_FLOAT32 = (
    "computes in float32, which is too coarse for an interior-point method. For JAX, call "
    'jax.config.update("jax_enable_x64", True) before any array is made'
)


# Without slots, since only a barrier that was given `parts` may have that attribute.
@attrs.frozen(eq=False, init=False, slots=False)
class FunctionBarrier:
    """The set on which `gradient(s)` is not None.

    `gradient` is that of a self-concordant barrier with parameter at most `nu`. It receives an
    array of the backend's numbers, so plain arithmetic runs at the backend's precision. Set
    `is_cone` only if the set is a cone and `gradient(t s) = gradient(s) / t`.

    With `parts`, such as `(Entries(), Triangle(3))`, the function is called as `gradient(t, X)`.
    `interior_point` and the gradient are then such tuples too, and a lone part stands by itself.
    The gradient by a matrix X is the symmetric or Hermitian G with `d phi = trace(G dX)`.
    """

    function: Callable[[Array], Any] = attrs.field(repr=False)
    point: Array
    nu: float
    is_cone: bool
    name: str

    if TYPE_CHECKING:

        @property
        def parts(self) -> tuple[Part, ...]: ...

    def __init__(
        self,
        gradient: Callable[..., object],
        interior_point: object,
        nu: float,
        *,
        is_cone: bool = False,
        name: str | None = None,
        parts: Part | Sequence[Part] | None = None,
    ) -> None:
        if not callable(gradient):
            raise InputError(f"gradient must be a function, not {gradient!r}")
        if not isinstance(nu, numbers.Real) or not 1 <= nu < math.inf:
            raise InputError(f"nu must be a finite number of at least 1, not {nu!r}")
        label = name or f"FunctionBarrier({getattr(gradient, '__name__', type(gradient).__name__)})"
        if parts is None:
            point = _flat_point(interior_point)
        else:
            unpacking = OfParts.of(gradient, parts, "gradient")
            point = unpacking.coordinates(interior_point)
            gradient = PackedGradient(unpacking, point, label)
            object.__setattr__(self, "parts", unpacking.parts)
        self.__attrs_init__(gradient, point, nu, is_cone, label)

    @classmethod
    def from_value(
        cls,
        value: Callable[..., Any],
        interior_point: object,
        nu: float,
        autodiff: Callable[[Callable[[Any], Any]], Callable[[Any], Any]] | None = None,
        *,
        is_cone: bool = False,
        name: str | None = None,
        parts: Part | Sequence[Part] | None = None,
    ) -> FunctionBarrier:
        """The set around `interior_point` on which the barrier `value` is finite.

        `autodiff` maps a function to its gradient function, as `jax.grad` and `autograd.grad` do.
        Where `value` gives NaN, infinity or None, or raises, the point is outside. With
        `parts`, it is called as `value(t, X)`. For JAX at full speed, pass `jax.jit(value)` and
        `autodiff=lambda f: jax.jit(jax.grad(f))`.
        """
        if not callable(value):
            raise InputError(f"value must be a function, not {value!r}")
        if not callable(autodiff):
            raise InputError(
                f"autodiff must be a function such as jax.grad or autograd.grad, not {autodiff!r}"
            )
        label = name or f"FunctionBarrier({getattr(value, '__name__', type(value).__name__)})"
        if parts is None:
            point = _flat_point(interior_point)
        else:
            value = OfParts.of(value, parts, "value")
            point = value.coordinates(interior_point)
        try:
            slope = autodiff(value)
        except Exception as error:
            raise InputError(
                f"{label}: autodiff must take a function, as jax.grad itself does, but it raised "
                f"{type(error).__name__}: {error}"
            ) from error
        gradient = _Differentiated(value, slope, point.astype(float), label)
        barrier = cls(gradient, point, nu, is_cone=is_cone, name=label)
        if isinstance(value, OfParts):
            object.__setattr__(barrier, "parts", value.parts)
        return barrier

    def interior_point(self, backend: Backend) -> Array:
        return backend.array(self.point)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        value = self.function(backend.exported(s) if hasattr(backend, "exported") else s.copy())
        return None if value is None else backend.array(value)


def _flat_point(given: object) -> Array:
    try:
        return exact_vector(given, "interior_point")
    except InputError as error:
        has_matrix = isinstance(given, tuple | list) and any(
            hasattr(own, "T") and own.ndim for own in given
        )
        if has_matrix or getattr(given, "ndim", 0) == 2:
            raise InputError(
                f"{error}; for a set of matrices, or of several parts, pass parts="
            ) from None
        raise


class _Differentiated:
    """An automatic gradient, with the test of membership that it lacks."""

    def __init__(
        self, value: Callable[[Any], Any], slope: Callable[[Any], Any], home: Array, label: str
    ) -> None:
        self.value, self.slope, self.home, self.label = value, slope, home, label
        try:
            with np.errstate(all="ignore"):
                height, gradient = np.asarray(value(home.copy())), np.asarray(slope(home.copy()))
            is_finite = np.isfinite(height.astype(float)) & np.isfinite(gradient.astype(float))
        except Exception as error:
            raise InputError(
                f"{label} raised {type(error).__name__} at interior_point: {error}. The formula "
                "must use the functions of the autodiff tool, such as autograd.numpy or jax.numpy"
            ) from error
        if height.ndim or gradient.shape != home.shape or not is_finite.all():
            raise InputError(
                f"{label}: at interior_point, value must give one finite number, and its "
                f"gradient {len(home)} of them"
            )
        self.height, self.gradient = float(height), gradient.astype(float)
        if np.float32 in (height.dtype, gradient.dtype) or self._hides_float32():
            raise InputError(f"{label} {_FLOAT32}")

    def __call__(self, s: Array) -> Array | None:
        if (height := self._height(s)) is None:
            return None
        with np.errstate(all="ignore"):
            gradient = self._wide_slope(s) if s.dtype == object else np.array(self.slope(s.copy()))
            is_inside = (np.abs(gradient) < math.inf).all() and self._is_home(s, height, gradient)
        return gradient if is_inside else None

    def _height(self, s: Array) -> float | None:
        with np.errstate(all="ignore"):
            try:
                found = self.value(s.copy())
                height = math.nan if np.iscomplexobj(found) else float(found)
            except Exception as error:
                # A failure that floats do not share says nothing about the set.
                is_of_type = s.dtype == object and isinstance(error, TypeError | AttributeError)
                if is_of_type and self._height(s.astype(float)) is not None:
                    raise self._too_narrow() from error
                return None
        return height if math.isfinite(height) else None

    def _wide_slope(self, s: Array) -> Array:
        try:
            gradient = np.array(self.slope(s.copy()))
        except Exception as error:
            raise self._too_narrow() from error
        if gradient.dtype != object or all(isinstance(entry, float) for entry in gradient):
            raise self._too_narrow()
        return gradient

    def _too_narrow(self) -> InputError:
        return InputError(
            f"{self.label} is differentiated in float64, which would lose this backend's digits; "
            "for many digits, give FunctionBarrier the gradient in plain arithmetic"
        )

    def _is_home(self, s: Array, height: float, gradient: Array) -> bool:
        """Two negative factors under one log are finite too, but not convex on the way there."""
        step, slope = s.astype(float) - self.home, gradient.astype(float)
        rise = height - self.height
        terms = (np.abs(slope) + np.abs(self.gradient)) @ (np.abs(step) + np.abs(self.home))
        noise = 1e-3 + 1e-12 * terms + 1e-6 * (abs(height) + abs(self.height))
        if not self.gradient @ step - noise <= rise <= slope @ step + noise:
            return False
        middle = self._height(self.home + step / 2)
        return middle is not None and middle <= self.height + rise / 2 + noise

    def _hides_float32(self) -> bool:
        """A cast to float64 does not: at a random point, float32 drops digits going in or out."""
        way = np.random.default_rng(0).uniform(0.5, 1, len(self.home)) * (1 + np.abs(self.home))
        for length in np.geomspace(1e-2, 1e-5, 4):
            point = self.home + way * length
            if (here := self(point)) is not None and here.any():
                with np.errstate(over="ignore"):
                    beside = self(point.astype(np.float32).astype(float))
                    is_short = (here.astype(np.float32) == here).all()
                return bool(is_short or (beside is not None and (beside == here).all()))
        return False


@attrs.frozen
class AbsentBarrier:
    """Stands where a pickle or a file could not hold the barrier, and says so if it is used."""

    reason: str
    nu: float = 1

    def interior_point(self, backend: Backend) -> Array:
        raise InputError(self.reason)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        raise InputError(self.reason)

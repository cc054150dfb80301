"""States a problem as plain NumPy functions of named numbers, vectors and matrices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

import attrs
import numpy as np

from gradipm.abilities import Structured
from gradipm.choices import named_backend
from gradipm.errors import InputError
from gradipm.layout import Entries, Part, Triangle, present, split
from gradipm.matrix_form import pack_value, real_and_imaginary
from gradipm.problem import Constraint, Problem
from gradipm.protocols import Array, Backend, Barrier
from gradipm.result import Result
from gradipm.sparse import Triplets
from gradipm.variables.tracing import Traced, joined

Affine: TypeAlias = Callable[[SimpleNamespace], object]

# Up to here, a call for each coordinate is about as fast as one with stand-ins.
_FEW_COORDINATES = 100
# The error of a row in which large terms cancel, in epsilons of the largest row.
_ROUNDINGS = 10_000


@attrs.frozen(eq=False, init=False)
class Variables:
    """Named variables: `Entries()` is a number, `Entries(n)` a vector, `Triangle(n)` a matrix."""

    parts: dict[str, Part]

    def __init__(self, **parts: Part) -> None:
        for name, part in parts.items():
            if not isinstance(part, Entries | Triangle):
                raise InputError(f"the variable {name} must be Entries or Triangle, not {part!r}")
        self.__attrs_init__(parts)

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts.values())

    def problem(
        self,
        objective: Affine,
        constraints: Iterable[tuple[Barrier, Affine]] = (),
        *,
        equalities: Iterable[Affine] = (),
        maximize: bool = False,
        digits: int | None = None,
    ) -> Problem:
        """The problem whose data are read off affine functions of the variables.

        Each function takes an object with an attribute for each variable. A constraint's returns
        what its set holds, such as a matrix or (t, X, Y); an equality's returns a number or an
        array that must be zero. They are called once for each coordinate of the variables, with
        float64 numbers, or with mpf if `digits` is given. Many float64 coordinates are first
        tried in one call, on stand-ins that know NumPy's common linear operations.
        """
        backend, constraints = named_backend(None, digits), list(constraints)
        if not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in constraints):
            raise InputError("constraints must be a list of (barrier, function) pairs")
        if callable(equalities):
            raise InputError("equalities must be a list of functions")
        with backend.activate(0):
            cost, offset = self._read_off(objective, _real_number, "the objective", backend)
            stated = []
            for index, (barrier, function) in enumerate(constraints):
                place = f"constraint {index}"
                parts = barrier.parts if isinstance(barrier, Structured) else ()
                matrix, shift = self._read_off(function, _packer(barrier), place, backend, parts)
                stated.append(Constraint(barrier, matrix, shift))
            rows = [
                self._read_off(function, _flattened, f"equality {index}", backend)
                for index, function in enumerate(equalities)
            ]
            return Problem(
                backend.operator(cost).transposed_times(backend.array([1])),
                stated,
                A=Triplets.stack([matrix for matrix, _ in rows], self.size),
                b=-np.concatenate([backend.zeros(0), *(shift for _, shift in rows)]),
                offset=offset[0],
                maximize=maximize,
            )

    def values(self, result: Result) -> SimpleNamespace:
        """The result's x, with an attribute for each variable."""
        if result.variables != self.size:
            raise InputError(f"the result has {result.variables} variables, not {self.size}")
        with result.backend.activate(0):
            return self._unpack(result.x, result.backend)

    def _unpack(self, x: Array, backend: Backend) -> SimpleNamespace:
        pieces = split(list(self.parts.values()), x)
        return SimpleNamespace(
            **{
                name: present([part], piece, backend, dual=False)
                for (name, part), piece in zip(self.parts.items(), pieces, strict=True)
            }
        )

    def _read_off(
        self,
        function: Affine,
        pack: Callable[[Any, str], Array],
        place: str,
        backend: Backend,
        parts: Sequence[Part] = (),
    ) -> tuple[Triplets, Array]:
        if not callable(function):
            raise InputError(f"{place} must be a function of the variables, not {function!r}")

        def evaluate(x: Array) -> Array:
            value = function(self._unpack(x, backend))
            if _is_comparison(value):
                raise InputError(
                    f"{place} is a comparison; return `left - right` for `left == right` "
                    "or `left >= right`"
                )
            return backend.array(pack(value, place))

        constant = evaluate(backend.zeros(self.size))
        x = backend.array(np.random.default_rng(0).standard_normal(self.size))

        # A step this long, and a power of two, leaves no trace of the constant in a coefficient.
        step = 1 / backend.epsilon**2
        if self.size > _FEW_COORDINATES and constant.dtype == np.float64:
            matrix = self._traced(function, parts, len(constant))
            if matrix is not None:
                image = (evaluate(x * step) - constant) / step
                if _has_every_coefficient(matrix, x, image):
                    return matrix, constant
        columns = [
            Triplets.from_dense(((evaluate(axis) - constant) / step)[None])
            for axis in self._axes(step, backend)
        ]
        stacked = Triplets.stack(columns, len(constant))
        matrix = Triplets(stacked.columns, stacked.rows, stacked.values, (len(constant), self.size))
        if not _is_affine(evaluate, matrix, constant, x, backend):
            raise InputError(
                f"{place} is not an affine function of the variables. State abs, a norm or a "
                "maximum by a new variable and constraints, or use CVXPY"
            )
        return matrix, constant

    def _traced(self, function: Affine, parts: Sequence[Part], height: int) -> Triplets | None:
        """The coefficients from one call, or None if the function needs numbers."""
        starts = np.cumsum([0, *(part.size for part in self.parts.values())])
        named = zip(self.parts.items(), starts, strict=False)
        try:
            values = {name: Traced.variable(part, at, self.size) for (name, part), at in named}
            flat = _coordinates(function(SimpleNamespace(**values)), parts, self.size)
            # A complex equality has its imaginary parts after the real ones.
            halves = [flat.real, flat.imag][: height // flat.size]
            entries = joined(np.concatenate, halves, self.size).matrix.tocoo()
        except Exception:
            return None
        matrix = Triplets(entries.row, entries.col, entries.data, entries.shape)
        is_sound = entries.shape[0] == height and np.isfinite(entries.data).all()
        return matrix if is_sound else None

    def _axes(self, length: object, backend: Backend) -> Iterator[Array]:
        for index in range(self.size):
            x = backend.zeros(self.size)
            x[index] = length
            yield x


def _is_affine(
    evaluate: Callable[[Array], Array],
    matrix: Triplets,
    constant: Array,
    x: Array,
    backend: Backend,
) -> bool:
    """At x, and far out along it both ways, where any kink of a convex function has been passed."""
    epsilon, linear = backend.epsilon, backend.operator(matrix).times(x)
    sizes = backend.operator(attrs.evolve(matrix, values=np.abs(matrix.values))).times(np.abs(x))
    largest, root = np.abs(constant).max(initial=0) + sizes.max(initial=0), backend.sqrt(epsilon)
    # Far out the constant is lost, so a row need not bear the errors of larger ones.
    far, near = sizes * root + largest * epsilon * _ROUNDINGS, largest * root
    with np.errstate(all="ignore"):
        return all(
            (np.abs((evaluate(x * length) - constant) / length - linear) <= allowed).all()
            for length, allowed in ((1, near), (epsilon**-2, far), (-(epsilon**-2), far))
        )


def _has_every_coefficient(matrix: Triplets, x: Array, image: Array) -> bool:
    """Row by row, so that a large row hides nothing but what is at rounding level beside it."""
    terms = matrix.values * x[matrix.columns]
    linear, sizes = (np.bincount(matrix.rows, own, len(image)) for own in (terms, np.abs(terms)))
    return bool((np.abs(image - linear) <= 1e-12 * sizes + 1e-15 * sizes.max(initial=0)).all())


def _coordinates(value: Any, parts: Sequence[Part], width: int) -> Traced:
    """A traced value as a vector: packed into a set's parts, or else flattened."""
    if not parts:
        pieces = value if isinstance(value, Sequence) else [value]
        return joined(lambda own: np.concatenate([np.ravel(item) for item in own]), pieces, width)
    packed: list[Any] = []
    for part, piece in zip(parts, value if parts[1:] else [value], strict=True):
        own = piece if isinstance(piece, Traced) else joined(np.array, piece, width)
        if isinstance(part, Triangle):
            rows, columns, is_imaginary = part.entries
            packed.append(own[rows, columns] * (np.where(is_imaginary, -1j, 1)))
        else:
            packed.append(own.ravel())
    return joined(np.concatenate, packed, width)


def _is_comparison(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_is_comparison, value))
    return isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_


def _flattened(value: Any, place: str) -> Array:
    """A complex array gives its real parts, then its imaginary parts."""
    array = np.asarray(value).reshape(-1)
    real, imaginary = real_and_imaginary(array)
    return real if imaginary is None else np.concatenate([real, imaginary])


def _real_number(value: Any, place: str) -> Array:
    if np.size(value) != 1:
        raise InputError(f"{place} must be one number, but has shape {np.shape(value)}")
    real, imaginary = real_and_imaginary(np.asarray(value).reshape(1))
    if imaginary is not None and abs(imaginary[0]) > 1e-9 * abs(real[0]):
        raise InputError(f"{place} is complex; take its real part")
    return np.asarray(real)


def _packer(barrier: Barrier) -> Callable[[Any, str], Array]:
    if isinstance(barrier, Structured):
        return lambda value, place: pack_value(barrier, value, place)
    return lambda value, _: np.concatenate(
        [np.ravel(piece) for piece in (value if isinstance(value, Sequence) else [value])]
    )

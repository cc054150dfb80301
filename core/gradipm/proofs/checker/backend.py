"""The backend on which a barrier's unchanged code gives enclosures."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import attrs
import numpy as np
from flint import acb, ctx

from gradipm.exact import finite_number
from gradipm.limits import PRECISION_LOCK
from gradipm.proofs.checker import matrices as one
from gradipm.proofs.checker.ball import Ball, NotRigorous, enclosure
from gradipm.protocols import Array, Scalar


def _refuse(*_: object) -> NoReturn:
    raise NotRigorous(
        "it relies on a tolerance or an approximate solve, whose error nothing bounds"
    )


@attrs.frozen
class _NoEpsilon:
    """Serves as the key of a barrier's cache, but not as a number."""

    bits: int

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = __float__ = _refuse
    __truediv__ = __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = __neg__ = __abs__ = _refuse


def _ball(value: Any) -> Ball:
    if type(value) is Ball:
        return value
    if isinstance(value, _NoEpsilon):
        _refuse()
    found = enclosure(value)
    return Ball(enclosure(finite_number(value, "a number")) if found is None else found)


def _each(function: Callable[[Ball], Any]) -> Callable[[Any, Scalar], Scalar]:
    return lambda _, values: np.frompyfunc(lambda own: function(_ball(own)), 1, 1)(values)


@attrs.frozen(eq=False)
class BallBackend:
    bits: int
    is_rigorous = True

    @property
    def epsilon(self) -> Any:
        return _NoEpsilon(self.bits)

    @contextmanager
    def activate(self, variables: int = 0) -> Iterator[None]:
        with PRECISION_LOCK, ctx.workprec(self.bits), np.errstate(all="ignore"):
            yield

    def number(self, value: object) -> Ball:
        return _ball(value)

    def array(self, values: object) -> Array:
        return np.asarray(
            np.frompyfunc(_ball, 1, 1)(np.asarray(values, dtype=object)), dtype=object
        )

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, _ball(0), dtype=object)

    sqrt, log, log1p, exp = map(_each, (Ball.sqrt, Ball.log, Ball.log1p, Ball.exp))
    real, imaginary = _each(lambda ball: ball.real), _each(lambda ball: ball.imag)
    to_json = operator = eliminate = factor = _refuse

    def complex(self, real: Array, imaginary: Array) -> Array:
        joined = np.frompyfunc(lambda a, b: Ball(acb(enclosure(a), enclosure(b))), 2, 1)
        return np.asarray(joined(real, imaginary))

    def is_definite(self, matrices: Array) -> bool:
        return all(map(one.is_definite, _flat(matrices)))

    def cholesky(self, matrices: Array) -> Array | None:
        return _stacked(list(map(one.cholesky, _flat(matrices))), matrices.shape)

    def definite_inverse(self, matrices: Array) -> Array | None:
        return _stacked(list(map(one.definite_inverse, _flat(matrices))), matrices.shape)

    def eigh(self, matrices: Array) -> tuple[Array, Array]:
        values, vectors = map(np.array, zip(*map(one.eigh, _flat(matrices)), strict=True))
        return values.reshape(matrices.shape[:-1]), vectors.reshape(matrices.shape)

    def matrix_log(self, matrices: Array) -> Array:
        return np.array(list(map(one.logarithm, _flat(matrices)))).reshape(matrices.shape)

    def product(self, left: Array, right: Array) -> Array:
        if left.ndim == right.ndim == 2 and left.size and right.size:
            return one.from_arb(one.to_arb(left) * one.to_arb(right))
        result: Array = left @ right
        return result


def _flat(matrices: Array) -> Array:
    return matrices.reshape(-1, *matrices.shape[-2:])


def _stacked(found: list[Array | None], shape: tuple[int, ...]) -> Array | None:
    return None if any(own is None for own in found) else np.array(found).reshape(shape)

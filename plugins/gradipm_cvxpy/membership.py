"""`expression in set`, in a form that survives CVXPY's compilation.

CVXPY has no constraint for a foreign set. The set's coordinates therefore travel as the rows of an
inequality, which the solver knows by its id and gives back to the set.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.constraints import NonNeg

from gradipm import Array, Barrier, Constraint, Copies, Entries, InputError, Result, Triangle

# Products such as `A @ X @ A.T` are symmetric only to about this.
_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class _Piece:
    """One of the expressions that fill a set's coordinates."""

    name: str
    expression: Any
    triangle: Triangle | None = None

    def coordinates(self) -> Any:
        if self.triangle is None:
            return cp.vec(self.expression, order="C")
        return _packed(self.expression, self.triangle)

    def asymmetry(self) -> Any:
        """Entries that vanish if the matrix is Hermitian, or None if CVXPY knows that it is."""
        if self.triangle is None or self.expression.is_hermitian():
            return None
        difference = cp.vec(self.expression - self.expression.H, order="C")
        is_complex = difference.is_complex()
        return cp.hstack([cp.real(difference), cp.imag(difference)]) if is_complex else difference

    @property
    def size(self) -> int:
        return int((self.triangle or self.expression).size)

    def shown(self, dual: Array) -> Any:
        if self.triangle is None:
            return dual.reshape(self.expression.shape)[()]
        rows, columns, is_imaginary = self.triangle.entries
        entries = dual * _weights(self.triangle) / 2
        if self.triangle.hermitian:
            entries = entries * np.where(is_imaginary, 1j, 1)
        half = scipy.sparse.coo_array((entries, (rows, columns)), self.expression.shape).toarray()
        return half + half.conj().T


@attrs.frozen(eq=False)
class SetConstraint:
    name: str
    barrier: Barrier
    pieces: Sequence[_Piece]
    is_tuple: bool
    carrier: Any
    """Its rows are the coordinates, followed by the asymmetries."""
    asymmetries: Sequence[tuple[_Piece, int]]

    @classmethod
    def of(cls, barrier: Barrier, value: object, name: str) -> SetConstraint:
        try:
            Constraint(barrier)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        pieces = _pieces(barrier, value, name)
        doubts = [(piece, rows) for piece in pieces if (rows := piece.asymmetry()) is not None]
        vectors = [piece.coordinates() for piece in pieces] + [rows for _, rows in doubts]
        carrier, sizes = NonNeg(cp.hstack(vectors)), [(piece, rows.size) for piece, rows in doubts]
        return cls(name, barrier, pieces, isinstance(value, tuple | list), carrier, sizes)

    def constraint(self, G: Any, h: Array) -> Constraint:
        """The constraint whose carrier was compiled to `G x + h >= 0`."""
        if not (np.isfinite(h).all() and np.isfinite(G.data).all()):
            raise InputError(f"{self.name} has a constant that is not finite")
        start = size = sum(piece.size for piece in self.pieces)
        for piece, count in self.asymmetries:
            data: Any = abs(scipy.sparse.hstack([G, scipy.sparse.csr_array(h[:, None])], "csr"))
            allowed = _ROUNDING * data[:size].max(axis=0).toarray().ravel()
            found = data[start : (start := start + count)].tocoo()
            if len(wrong := found.row[found.data > allowed[found.col]]):
                i, j = np.unravel_index(wrong[0] % piece.expression.size, piece.expression.shape)
                kind = "Hermitian" if piece.expression.is_complex() else "symmetric"
                raise InputError(
                    f"{piece.name} is not {kind}: entry [{i}, {j}] does not match [{j}, {i}]. "
                    f"Declare its variables with {kind.lower()}=True, or pass (M + M.H) / 2"
                )
        return Constraint(self.barrier, G[:size], h[:size], name=self.name)

    def carried(self, dual: Any, result: Result) -> Array:
        """The carrier's dual, from the set's as a result shows it."""
        if isinstance(dual, tuple) or np.ndim(dual) != 1:
            shown = dual if isinstance(dual, tuple) else (dual,)
            dual = np.hstack(
                [
                    part.pack_dual(piece, result.backend) if isinstance(part, Triangle) else piece
                    for part, piece in zip(_parts(self.barrier), shown, strict=True)
                ]
            )
        return np.pad(np.asarray(dual, dtype=np.float64), (0, self.carrier.size - len(dual)))

    def dual_value(self) -> Any:
        """In the shape that the expression was given in."""
        if self.carrier.dual_value is None:
            return None
        ends = np.cumsum([piece.size for piece in self.pieces])
        duals = np.split(np.atleast_1d(self.carrier.dual_value), ends)[:-1]
        shown = tuple(piece.shown(dual) for piece, dual in zip(self.pieces, duals, strict=True))
        return shown if self.is_tuple else shown[0]


def _parts(barrier: Barrier) -> Sequence[Entries | Triangle]:
    return getattr(barrier, "parts", ())


def _pieces(barrier: Barrier, value: object, name: str) -> list[_Piece]:
    parts = _parts(barrier)
    if isinstance(barrier, Copies):
        whole = None if isinstance(value, tuple | list) else _affine(value, name)
        if whole is None or (whole.ndim > 1 and whole.shape[:-1] != (barrier.count,)):
            raise InputError(
                f"{name} must be one matrix with a row for each of the {barrier.count} copies"
            )
        return [_real(whole, name)]
    if not isinstance(value, tuple | list):
        whole = _affine(value, name)
        is_lone_part = len(parts) == 1 and whole.ndim == 2
        return [_part(parts[0], whole, name) if is_lone_part else _vector(whole, name)]
    names = [f"part {index} of {name}" for index in range(len(value))]
    given = [(_affine(entry, label), label) for entry, label in zip(value, names, strict=True)]
    if not given:
        raise InputError(f"{name} has no expression")
    if len(given) == len(parts):
        return [_part(part, *entry) for part, entry in zip(parts, given, strict=True)]
    if any(isinstance(part, Triangle) for part in parts):
        raise InputError(f"{name} has {len(given)} expressions, but its set has {len(parts)} parts")
    return [_vector(*entry) for entry in given]


def _expression(value: Any) -> Any:
    if value is None:
        raise TypeError("CVXPY would read None as NaN")
    if not isinstance(value, tuple | list):
        return cp.Expression.cast_to_const(value)
    # CVXPY would read a nested list by columns, and refuse one that holds expressions.
    entries = [_expression(entry) for entry in value]
    return cp.vstack(entries) if any(entry.ndim for entry in entries) else cp.hstack(entries)


def _affine(value: Any, name: str) -> Any:
    try:
        expression = _expression(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is neither a CVXPY expression nor an array of numbers") from error
    if not expression.is_affine():
        raise InputError(f"{name} is not affine: {expression}. Bound it by a new variable")
    return expression


def _part(part: Entries | Triangle, expression: Any, name: str) -> _Piece:
    if not isinstance(part, Triangle):
        if expression.size != part.size:
            raise InputError(f"{name} has {expression.size} entries, but must have {part.size}")
        return _vector(expression, name)
    if expression.shape != (shape := (part.order, part.order)):
        raise InputError(f"{name} must have shape {shape}, not {expression.shape}")
    if expression.is_complex() and not part.hermitian:
        raise InputError(f"{name} is complex; give the barrier hermitian=True")
    return _Piece(name, expression, part)


def _vector(expression: Any, name: str) -> _Piece:
    if sum(length > 1 for length in expression.shape) > 1:
        raise InputError(
            f"{name} has shape {expression.shape}, where the set takes a vector. Give one "
            'expression for each of its parts, and flatten by rows with cp.vec(X, order="C")'
        )
    return _real(expression, name)


def _real(expression: Any, name: str) -> _Piece:
    if expression.is_complex():
        raise InputError(f"{name} is complex, where the set takes real numbers")
    return _Piece(name, expression)


def _weights(triangle: Triangle) -> Array:
    """The factor from an entry of the matrix to its coordinate."""
    weights: Array = np.sqrt(triangle.multiplicity) if triangle.scaled else np.ones(triangle.size)
    return weights


def _packed(matrix: Any, triangle: Triangle) -> Any:
    """The coordinates of the matrix's Hermitian part."""
    rows, columns, is_imaginary = triangle.entries
    order, flat = triangle.order, cp.vec(matrix, order="C")
    entries = scipy.sparse.eye_array(order**2, format="csr")
    upper, lower = entries[rows * order + columns], entries[columns * order + rows]
    halves = _weights(triangle) / 2
    real = scipy.sparse.diags_array(halves * ~is_imaginary) @ (upper + lower)
    if not matrix.is_complex():
        return cp.Constant(real) @ flat
    imaginary = scipy.sparse.diags_array(halves * is_imaginary) @ (upper - lower)
    return cp.Constant(real) @ cp.real(flat) + cp.Constant(imaginary) @ cp.imag(flat)

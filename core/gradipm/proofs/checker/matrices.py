"""Enclosures of what a backend does with one Hermitian matrix, given as an array of balls."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from gradipm.limits import check_time
from gradipm.proofs.checker.ball import Ball, Undecided, enclosure
from gradipm.protocols import Array

# With a unit diagonal, float64 finds the least eigenvalue to within this many times the order.
_FLOAT_ERROR = 2.0**-48


def to_arb(matrix: Array) -> Any:
    entries = list(map(enclosure, matrix.flat))
    is_complex = any(isinstance(entry, acb) for entry in entries)
    return (acb_mat if is_complex else arb_mat)(*matrix.shape, entries)


def from_arb(matrix: Any) -> Array:
    entries = np.fromiter(map(Ball, matrix.entries()), dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def cholesky(matrix: Array) -> Array | None:
    """The textbook algorithm, on the lower triangle. None if a pivot is surely not positive."""
    entries = np.frompyfunc(enclosure, 1, 1)(matrix)
    conjugate = np.frompyfunc(lambda own: own.conjugate() if isinstance(own, acb) else own, 1, 1)
    factor = np.full(matrix.shape, arb(0), dtype=object)
    for k in range(len(matrix)):
        check_time()
        column = entries[k:, k] - factor[k:, :k] @ conjugate(factor[k, :k])
        if not Ball(pivot := column[0].real) > 0:
            return None
        factor[k, k], factor[k + 1 :, k] = pivot.sqrt(), column[1:] / pivot.sqrt()
    balls: Array = np.frompyfunc(Ball, 1, 1)(factor)
    return balls


def is_definite(matrix: Array) -> bool:
    """For any L, the matrix is definite if `matrix - L L'` is diagonally dominant.

    And for any v, it is not if `v' matrix v` is negative. L and v come from float64, but nothing
    rests on that. Where it is too coarse, `cholesky` decides.
    """
    if not all(entry.real > 0 for entry in map(Ball, map(enclosure, matrix.diagonal()))):
        return False
    A, order = to_arb(matrix), len(matrix)
    kind: Any = float if isinstance(A, arb_mat) else complex
    near = np.array(list(map(kind, A.entries()))).reshape(order, order)
    with np.errstate(all="ignore"):
        scales = near.diagonal().real ** -0.5
        near = near * scales * scales[:, None]
    least = np.linalg.eigvalsh(near)[0] if np.isfinite(near).all() else 0
    if least < -_FLOAT_ERROR * order:
        v = (np.linalg.eigh(near)[1][:, 0] * scales)[:, None]
        if (type(A)(v.conj().T.tolist()) * A * type(A)(v.tolist()))[0, 0].real < 0:
            return False
    if least < _FLOAT_ERROR * order:
        return cholesky(matrix) is not None
    root = np.linalg.cholesky(near - np.eye(order) * (least / 2)) / scales[:, None]
    rest = A - type(A)(root.tolist()) * type(A)(root.conj().T.tolist())
    # Dominance in the scaled matrix is that of `|rest| scales`.
    sums = arb_mat(order, order, list(map(abs, rest.entries()))) * arb_mat(scales[:, None].tolist())
    if all(rest[k, k].real * (2 * float(scales[k])) > sums[k, 0] for k in range(order)):
        return True
    return cholesky(matrix) is not None


def definite_inverse(matrix: Array) -> Array | None:
    if not is_definite(matrix):
        return None
    try:
        return from_arb(to_arb(matrix).inv())
    except ZeroDivisionError:
        raise Undecided from None


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Only for eigenvalues that can be told apart: the eigenvectors of others have no enclosure."""
    A = to_arb(matrix)
    try:
        found, vectors = acb_mat(A).eig(right=True)
    except (ValueError, ZeroDivisionError):
        raise Undecided from None
    values, columns = np.array([Ball(value.real) for value in found]), []
    for column in zip(*vectors.tolist(), strict=True):
        # Over one of its own entries, an eigenvector of a real matrix is real.
        largest = max(column, key=lambda entry: abs(entry).mid())
        entries = [entry / largest for entry in column]
        entries = [entry.real for entry in entries] if isinstance(A, arb_mat) else entries
        length = sum((abs(entry) * abs(entry) for entry in entries), arb(0)).sqrt()
        columns.append([Ball(entry / length) for entry in entries])
    rising = np.argsort(values)
    return values[rising], np.array(columns).T[:, rising]


def logarithm(matrix: Array) -> Array:
    """Also where eigenvalues repeat: it takes an exact matrix nearby, in which they do not.

    If B and B + D are both above a multiple m of I, then `|log(B + D) - log B| <= |D| / m`.
    """
    A, tiny = to_arb(matrix), arb(2) ** -(ctx.prec // 2)
    with ctx.workprec(2 * ctx.prec):
        near = A.mid()
        near = (near + (near if isinstance(A, arb_mat) else near.conjugate()).transpose()) / 2
        for k in range(len(matrix)):
            near[k, k] += abs(A[0, 0]).mid() * tiny * arb(k).sqrt()
        values, vectors = eigh(from_arb(near))
        distance = Ball(sum(map(abs, (A - near).entries()), arb(0)))
        if not (least := values[0] - distance) > 0:
            raise Undecided
        error = arb(0, (distance / least).value.abs_upper())
        radius = error if isinstance(A, arb_mat) else acb(error, error)
        found: Array = (vectors * np.log(values)) @ vectors.conj().T + Ball(radius)
    return found

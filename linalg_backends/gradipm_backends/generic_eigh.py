"""Hermitian eigenvalues in the number types that neither LAPACK nor mpmath takes."""

import numpy as np

from gradipm import Array, Backend, Scalar
from gradipm.abilities import product
from gradipm.limits import check_time


def eigh(matrix: Array, backend: Backend) -> tuple[Array, Array]:
    """Householder reduction to a real tridiagonal matrix, then the implicit QL algorithm."""
    diagonal, beside, basis = _tridiagonalise(matrix, backend)
    vectors, epsilon = list(basis.T), backend.epsilon
    for first in range(len(diagonal)):
        while (last := _end_of_block(diagonal, beside, first, epsilon)) > first:
            _sweep(diagonal, beside, vectors, first, last)
    order = sorted(range(len(diagonal)), key=diagonal.__getitem__)
    return np.array([diagonal[k] for k in order]), np.array([vectors[k] for k in order]).T


def _tridiagonalise(matrix: Array, backend: Backend) -> tuple[list[Scalar], list[Scalar], Array]:
    """The diagonal and subdiagonal of a real T, and Q, with `matrix = Q T Q*`."""
    order = len(matrix)
    rest = (matrix + matrix.conj().T) / 2
    basis = backend.array(np.eye(order)).astype(matrix.dtype)
    diagonal, beside = [], []
    for k in range(1, order):
        check_time()
        diagonal.append(rest[0, 0].real)
        normal, rest = rest[1:, 0].copy(), rest[1:, 1:]
        length = backend.sqrt(product(normal, normal.conj(), backend).real)
        beside.append(length)
        if not length:
            continue
        phase = normal[0] / abs(normal[0]) if abs(normal[0]) else 1
        weight = 1 / (length * (length + abs(normal[0])))
        normal[0] += phase * length
        image = product(rest, normal, backend) * weight
        image -= normal * (product(image, normal.conj(), backend).real * weight / 2)
        half = np.outer(normal, image.conj())
        rest = rest - half - half.conj().T
        basis[:, k:] -= np.outer(product(basis[:, k:], normal, backend) * weight, normal.conj())
        # The reflection leaves -phase * length beside the diagonal; turn that to a real length.
        basis[:, k] *= -phase
        rest[1:, 0] *= -phase
        rest[0, 1:] *= -phase.conjugate()
    return [*diagonal, rest[0, 0].real], [*beside, backend.number(0)], basis


def _end_of_block(diagonal: list[Scalar], beside: list[Scalar], first: int, epsilon: Scalar) -> int:
    for k in range(first, len(diagonal) - 1):
        if not abs(beside[k]) > epsilon * (abs(diagonal[k]) + abs(diagonal[k + 1])):
            return k
    return len(diagonal) - 1


def _sweep(
    diagonal: list[Scalar], beside: list[Scalar], vectors: list[Array], first: int, last: int
) -> None:
    """One implicit QL step with Wilkinson's shift: rotations chase a bulge up the block."""
    half_gap = (diagonal[first + 1] - diagonal[first]) / 2
    root = (half_gap**2 + beside[first] ** 2) ** 0.5
    shift = diagonal[first] - beside[first] ** 2 / (half_gap + (root if half_gap >= 0 else -root))
    keep, bulge = diagonal[last] - shift, beside[last - 1]
    for k in range(last - 1, first - 1, -1):
        radius = (keep * keep + bulge * bulge) ** 0.5
        if not radius:
            return
        cos, sin = keep / radius, bulge / radius
        if k < last - 1:
            beside[k + 1] = radius
        upper, lower, link = diagonal[k], diagonal[k + 1], beside[k]
        moved = sin * (sin * (lower - upper) - 2 * cos * link)
        diagonal[k], diagonal[k + 1] = upper + moved, lower - moved
        beside[k] = cos * sin * (upper - lower) + (cos * cos - sin * sin) * link
        one, two = vectors[k], vectors[k + 1]
        vectors[k], vectors[k + 1] = one * cos - two * sin, one * sin + two * cos
        if k > first:
            keep, bulge = beside[k], sin * beside[k - 1]
            beside[k - 1] *= cos

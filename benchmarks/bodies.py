"""Convex bodies with a batched membership test, and the exact minimum of a linear function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from gradipm import Array, Triangle

KINDS = ("ball", "simplex", "polytope")
HARD_KINDS = ("spectrahedron", "needle", "corner")


@dataclass(frozen=True)
class Body:
    contains: Callable[[Array], Array]
    point: Array
    c: Array
    minimum: float
    sides: tuple[Array, Array] | None = None


def body(kind: str, dimension: int, seed: int) -> Body:
    generator = np.random.default_rng(seed)
    c = generator.standard_normal(dimension)
    if kind == "ball":
        point = np.full(dimension, 0.5 / dimension)
        return Body(lambda x: (x * x).sum(axis=-1) < 1, point, c, -float(np.linalg.norm(c)))
    if kind == "spectrahedron":
        return _density_matrices(dimension, generator)
    if kind in ("simplex", "needle", "corner"):
        # The standard simplex, turned, and stretched by up to 100; or along one axis by 1e4.
        turn = np.linalg.qr(generator.standard_normal((dimension, dimension)))[0]
        needle = np.append(100, np.full(dimension - 1, 0.01))
        skew = turn * (needle if kind == "needle" else np.logspace(-1, 1, dimension))
        share = 1e-6 if kind == "corner" else 0.1
        A = np.vstack([-np.eye(dimension), np.ones(dimension)]) @ np.linalg.inv(skew)
        b, point = np.eye(dimension + 1)[-1], skew @ np.full(dimension, share / dimension)
    else:
        A = generator.standard_normal((3 * dimension, dimension))
        A = np.vstack([A, -A.sum(axis=0) / np.sqrt(len(A))])
        b, point = generator.uniform(0.5, 1.5, len(A)), np.zeros(dimension)
    minimum = linprog(c, A, b, bounds=(None, None)).fun
    return Body(lambda x: (x @ A.T < b).all(axis=-1), point, c, float(minimum), (A, b))


def _density_matrices(dimension: int, generator: np.random.Generator) -> Body:
    """Semidefinite with a trace of at most 1, of the least order that has so many entries."""
    order = next(k for k in range(1, dimension + 1) if k * (k + 1) // 2 >= dimension)
    triangle = Triangle(order)
    c, places = generator.standard_normal(triangle.size), triangle.places

    def contains(x: Array) -> Array:
        values = np.linalg.eigvalsh(x[..., places])
        return (values[..., 0] > 0) & (values.sum(axis=-1) < 1)

    point = np.eye(order)[triangle.entries[:2]] / (2 * order)
    return Body(
        contains, point, c, min(np.linalg.eigvalsh((c / triangle.multiplicity)[places])[0], 0)
    )

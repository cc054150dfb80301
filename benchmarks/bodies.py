"""Convex bodies with a batched membership test, and the exact minimum of a linear function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from gradipm import Array

KINDS = ("ball", "simplex", "polytope")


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
    if kind == "simplex":
        # The standard simplex, stretched by up to 100 and turned.
        turn = np.linalg.qr(generator.standard_normal((dimension, dimension)))[0]
        skew = turn * np.logspace(-1, 1, dimension)
        A = np.vstack([-np.eye(dimension), np.ones(dimension)]) @ np.linalg.inv(skew)
        b, point = np.eye(dimension + 1)[-1], skew @ np.full(dimension, 0.1 / dimension)
    else:
        A = generator.standard_normal((3 * dimension, dimension))
        A = np.vstack([A, -A.sum(axis=0) / np.sqrt(len(A))])
        b, point = generator.uniform(0.5, 1.5, len(A)), np.zeros(dimension)
    minimum = linprog(c, A, b, bounds=(None, None)).fun
    return Body(lambda x: (x @ A.T < b).all(axis=-1), point, c, float(minimum), (A, b))

"""Problems in small rationals whose optimum is planted, and so known exactly."""

from fractions import Fraction

import numpy as np

from gradipm import Constraint, Problem, Triangle
from gradipm_barriers import Exponential, LogDet, Nonnegative, SecondOrder


def planted_linear(generator):
    """Degenerate, with dependent equalities and often with no interior."""
    size, height = generator.integers(2, 9), generator.integers(1, 14)
    is_active = generator.random(height) < 0.6
    s, z = generator.integers(0, 5, (2, height)) * [~is_active, is_active]
    return _around(generator, size, [(Nonnegative(height), s, z)], is_quadratic=False)


def planted_conic(generator, is_quadratic):
    """Each cone has a complementary pair on its boundary, and the problem has room inside."""
    u, v, w = generator.permutation([[1, 2, 2], [2, 1, -2], [2, -2, 1]])
    triangle = Triangle(3)
    S, Z = (
        own[triangle.entries[:2]] for own in (np.outer(u, u) + 2 * np.outer(v, v), np.outer(w, w))
    )
    pairs = [
        (SecondOrder(4), np.append(3, u), np.append(3, -u)),
        (LogDet(3), S, Z * triangle.counts),
        (Exponential(), np.array([0, 2, 2]), np.array([-1, -1, 1])),
        (Nonnegative(2), np.array([0, 3]), np.array([2, 0])),
    ]
    return _around(generator, generator.integers(9, 14), pairs, is_quadratic)


def _around(generator, size, pairs, is_quadratic):
    x = generator.integers(-9, 10, size) * Fraction(1, 3)
    A = generator.integers(-3, 4, (generator.integers(0, 3), size))
    A = np.vstack([A, A.sum(axis=0)])
    root = generator.integers(-2, 3, (3, size)) * is_quadratic
    P, constraints = root.T @ root, []
    c = generator.integers(-3, 4, len(A)) @ A - P @ x
    for barrier, s, z in pairs:
        G = generator.integers(-5, 6, (len(s), size))
        constraints.append(Constraint(barrier, G, s - G @ x))
        c = c + z @ G
    sense, offset = generator.choice([1, -1]), Fraction(1, 7)
    problem = Problem(
        c * int(sense),
        constraints,
        A=A,
        b=A @ x,
        P=P * sense if is_quadratic else None,
        offset=offset,
        maximize=bool(sense < 0),
    )
    return problem, (c @ x + x @ P @ x / 2) * int(sense) + offset

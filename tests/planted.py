"""Random linear programs with a known answer, and checks of certificates from the raw data."""

import math

import numpy as np

from gradipm import Constraint, Problem
from gradipm_barriers import Nonnegative, Nonpositive

KINDS = ["feasible", "degenerate", "rank-deficient", "no interior", "infeasible", "unbounded"]


def planted(generator, kind, spread=0, *, with_ray=False):
    """A problem, its status, its optimum and its column scales, which reach 10^spread."""
    size = generator.integers(2, 16)
    height, equalities = generator.integers(1, 2 * size + 3), generator.integers(0, size)
    density = generator.choice([0.3, 1])

    def matrix(rows):
        return generator.integers(-9, 10, (rows, size)) * (generator.random((rows, size)) < density)

    # Small integers make the planted answer exact.
    G, A, x = matrix(height), matrix(equalities), generator.integers(-5, 6, size)
    if kind == "rank-deficient":
        G[:, -1], A[:, -1] = G[:, 0], A[:, 0]
        A = np.vstack([A, generator.integers(-2, 3, (3, equalities)) @ A])
    active = generator.random(height) < (0.9 if kind == "degenerate" else 0.4)
    slack, z = generator.integers(1, 9, (2, height)) * [~active, active]
    if kind == "degenerate":
        z *= generator.random(height) < 0.5
    if kind == "no interior":
        G, slack, z = np.vstack([G, -G[active].sum(0)]), np.append(slack, 0), np.append(z, 0)
    if kind == "unbounded":
        ray = np.append(1, generator.integers(-2, 3, size - 1))
        A[:, 0] -= A @ ray
        G[:, 0] += generator.integers(0, 3, height) - G @ ray
    h, b = slack - G @ x, A @ x
    c = z @ G + generator.integers(-3, 4, len(A)) @ A
    if kind == "unbounded":
        c[0] -= c @ ray + 1
    if kind == "infeasible":
        weights, multipliers = generator.integers(0, 3, height), generator.integers(-2, 3, len(A))
        G = np.vstack([G, -weights @ G - multipliers @ A])
        h = np.append(h, multipliers @ b - weights @ h - 1)
        c = generator.integers(-5, 6, size)

    columns, rows, equality_rows = (
        10 ** generator.uniform(-spread, spread, count) for count in (size, len(G), len(A))
    )
    problem = Problem(
        c * columns,
        Constraint(Nonnegative(len(G)), G * columns * rows[:, None], h * rows),
        A=A * columns * equality_rows[:, None],
        b=b * equality_rows,
    )
    status, optimum = (kind, None) if kind in KINDS[-2:] else ("optimal", c @ x)
    found = problem, status, optimum, columns
    return (*found, ray / columns if kind == "unbounded" else None) if with_ray else found


def dense(matrix):
    return matrix.to_scipy().toarray()


class Linear:
    """A linear program's data in float64, with the bounds as they were given."""

    def __init__(self, problem):
        size = problem.variables
        self.c = problem.c.astype(float) * (-1 if problem.maximize else 1)
        self.A = np.zeros((0, size)) if problem.A is None else dense(problem.A)
        self.b = np.zeros(0) if problem.b is None else problem.b.astype(float)
        self.lower, self.upper = (
            np.full(size, default) if bound is None else bound.astype(float)
            for bound, default in ((problem.lower, -np.inf), (problem.upper, np.inf))
        )
        self.rows = [
            (-1 if isinstance(c.barrier, Nonpositive) else 1, dense(c.G), c.h.astype(float))
            for c in problem.constraints
        ]

    def combine(self, duals, y, lower_duals, upper_duals):
        """The dual combination of the constraints, as its coefficients and its bound."""
        assert min(lower_duals.min(initial=0), upper_duals.min(initial=0)) >= 0
        total, bound = self.A.T @ y + lower_duals - upper_duals, self.b @ y
        bound += self.lower[lower_duals > 0] @ lower_duals[lower_duals > 0]
        bound -= self.upper[upper_duals > 0] @ upper_duals[upper_duals > 0]
        for (sign, G, h), z in zip(self.rows, duals, strict=True):
            assert (sign * z).min() >= 0
            total, bound = total + G.T @ z, bound - h @ z
        return total, bound

    def violation(self, x, weight=1):
        """Of the constraints, with their constants multiplied by weight."""
        parts = [np.abs(self.A @ x - weight * self.b)]
        parts += [-sign * (G @ x + weight * h) for sign, G, h in self.rows]
        for sign, bound in ((1, self.lower), (-1, self.upper)):
            finite = np.isfinite(bound)
            parts.append(sign * (weight * bound[finite] - x[finite]))
        return np.concatenate(parts).max(initial=0)

    @property
    def size(self):
        constants = np.concatenate([self.b, self.lower, self.upper, *(h for _, _, h in self.rows)])
        return 1 + np.abs(constants[np.isfinite(constants)]).max(initial=0)


def assert_proved(result, column_scales=1):
    """Recheck a linear program's verdict from its data.

    Float64 cannot cancel a column of 1e7s to within 1e-7 of zero, so the equations of a Farkas
    certificate are measured before `column_scales` were applied.
    """
    data, proof = Linear(result.problem), result.certificate
    if result.status == "infeasible":
        total, bound = data.combine(
            proof.duals, proof.equality_duals, proof.lower_duals, proof.upper_duals
        )
        assert abs(bound - 1) <= 1e-5
        assert math.hypot(*total / column_scales) <= 1e-7
        return
    assert data.violation(result.x) <= 1e-7 * data.size
    if result.status == "unbounded":
        assert abs(data.c @ proof.direction + 1) <= 1e-5
        assert data.violation(proof.direction, weight=0) <= 1e-7
        return
    assert result.status == "optimal"
    reduced = result.bound_duals
    total, bound = data.combine(
        result.duals, result.equality_duals, np.maximum(reduced, 0), np.maximum(-reduced, 0)
    )
    assert math.hypot(*total - data.c) <= 1e-7 * (1 + np.abs(data.c).max(initial=0))
    objective = data.c @ result.x
    assert abs(objective - bound) <= 1e-7 * (1 + abs(objective) + abs(bound))

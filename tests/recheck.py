"""Recomputes a verdict from the problem and the result alone, by the formulas of the manual."""

import numpy as np
from planted import dense

from gradipm_backends import NumpyBackend
from gradipm_barriers import LogDet

NUMPY = NumpyBackend()


def is_inside(cone, point, *, dual=False):
    """In the closed cone, to rounding in each of its bounds."""
    inward = cone.interior_point(NUMPY)
    inward = -cone.gradient(inward, NUMPY) if dual else inward
    moved = point + np.abs(point) * np.sign(inward) * 1e-9 + inward * 1e-150 * (point == 0)
    if not dual:
        return cone.gradient(moved, NUMPY) is not None
    return not hasattr(cone, "dual_contains") or cone.dual_contains(moved, NUMPY)


class Rows:
    """All rows `M x + q`: those of the constraints, the finite bounds, and the equalities."""

    def __init__(self, problem):
        self.problem, width = problem, problem.variables
        lower, upper = (
            np.full(width, absent) if bound is None else bound.astype(float)
            for bound, absent in ((problem.lower, -np.inf), (problem.upper, np.inf))
        )
        self.below, self.above = np.isfinite(lower), np.isfinite(upper)
        matrices = [dense(item.G) for item in problem.constraints]
        self.ends = np.cumsum([len(matrix) for matrix in matrices])
        self.M = np.vstack(
            [*matrices, np.eye(width)[self.below], -np.eye(width)[self.above], dense(problem.A)]
        )
        constants = [item.h for item in problem.constraints]
        self.q = np.concatenate([*constants, -lower[self.below], upper[self.above], -problem.b])
        self.bounds = slice(self.ends[-1], len(self.q) - len(problem.b))

    def packed(self, entries, *, dual):
        pieces = []
        for item, entry in zip(self.problem.constraints, entries, strict=True):
            if isinstance(cone := item.barrier, LogDet):
                entry = (cone.triangle.pack_dual if dual else cone.triangle.pack)(entry, NUMPY)
            pieces.append(np.hstack(entry))
            assert is_inside(cone, pieces[-1], dual=dual)
        return np.concatenate(pieces)

    def multipliers(self, proof, lower, upper):
        assert not lower[~self.below].any()
        assert not upper[~self.above].any()
        assert min(lower.min(), upper.min()) >= 0
        z = self.packed(proof.duals, dual=True)
        return np.concatenate([z, lower[self.below], upper[self.above], proof.equality_duals])

    def by_diagonal(self, sizes):
        sizes = sizes.copy()
        for item, own in zip(self.problem.constraints, np.split(sizes, self.ends), strict=False):
            if isinstance(item.barrier, LogDet):
                roots = np.sqrt(np.diag(item.barrier.triangle.unpack(own, NUMPY)))
                own[:] = np.maximum(own, item.barrier.triangle.pack(np.outer(roots, roots), NUMPY))
        return sizes

    def assert_feasible(self, result, tol):
        residuals = self.M @ result.x + self.q
        residuals[: self.ends[-1]] -= self.packed(result.slacks, dual=False)
        residuals[self.bounds] = np.minimum(residuals[self.bounds], 0)
        terms = np.abs(self.M) @ np.abs(result.x) + np.abs(self.q)
        allowed = 100 * tol * self.by_diagonal(1 + np.abs(self.q)) + 1e-11 * self.by_diagonal(terms)
        assert (np.abs(residuals) <= allowed).all()


def assert_verdict_holds(result, tol=1e-7, negligible=0):
    """Coefficients below `negligible` may count as zero in a certificate."""
    problem, proof = result.problem, result.certificate
    rows, c = Rows(problem), problem.c
    M = rows.M * (np.abs(rows.M) >= negligible)
    if result.status == "infeasible":
        w = rows.multipliers(proof, proof.lower_duals, proof.upper_duals)
        assert (np.abs(w @ M) <= 1e-10 * (np.abs(w) @ np.abs(M))).all()
        assert abs(w @ rows.q + 1) <= 1e-9 + 1e-13 * (np.abs(w) @ np.abs(rows.q))
        return
    rows.assert_feasible(result, tol)
    if result.status == "unbounded":
        moved, rounding = M @ proof.direction, 1e-10 * (np.abs(M) @ np.abs(proof.direction))
        assert abs(c @ proof.direction + 1) <= 1e-5
        assert (moved >= -rounding)[rows.bounds].all()
        assert (np.abs(moved) <= rounding)[rows.bounds.stop :].all()
        pieces = (np.split(own, rows.ends) for own in (moved, rows.by_diagonal(rounding)))
        for item, own, room in zip(problem.constraints, *pieces, strict=False):
            inward = item.barrier.interior_point(NUMPY)
            room = room if isinstance(item.barrier, LogDet) or inward.all() else room.max()
            assert is_inside(item.barrier, own + 10 * room * inward)
        return
    net = result.bound_duals
    w = rows.multipliers(result, np.maximum(net, 0), np.maximum(-net, 0))
    terms = np.abs(w) @ np.abs(rows.M) + np.abs(c)
    assert (np.abs(c - w @ rows.M) <= 100 * tol * (1 + np.abs(c)) + 1e-11 * terms).all()
    size = 1 + abs(result.objective) + abs(result.dual_objective)
    assert abs(result.objective - c @ result.x) <= 1e-12 * (size + np.abs(c) @ np.abs(result.x))
    assert abs(result.dual_objective + w @ rows.q) <= 1e-12 * (size + np.abs(w) @ np.abs(rows.q))
    assert abs(result.objective - result.dual_objective) <= tol * size

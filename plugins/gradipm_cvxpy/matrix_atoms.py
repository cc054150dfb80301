"""Replaces CVXPY's quantum entropies and `log_det` by variables in cones of their own.

CVXPY would approximate the entropies, and state a determinant by a matrix of twice the order.
In a DCP problem, an atom may give way to any variable that bounds it from the side that its
curvature allows. `quantum_cond_entr` is no atom, but a `quantum_rel_entr` of a partial trace.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import hermitian_wrap, symmetric_wrap
from cvxpy.reductions.dcp2cone.canonicalizers.perspective_canon import perspective_canon
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem
from cvxpy.utilities.solver_context import SolverInfo
from scipy.special import entr

from gradipm import Array, InputError, Triangle
from gradipm_barriers import LogDetPerspective, QuantumEntropy, QuantumRelativeEntropy
from gradipm_cvxpy.cross_entropy import CrossEntropy
from gradipm_cvxpy.membership import SetConstraint

_ENTROPIES = cp.quantum_rel_entr, cp.von_neumann_entr
# Relative to the largest eigenvalue: one this negative is a mistake and not rounding.
_NEGATIVE = 1e-8


class MatrixAtoms:
    """Rewrites expressions, and collects the sets and constraints that the new ones need."""

    def __init__(self) -> None:
        self.memberships: list[SetConstraint] = []
        self.constraints: list[Any] = []
        self._rewritten: dict[int, Any] = {}

    def rewritten(self, node: Any) -> Any:
        """An objective, constraint or expression without the atoms; itself if it has none."""
        if id(node) not in self._rewritten:
            self._rewritten[id(node)] = self._rewrite(node)
        return self._rewritten[id(node)]

    def _rewrite(self, node: Any) -> Any:
        if isinstance(node, PartialProblem):
            if any(atom in _ENTROPIES for atom in node.args[0].atoms()):
                raise InputError("a quantum entropy inside partial_optimize is not supported")
            return node
        if isinstance(node, cp.perspective):
            return self._expanded(node)
        args = [self.rewritten(arg) for arg in node.args]
        if isinstance(node, cp.von_neumann_entr):
            return self._entropy(args[0], "von_neumann_entr")
        if isinstance(node, cp.quantum_rel_entr):
            return self._relative_entropy(*args)
        if isinstance(node, cp.log_det) and args[0].variables():
            return self._log_det(args[0])
        if all(new is old for new, old in zip(args, node.args, strict=True)):
            return node
        return indicator(args, node.err_tol) if isinstance(node, indicator) else node.copy(args)

    def _expanded(self, perspective: Any) -> Any:
        """CVXPY would do this itself, but only for a solver that it can look up by name."""
        if any(atom in _ENTROPIES for atom in perspective.f.atoms()):
            raise InputError("a quantum entropy inside perspective is not supported")
        # Only for the layout of semidefinite matrices, which is the same as `GradIPM`'s.
        layout = SolverInfo(solver=cp.CLARABEL)
        bound, constraints = perspective_canon(perspective, perspective.args, layout)
        self.constraints += constraints
        return bound

    def _bound(self, cone: Any, name: str, *arguments: Any) -> Any:
        bound = cp.Variable()
        self.memberships.append(SetConstraint.of(cone, (bound, *arguments), name))
        return bound

    def _log_det(self, X: Any) -> Any:
        """Of the Hermitian part, as in CVXPY, which does not constrain the rest."""
        hermitian = X.is_complex()
        if not X.is_hermitian():
            X = (hermitian_wrap if hermitian else symmetric_wrap)((X + X.H) / 2)
        return self._bound(LogDetPerspective(X.shape[0], hermitian=hermitian), "log_det", 1, X)

    def _entropy(self, X: Any, name: str) -> Any:
        if not X.variables():
            return cp.Constant(entr(_spectrum(X, f"the argument of {name}")[0]).sum())
        X = _matrix(X)
        return -self._bound(QuantumEntropy(X.shape[0], hermitian=X.is_complex()), name, 1, X)

    def _relative_entropy(self, X: Any, Y: Any) -> Any:
        name, X, Y = "quantum_rel_entr", _matrix(X), _matrix(Y)
        if X.shape != Y.shape:
            raise InputError(f"the arguments of {name} have shapes {X.shape} and {Y.shape}")
        if not Y.variables():
            return self._relative_to_constant(X, Y, name)
        order, hermitian = X.shape[0], X.is_complex() or Y.is_complex()
        if X.variables():
            return self._bound(QuantumRelativeEntropy(order, hermitian=hermitian), name, X, Y)
        x, U = _spectrum(X, f"the first argument of {name}")
        # With X of trace one, the cone does not depend on the data's units.
        trace = x.sum() or 1.0
        cone = CrossEntropy((U * (x / trace)) @ U.conj().T, Triangle(order, hermitian))
        return self._bound(cone, name, trace, Y) - entr(x / trace).sum() * trace

    def _relative_to_constant(self, X: Any, Y: Any, name: str) -> Any:
        """`-S(X) - tr X log Y`, which is finite only if X vanishes on the kernel of Y."""
        y, V = _spectrum(Y, f"the second argument of {name}")
        support, kernel = V[:, y > 0], V[:, y == 0]
        logarithm = (support * np.log(y[y > 0])) @ support.conj().T
        cross = cp.sum(cp.multiply(logarithm.T, X))
        cross = cp.real(cross) if cross.is_complex() else cross
        if not X.variables():
            x, U = _spectrum(X, f"the first argument of {name}")
            if (abs(kernel.conj().T @ U) ** 2 @ x).sum() > _NEGATIVE * x.max():
                raise InputError(f"{name} of two constants is infinite")
        elif kernel.size:
            self.constraints.append(X @ kernel == 0)
            if not support.size:
                return cross
            X = support.conj().T @ X @ support
            X = (X + X.H) / 2
        return -self._entropy(X, name) - cross


def _matrix(expression: Any) -> Any:
    return expression if expression.ndim == 2 else cp.reshape(expression, (1, 1), order="C")


def _spectrum(constant: Any, name: str) -> tuple[Array, Array]:
    """Eigenvalues, with those that are only rounding set to zero, and eigenvectors."""
    value = constant.value
    matrix = np.atleast_2d(value.toarray() if hasattr(value, "toarray") else value)
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has an entry that is not finite")
    matrix = (matrix + matrix.conj().T) / 2
    values, vectors = np.linalg.eigh(matrix)
    largest = abs(values).max()
    if values[0] < -_NEGATIVE * largest:
        raise InputError(f"{name} is not semidefinite: it has the eigenvalue {values[0]:.2g}")
    # By each eigenvalue's own error, so that a tiny one of a diagonal matrix is not taken for zero.
    terms = (abs(vectors) * (abs(matrix) @ abs(vectors))).sum(axis=0)
    misses = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
    rounding = 4 * (len(values) * np.finfo(np.float64).eps * terms + misses)
    return np.where(values > rounding, values, 0), vectors

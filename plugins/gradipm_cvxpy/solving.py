"""Solves a CVXPY problem with constraints and atoms that CVXPY cannot hand to a solver."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
from cvxpy.error import DCPError, ParameterError

from gradipm import Barrier, InputError
from gradipm_cvxpy.matrix_atoms import MatrixAtoms
from gradipm_cvxpy.membership import SetConstraint
from gradipm_cvxpy.solver import GradIPM

_SET_DUALS = "gradipm_set_duals"


def solve(
    problem: cp.Problem, sets: Iterable[tuple[Barrier, object]] = (), **options: Any
) -> float:
    """Solve with each `(barrier, expression)` as a further constraint.

    The quantum entropies and `log_det` go to cones of their own.

    An expression is an affine vector of the set's coordinates, a tuple of pieces of that vector, or
    the matrices that the barrier's `parts` name. The options are those of `problem.solve` with
    `GradIPM`, and so are the effects and the returned value. `set_duals` has the sets' duals.
    """
    _check(problem, options)
    if not isinstance(sets, Iterable):
        raise InputError(f"sets must be a list, as in sets=[(barrier, expression)], not {sets!r}")
    given = [_membership(entry, f"sets[{index}]") for index, entry in enumerate(sets)]
    atoms = MatrixAtoms()
    objective = atoms.rewritten(problem.objective)
    constraints = [atoms.rewritten(constraint) for constraint in problem.constraints]
    memberships = given + atoms.memberships
    constraints += atoms.constraints + [member.carrier for member in memberships]
    stated = cp.Problem(objective, constraints)
    if given and not stated.variables():
        # CVXPY settles a problem without variables by itself, and would misread the carriers.
        stated = cp.Problem(objective, [*constraints, cp.Variable() == 0])
    solver = GradIPM()
    solver.memberships = memberships
    # The problem is compiled for one use, so its parameters may as well be constants.
    stated.solve(solver=solver, **{"ignore_dpp": not options.get("enforce_dpp"), **options})

    stated.solution.attr[_SET_DUALS] = [member.dual_value() for member in given]
    for own, solved in zip(problem.constraints, constraints, strict=False):
        for dual, found in zip(own.dual_variables, solved.dual_variables, strict=True):
            dual.save_value(found.value)
    # `problem.unpack` would evaluate CVXPY's entropies, which fail at singular and sparse matrices.
    problem._value, problem._status = stated.value, stated.status
    problem._solution = stated.solution
    problem._solver_stats = stated.solver_stats
    problem._compilation_time = stated.compilation_time
    return float(problem.value)


def set_duals(problem: cp.Problem) -> list[Any]:
    """The dual of each of the `sets` in the problem's last solve, shaped like its expression.

    Signs are those of `expression >= 0` in CVXPY. An entry is None if there is no dual.
    """
    if problem.solution is None or _SET_DUALS not in problem.solution.attr:
        raise InputError("the problem's last solve was not by gradipm_cvxpy.solve")
    return list(problem.solution.attr[_SET_DUALS])


def _check(problem: object, options: dict[str, Any]) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
    for name in ("solver", "solver_path", "method", "gp", "qcp", "nlp", "requires_grad"):
        if options.get(name):
            raise InputError(f"gradipm_cvxpy.solve takes no {name}: it is for DCP with gradipm")
    # Once variables stand for the atoms, CVXPY can no longer tell.
    for item in (problem.objective, *problem.constraints):
        if not item.is_dcp():
            raise DCPError(f"Problem does not follow DCP rules. This does not: {item}")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise ParameterError(f"The parameter {parameter.name()} has no value.")


def _membership(entry: object, name: str) -> SetConstraint:
    if not isinstance(entry, tuple | list) or len(entry) != 2:
        raise InputError(f"{name} must be a pair, as in sets=[(barrier, expression)]")
    return SetConstraint.of(entry[0], entry[1], name)

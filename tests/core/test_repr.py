"""What a prompt shows of a problem."""

import numpy as np
import scipy.sparse

from gradipm import Constraint, Copies, FunctionBarrier, Problem, Triplets, solve
from gradipm_barriers import Nonnegative, Universal


def test_a_problem_shows_its_counts_and_none_of_its_constraints(monkeypatch):
    problem = Problem([1, 2], [Constraint(Nonnegative(2))] * 1000, A=[[1, 1]], b=[1], lower=0)
    monkeypatch.setattr(Constraint, "__repr__", None)
    assert repr(problem) == (
        "<Problem: minimise a linear objective, 2 variables, 1,000 constraints, 1 equality, "
        "lower bounds>"
    )
    assert "maximise a quadratic objective, 1 variable," in repr(
        Problem([1], P=[[-1]], maximize=True)
    )


def test_a_constraint_shows_its_set_and_shape():
    cone = Nonnegative(2)
    named = Constraint(cone, np.ones((2, 3)), [1, 2], name="stock")
    assert repr(named) == f"<Constraint 'stock': G x + h in {cone!r}, G of shape (2, 3)>"
    copy, _ = Constraint(Copies(cone, 2), scipy.sparse.eye(4)).each_copy("ab")
    assert repr(copy) == f"<Constraint 'a': G x in {cone!r}, G of shape (2, 4)>"
    own = FunctionBarrier(np.negative, np.ones(500), 1)
    assert repr(Constraint(own)) == "<Constraint: x in FunctionBarrier(negative)>"
    box = Universal(np.vstack([np.eye(3), -np.eye(3)]), np.ones(6))
    assert len(repr(Constraint(box))) < 100


def test_matrices_and_results_leave_out_their_entries():
    assert repr(Triplets.identity(900)) == "<Triplets: shape (900, 900), 900 stored>"
    assert len(repr(solve(Problem(np.ones(100), lower=0)))) < 600

import numpy as np
import pytest
from hypothesis import given
from planted import KINDS, assert_proved, planted
from sdpa_truth import least_eigenvalue
from support import assert_optimal, definite, generators, symmetric

import gradipm
from gradipm_barriers import LogDet


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@pytest.mark.parametrize("spread", [0, 6])
@pytest.mark.parametrize("kind", KINDS)
@given(generators)
def test_linear_programs(kind, spread, schedule, generator):
    problem, status, optimum, column_scales = planted(generator, kind, spread)
    result = gradipm.solve(problem, schedule=schedule)
    assert result.status == status
    assert_proved(result, column_scales)
    if optimum is not None:
        assert_optimal(result, optimum)


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@pytest.mark.parametrize("kind", KINDS)
def test_linear_programs_on_mpmath(kind, schedule):
    problem, status, optimum, _ = planted(np.random.default_rng(4), kind)
    result = gradipm.solve(problem, digits=40, tol="1e-18", schedule=schedule)
    assert result.status == status
    assert optimum is None or abs(result.objective - optimum) <= 1e-17 * (1 + abs(optimum))


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@given(generators)
def test_infeasible_semidefinite_program(schedule, generator):
    witness = definite(generator, 5)
    unit = witness / np.sum(witness**2)
    matrices = [symmetric(generator, 5) for _ in range(7)]
    constant, *matrices = (matrix - np.sum(matrix * witness) * unit for matrix in matrices)
    constraint = gradipm.Constraint.from_matrices(LogDet(5), constant - unit, matrices)
    result = gradipm.solve(
        gradipm.Problem(generator.standard_normal(6), constraint), schedule=schedule
    )
    assert result.status == "infeasible"
    (dual,) = result.certificate.duals
    assert least_eigenvalue([dual]) >= 0
    assert np.sum(dual * (constant - unit)) == pytest.approx(-1)
    assert np.linalg.norm(np.tensordot(matrices, dual)) <= 1e-7

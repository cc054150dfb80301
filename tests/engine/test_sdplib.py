import pytest
from sdpa_truth import Sdpa
from support import assert_matches, public_problems

import gradipm


@pytest.mark.parametrize(("path", "reference"), public_problems("sdplib", "core"))
def test_core_problems_pass_an_independent_check(path, reference):
    result = gradipm.solve(gradipm.read(path))
    assert result.status == "optimal"
    assert_matches(result.objective, reference)
    errors = Sdpa(path).dimacs_errors(result.x, result.duals)
    assert max(errors.values()) <= 1e-7, errors
    assert result.dual_residual == pytest.approx(errors["dual equations"], abs=1e-10)


@pytest.mark.parametrize(("path", "reference"), public_problems("sdplib", "hard"))
def test_hard_problems_claim_no_more_than_they_reach(path, reference):
    result = gradipm.solve(gradipm.read(path))
    assert_matches(result.objective, reference)
    worst = max(Sdpa(path).dimacs_errors(result.x, result.duals).values())
    assert worst <= {"optimal": 1e-7, "near_optimal": 1e-4}[result.status]
    assert (result.advice is None) == (result.status == "optimal")

"""Guards both schedules without the public data: their answers, and how many steps they take."""

import numpy as np
import pytest
from families import LARGE_CONES, SMALL_CONES
from support import assert_optimal

import gradipm

# Interior-point methods take a few dozen, so these only catch a method that has lost its way.
MOST_STEPS = {"blocks": 25, "adaptive": 60}
RUNS = [(family, {"schedule": name}) for family in SMALL_CONES for name in MOST_STEPS]
RUNS += [(family, options) for family in LARGE_CONES for options in ({}, {"gradient_only": True})]


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))])
@pytest.mark.parametrize(("family", "options"), RUNS)
def test_the_first_attempt_finds_the_known_answer(family, options, seed):
    problem, answer = family(np.random.default_rng(seed))
    result = gradipm.solve(problem, **options)
    if isinstance(answer, str):
        assert result.status == answer
    else:
        assert_optimal(result, answer)
        assert len(result.history) <= MOST_STEPS[result.schedule]
    assert result.history[-1].attempt == 0

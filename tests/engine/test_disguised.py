"""A planted answer survives a change of form. No verdict is false, and nearly all are found."""

import warnings
from collections import Counter

import disguises
import numpy as np
import pytest
from disguises import DISGUISES, STATUSES, grade
from recheck import assert_verdict_holds

import gradipm

COUNT = 12
FORMS = ["idle bounds", "idle ball", "big-M", "scaled", "noisy", "idle bounds+scaled"]


def solved(seed, family, status, forms, **options):
    generator = np.random.default_rng(seed)
    model = getattr(disguises, family)(generator, status)
    for form in forms.split("+"):
        model = DISGUISES[form](generator, model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gradipm.DataWarning)
        result = gradipm.solve(model.problem(), **options)
    assert forms == "noisy" or not caught
    if result.status.is_verdict:
        assert_verdict_holds(result, negligible=1e-9 * bool(caught))
    return grade(result, status, model.optimum)


def assert_nearly_all_right(*arguments, **options):
    grades = Counter(solved(seed, *arguments, **options) for seed in range(COUNT))
    assert not grades["false"]
    assert grades["right"] >= COUNT - 1


@pytest.mark.slow
@pytest.mark.parametrize("forms", FORMS)
@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("family", ["linear", "conic"])
def test_with_the_default_attempts(family, status, forms):
    assert_nearly_all_right(family, status, forms)


@pytest.mark.slow
@pytest.mark.parametrize("forms", FORMS)
@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("family", ["linear", "conic"])
def test_on_the_blocks_schedule_alone(family, status, forms):
    assert_nearly_all_right(family, status, forms, schedule="blocks")


@pytest.mark.slow
@pytest.mark.parametrize("status", STATUSES)
def test_cones_that_offer_only_a_gradient(status):
    assert_nearly_all_right("conic", status, "idle bounds+bare")


@pytest.mark.slow
@pytest.mark.parametrize("family", ["linear", "conic"])
def test_placeholders_that_are_the_only_constants(family):
    assert_nearly_all_right(family, "optimal", "homogeneous+idle bounds")

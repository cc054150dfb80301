import importlib.util
import warnings
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest

import gradipm
from gradipm import Constraint, FunctionBarrier, Problem
from gradipm_barriers import Entropy, LogDet

WIDE = ["mpmath", *["flint"] * bool(importlib.util.find_spec("flint"))]
SCHEDULES = ["adaptive", "blocks"]
LINEAR = Problem(["0.1", "1/3", 1], A=[[1, 7, 1]], b=[1], lower=0)
EIGENVALUE = Problem(
    [1], Constraint.from_matrices(LogDet(2), [["-0.1", "-0.3"], ["-0.3", 0]], [np.eye(2)])
)


def assert_digits(result, closed_form, digits):
    with mpmath.workdps(digits + 30):
        found = mpmath.mpf(result.backend.to_json(result.objective))
        assert result.status == "optimal"
        assert abs(found - closed_form()) < mpmath.mpf(10) ** -digits


@pytest.mark.slow
@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("backend", WIDE)
@pytest.mark.parametrize("earlier", ["numpy", *WIDE])
def test_any_result_starts_a_solve_with_more_digits(earlier, backend, schedule):
    tol = "1e-7" if earlier == "numpy" else "1e-30"
    first = gradipm.solve(LINEAR, backend=earlier, tol=tol, schedule=schedule)
    options = {"backend": backend, "tol": "1e-60", "schedule": schedule, "warm_up": False}
    warm = gradipm.solve(LINEAR, warm_start=first, **options)
    assert_digits(warm, lambda: mpmath.mpf(1) / 21, 59)
    assert len(warm.history) < len(gradipm.solve(LINEAR, **options).history)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_result_with_many_digits_starts_a_float64_solve(schedule):
    first = gradipm.solve(EIGENVALUE, backend="mpmath", tol="1e-30", schedule=schedule)
    warm = gradipm.solve(EIGENVALUE, warm_start=first, schedule=schedule)
    assert warm.x.dtype == np.float64
    assert_digits(warm, lambda: (1 + mpmath.sqrt(37)) / 20, 6)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("tol", ["1e-7", "1e-30"])
def test_a_start_from_other_digits_and_other_data_finds_the_new_optimum(schedule, tol):
    first = gradipm.solve(LINEAR, digits=16 if tol == "1e-7" else 70, tol=tol, schedule=schedule)
    changed = Problem(["0.1", 1, 1], A=[[1, 7, 1]], b=[2], lower=0)
    warm = gradipm.solve(changed, digits=100, tol="1e-40", schedule=schedule, warm_start=first)
    assert_digits(warm, lambda: mpmath.mpf(1) / 5, 39)


@pytest.mark.parametrize(("problem", "schedule"), [(EIGENVALUE, "adaptive"), (LINEAR, "blocks")])
def test_steps_lengthen_as_the_path_straightens(problem, schedule):
    result = gradipm.solve(problem, backend="mpmath", tol="1e-100", schedule=schedule)
    assert result.status == "optimal"
    assert min(new.mu / old.mu for old, new in pairwise(result.history)) < 1e-15
    assert all(isinstance(step.mu, mpmath.mpf) for step in result.history)


@pytest.mark.parametrize("backend", WIDE)
def test_entropy_to_a_hundred_digits(backend):
    A = [[0, 1, 0, 0, 0], [0, 0, 1, 1, 1]]
    problem = Problem([1, 0, "0.1", "0.2", "0.3"], Constraint(Entropy(3)), A=A, b=[1, 1])
    result = gradipm.solve(problem, backend=backend, tol="1e-101")
    terms = (mpmath.exp(mpmath.mpf(-k) / 10) for k in (1, 2, 3))
    assert_digits(result, lambda: -mpmath.log(sum(terms)), 100)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_what_float64_cannot_see_still_decides(schedule):
    tiny = Fraction(1, 10**25)
    options = {"digits": 120, "tol": "1e-40", "schedule": schedule}
    tie = Problem([1, 1 - tiny], A=[[1, 1]], b=[1], lower=0)
    assert gradipm.solve(tie, **options).x[0] < 1e-10
    narrowly_empty = Problem([1, 1], A=[[1, 1]], b=[2 + tiny], lower=0, upper=1)
    assert gradipm.solve(narrowly_empty, **options).status != "optimal"


def test_data_beyond_the_range_of_float64():
    with warnings.catch_warnings(action="error"):
        result = gradipm.solve(Problem([1], lower=["1e400"]), backend="mpmath", tol="1e-30")
    assert result.status == "optimal"
    assert abs(result.objective / mpmath.mpf("1e400") - 1) < 1e-14


def interval(gradient):
    return FunctionBarrier(lambda s: gradient(s) if abs(s[0]) < 1 else None, [0], 2)


@pytest.mark.parametrize(
    ("is_portable", "warm_up", "kinds"),
    [(True, True, "Of"), (True, False, "O"), (False, True, "O")],
)
def test_only_a_portable_barrier_sees_float64(is_portable, warm_up, kinds):
    seen = set()

    class Interval:
        nu, is_portable = 2, False

        def interior_point(self, backend):
            return backend.zeros(1)

        def gradient(self, s, backend):
            seen.add(s.dtype.kind)
            return 2 * s / (1 - s * s) if abs(s[0]) < 1 else None

    Interval.is_portable = is_portable
    result = gradipm.minimize([1], Interval(), backend="mpmath", tol="1e-30", warm_up=warm_up)
    assert_digits(result, lambda: -1, 29)
    assert seen == set(kinds)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_result_of_another_magnitude_does_no_harm_as_a_start(schedule):
    huge = Problem([1, 2], A=[[1, 1]], b=["1e400"], lower=0)
    first = gradipm.solve(huge, backend="mpmath", tol="1e-20", schedule=schedule)
    assert first.status == "optimal"
    plain = Problem([1, 2], A=[[1, 1]], b=[1], lower=0)
    assert_digits(gradipm.solve(plain, warm_start=first, schedule=schedule), lambda: 1, 6)


@pytest.mark.parametrize(("backend", "size"), [("float32", "1e-50"), ("numpy", "1e-400")])
def test_a_row_that_underflows_is_refused(backend, size):
    with pytest.raises(gradipm.InputError, match=r"A\[0, 0\] is too small"):
        gradipm.solve(Problem([1], A=[[size]], b=[size], lower=0), backend=backend, tol=1e-3)


def test_a_barrier_written_for_mpf_alone_still_runs():
    barrier = interval(lambda s: 2 * s / (1 - s[0].context.mpf(s[0]) ** 2))
    assert_digits(gradipm.minimize([1], barrier, backend="mpmath", tol="1e-30"), lambda: -1, 29)


def test_a_run_cut_short_in_its_early_steps_has_the_backends_numbers():
    result = gradipm.solve(
        EIGENVALUE, backend="mpmath", tol="1e-30", callback=lambda now: now.gap < 1e-3
    )
    assert result.stop_reason == "callback"
    assert isinstance(result.x[0], mpmath.mpf)
    assert abs(result.objective - (1 + 37**0.5) / 20) < 1e-2


def test_mpmath_names_flint_when_it_runs_out_of_time():
    assert "flint" in gradipm.solve(EIGENVALUE, backend="mpmath", time_limit=0).advice
    assert "flint" not in gradipm.solve(EIGENVALUE, time_limit=0).advice

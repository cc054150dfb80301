from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from support import EXAMPLES, assert_optimal, ball, public_problems

import gradipm
from gradipm import Constraint, Problem
from gradipm_barriers import Entropy, LogDet, Nonnegative

FIFTY_DIGITS = {"backend": "mpmath", "tol": "1e-52"}


@pytest.fixture(autouse=True)
def _precision_is_left_alone():
    before = mpmath.mp.prec
    yield
    assert mpmath.mp.prec == before


def assert_fifty_digits(result, closed_form):
    with mpmath.workdps(80):
        assert_optimal(result, closed_form(), 1e-51)


def test_linear_program_with_a_rational_optimum():
    with mpmath.workdps(150):
        third = mpmath.mpf(1) / 3
    rows = Constraint(Nonnegative(2), [["0.1", Fraction(1, 7)], [Decimal("0.3"), "1/11"]], [-1, -2])
    result = gradipm.solve(Problem([third, "0.2"], rows, lower=0), **FIFTY_DIGITS)
    assert_fifty_digits(result, lambda: mpmath.mpf(75) / 13 / 3 + mpmath.mpf(77) / 26 / 5)


def test_semidefinite_program_with_an_algebraic_optimum():
    matrix = [["-0.1", "-0.3"], ["-0.3", 0]]
    cone = Constraint.from_matrices(LogDet(2), matrix, [[[1, 0], [0, 1]]])
    result = gradipm.solve(Problem([1], cone), **FIFTY_DIGITS)
    assert_fifty_digits(result, lambda: (1 + mpmath.sqrt(37)) / 20)


def test_entropy_with_a_closed_form():
    A = [[0, 1, 0, 0, 0], [0, 0, 1, 1, 1]]
    problem = Problem([1, 0, "0.1", "0.2", "0.3"], Constraint(Entropy(3)), A=A, b=[1, 1])
    result = gradipm.solve(problem, **FIFTY_DIGITS)
    assert_fifty_digits(
        result, lambda: -mpmath.log(sum(mpmath.exp(mpmath.mpf(-k) / 10) for k in (1, 2, 3)))
    )


def test_decimal_text_in_files_never_passes_through_float64(tmp_path):
    for name, old, new, closed_form in [
        ("bakery.mps", "18.0", "18.1", lambda: mpmath.mpf("32.1")),
        ("log_sum.cbf", "6 -4", "6 -0.2", lambda: -2 * mpmath.log(10)),
    ]:
        (tmp_path / name).write_text((EXAMPLES / name).read_text().replace(old, new))
        assert_fifty_digits(
            gradipm.solve(gradipm.read(tmp_path / name), **FIFTY_DIGITS), closed_form
        )


def test_a_tolerance_below_the_range_of_float64(capsys):
    result = gradipm.minimize([3, 4], ball(), backend="mpmath", tol="1e-400", verbose=True)
    assert result.status == "optimal"
    assert 0 < result.objective + 5 < mpmath.mpf("1e-398")
    assert "e-401" in capsys.readouterr().err


@pytest.mark.slow
def test_the_digits_that_the_advice_names_are_enough():
    # Minimise x with [[x + y + 1, x - y], [x - y, x + y - 1]] semidefinite, which is 4 x y >= 1.
    # The closer x is to 0, the larger y is, and the more digits cancel.
    problem = Problem([1, 0], Constraint(LogDet(2), [[1, 1], [1, -1], [1, 1]], [1, 0, -1]))
    stalled = gradipm.solve(problem, digits=20, tol="1e-16")
    assert stalled.stop_reason == "stalled"
    digits = int(stalled.advice.split("--digits ")[1].split(",")[0])
    assert gradipm.solve(problem, digits=digits, tol="1e-16").status == "optimal"


@pytest.mark.parametrize(("path", "reference"), public_problems("sdplib", "core")[:1])
def test_a_public_problem_to_thirty_digits(path, reference):
    result = gradipm.solve(gradipm.read(path), backend="mpmath", tol="1e-30")
    assert_optimal(result, float(reference["objective"]))
    assert result.gap <= 1e-30

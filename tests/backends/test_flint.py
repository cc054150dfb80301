"""The flint backend agrees with exact arithmetic and closed forms, and leaves nothing behind."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import EXAMPLES, assert_optimal, definite

import gradipm
from gradipm.choices import named_backend
from gradipm.cli import main
from gradipm.exact import finite_number
from gradipm.registry import installed
from gradipm.testing import check_barrier
from gradipm_barriers import LogDet

flint, gmpy2 = pytest.importorskip("flint"), pytest.importorskip("gmpy2")

BACKEND = named_backend("flint", 40)
THIRDS = gradipm.Problem(["0.1", "1/3"], A=[[1, 7]], b=[1], lower=0)


def convert(matrix):
    real = BACKEND.array(matrix.real)
    return BACKEND.complex(real, BACKEND.array(matrix.imag)) if np.iscomplexobj(matrix) else real


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flint", *installed().of_kind("barrier")])
def test_conformance(name):
    assert main(["check", name, "--backend", "flint", "--digits", "30"]) == 0


@pytest.mark.parametrize("is_complex", [False, True])
def test_large_products_of_integers_are_exact(is_complex):
    generator = np.random.default_rng(0)
    left, right = generator.integers(-99, 99, (2, 40, 41)), generator.integers(-99, 99, (41, 42))
    left = left + 1j * left[::-1] if is_complex else left
    with BACKEND.activate(0):
        assert (BACKEND.product(convert(left), convert(right)) == left @ right).all()


@pytest.mark.parametrize(("order", "hermitian"), [(49, False), (130, False), (30, True)])
def test_factorisations_by_panels_whatever_the_scales(order, hermitian):
    generator = np.random.default_rng(0)
    plain, scales = (
        definite(generator, order, hermitian),
        2.0 ** generator.integers(-200, 200, order),
    )
    plain, scales = plain + plain.conj().T, np.outer(scales, scales)
    with BACKEND.activate(0):
        matrix, close = convert(plain * scales), 1e4 * BACKEND.epsilon
        lower, inverse = BACKEND.cholesky(matrix), BACKEND.definite_inverse(matrix)
        assert np.abs(BACKEND.product(lower, lower.conj().T) / scales - plain).max() < close
        identity = BACKEND.product(inverse * scales, convert(plain))
        assert np.abs(identity - np.eye(order)).max() < close


@pytest.mark.parametrize("entry", [2, 1e300, np.inf, np.nan])
def test_what_is_not_definite_is_refused(entry):
    with BACKEND.activate(0), np.errstate(all="ignore"):
        assert BACKEND.cholesky(BACKEND.array([[1, entry], [entry, 1]])) is None


@pytest.mark.slow
@pytest.mark.parametrize("schedule", ["adaptive", "paper", "blocks"])
def test_results_are_mpf_with_every_digit(schedule):
    tol = "1e-3" if schedule == "paper" else "1e-60"
    seen = []
    result = gradipm.solve(
        THIRDS, backend="flint", tol=tol, schedule=schedule, callback=seen.append
    )
    numbers = [result.objective, result.gap, *result.x, result.history[-1].mu, seen[-1].mu]
    assert {type(number) for number in numbers} == {mpmath.mpf}
    assert abs(finite_number(result.objective, "it") - Fraction(1, 21)) < Fraction(tol)
    backend = result.backend
    assert backend.exported(backend.number(backend.to_json(result.x[1]))) == result.x[1]
    again = gradipm.solve(THIRDS, backend="flint", tol=tol, warm_start=result)
    assert again.status == "optimal"


@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
def test_hermitian_matrices_come_back_as_mpc(schedule):
    constant = np.array([[1, 2j], [-2j, 1]])
    lmi = gradipm.Constraint.from_matrices(LogDet(2, hermitian=True), constant, [np.eye(2)])
    result = gradipm.solve(
        gradipm.Problem([1], lmi), backend="flint", tol="1e-40", schedule=schedule
    )
    assert_optimal(result, 1, 1e-39)
    assert type(entry := result.duals[0][0, 1]) is mpmath.mpc
    # Along the curved boundary, a gap of g pins a dual down to sqrt(g).
    assert abs(entry + 0.5j) < 1e-19


def test_the_two_backends_read_each_others_numbers():
    other = named_backend("mpmath", 40)
    values = [0, -1.5, "1/3", "1e-500", np.inf]
    assert list(other.array(BACKEND.array(values))) == list(other.array(values))
    assert list(BACKEND.array(other.array(values))) == list(BACKEND.array(values))


def test_a_plain_function_may_use_mpmath_and_numpy():
    def gradient(x):
        room = mpmath.sqrt(2) - np.sqrt(np.sum(x**2) ** 2)
        return 2 * x / room if room > 0 else None

    barrier = gradipm.FunctionBarrier(gradient, [0, 0], 2)
    result = gradipm.minimize([3, 4], barrier, backend="flint", tol="1e-30")
    with mpmath.workdps(60):
        assert_optimal(result, -5 * mpmath.root(2, 4), 1e-29)


class Disc:
    """The unit disc, with `1 - |s|^2` computed by the given function."""

    nu = 1

    def __init__(self, room, point):
        self.room, self.point = room, point

    def interior_point(self, backend):
        return backend.array(self.point)

    def gradient(self, s, backend):
        return 2 * s / room if (room := self.room(s)) > 0 else None


@pytest.mark.parametrize("point", [[0, 0], [0.25, 0.5]])
@pytest.mark.parametrize(
    "room", [lambda s: mpmath.mpf(1) - s @ s, lambda s: 1 - mpmath.sqrt(s @ s) ** 2]
)
def test_a_class_that_uses_mpmath_is_told_so(room, point):
    barrier, cause = Disc(room, point), "computes with mpmath.* gmpy2 .*from the backend"
    assert_optimal(gradipm.minimize([3, 4], barrier, backend="mpmath"), -5, 1e-6)
    for schedule in ("adaptive", "blocks"):
        with pytest.raises(gradipm.PluginError, match=f"Disc of constraint 0 .*{cause}"):
            gradipm.minimize([3, 4], barrier, backend="flint", schedule=schedule)
    with pytest.raises(AssertionError, match=cause):
        check_barrier(barrier, "flint")


@pytest.mark.parametrize("backend", ["mpmath", "flint"])
def test_a_class_that_uses_numpys_functions_is_told_so(backend):
    barrier = Disc(lambda s: np.exp(np.log1p(-s @ s)), [0, 0])
    with pytest.raises(gradipm.PluginError, match="NumPy's functions need floats"):
        gradipm.minimize([3, 4], barrier, backend=backend)
    with pytest.raises(AssertionError, match="NumPy's functions need floats"):
        check_barrier(barrier, backend)


def test_other_faults_are_not_put_down_to_mpmath():
    with pytest.raises(gradipm.InputError, match="interior point is not strictly inside"):
        gradipm.minimize([3, 4], Disc(lambda s: 1 - s @ s, [2, 0]), backend="flint")
    with pytest.raises(gradipm.PluginError, match=r"raised KeyError in gradient: 'radius'$"):
        gradipm.minimize([3, 4], Disc(lambda s: {}["radius"], [0, 0]), backend="flint")


def test_threads_keep_their_own_digits_and_restore_the_precisions():
    def error(digits):
        result = gradipm.solve(THIRDS, backend="flint", tol=f"1e-{digits}")
        return abs(finite_number(result.objective, "it") - Fraction(1, 21)) * 10**digits

    before = flint.ctx.prec, mpmath.mp.prec, gmpy2.get_context().precision
    with ThreadPoolExecutor(3) as pool:
        assert max(pool.map(error, [20, 120, 30, 90])) < 1
    assert error(25) < 1
    assert before == (flint.ctx.prec, mpmath.mp.prec, gmpy2.get_context().precision)


def test_a_factor_keeps_its_digits_through_pickle():
    with BACKEND.activate(0):
        thirds = BACKEND.array([[1, 2, 4]]) / 3
        factor = BACKEND.factor(thirds[0]).updated(thirds, thirds).scaled(thirds[0, 0])
    copy = pickle.loads(pickle.dumps(factor))
    with BACKEND.activate(0):
        assert (copy.times(thirds) == factor.times(thirds)).all()


def test_the_command_line(capsys):
    options = ["--backend", "flint", "--digits", "70", "--tol", "1e-30", "--json"]
    assert main(["solve", str(EXAMPLES / "pentagon.dat-s"), *options]) == 0
    assert abs(Fraction(json.loads(capsys.readouterr().out)["objective"]) ** 2 - 5) < 1e-28


@pytest.mark.slow
def test_without_the_extra():
    code = (
        "import sys; sys.modules['flint'] = None; from gradipm.cli import main;"
        "assert main(['plugins']) == 0 and main(['check', 'flint']) != 0"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert 'pip install ".[flint]"' in run.stderr

import re

import attrs
import numpy as np
import pytest
from support import ball

from gradipm import FunctionBarrier
from gradipm.choices import named_backend
from gradipm.cli import main
from gradipm.registry import installed
from gradipm.testing import check_backend, check_barrier, check_preconditioner
from gradipm_backends import MpmathBackend, NumpyBackend
from gradipm_barriers import LogDet, Nonnegative, SecondOrder

BACKENDS = installed().of_kind("backend")


def backend_named(name):
    return named_backend(name, 30 if name == "mpmath" else None)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", installed().of_kind("barrier"))
def test_built_in_barriers(name, backend):
    check_barrier(installed().find("barrier", name).example(), backend_named(backend))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", installed().of_kind("preconditioner"))
def test_built_in_preconditioners(name, backend):
    check_preconditioner(installed().find("preconditioner", name), backend_named(backend))


@pytest.mark.parametrize("name", BACKENDS)
def test_built_in_backends(name):
    check_backend(backend_named(name))


@pytest.mark.parametrize("barrier", [ball(1), ball(3, 1e6), ball(40, 1e-6), LogDet(9)])
def test_correct_barriers_of_other_sizes(barrier):
    check_barrier(barrier)


def failed(check, *arguments):
    with pytest.raises(AssertionError) as caught:
        check(*arguments)
    return set(re.findall("(?m)^- ([^:]+):", str(caught.value)))


def orthant(formula, nu=2, **options):
    return FunctionBarrier(lambda x: formula(x) if x.min() > 0 else None, [1, 1], nu, **options)


def counting():
    calls = iter(range(10**9))
    return orthant(lambda x: -(1 + 1e-9 * next(calls)) / x)


class WrongDual(SecondOrder):
    def dual_contains(self, z, backend):
        return z[0] > 0


class WrongBatches(Nonnegative):
    def gradient(self, s, backend):
        return -1 / s if s.reshape(-1, self.size)[0].min() > 0 else None


@pytest.mark.parametrize(
    ("barrier", "reasons"),
    [
        (orthant(lambda x: 1 / x), {"convexity"}),
        (orthant(lambda x: -1 / x, nu=1.9), {"nu"}),
        (orthant(lambda x: -1 / x + np.array([x[1], -x[0]]) / 10), {"gradient field"}),
        (orthant(lambda x: -0.5 / x**0.5, nu=99), {"blow-up at the boundary", "self-concordance"}),
        (orthant(lambda x: -0.01 / x), {"self-concordance"}),
        (orthant(lambda x: -0.8 / x), {"self-concordance"}),
        (orthant(lambda x: (-1 / x).astype(np.float32)), {"precision"}),
        (orthant(lambda x: -1 / x - 1 / (1 + x), nu=4, is_cone=True), {"cone"}),
        (FunctionBarrier(lambda x: -1 / x**0.5, [1, 1], 2), {"domain"}),
        (FunctionBarrier(lambda x: None, [1, 1], 2), {"domain"}),
        (counting(), {"purity"}),
        (WrongDual(3), {"dual cone"}),
        (WrongBatches(3), {"batches"}),
        (Nonnegative, {"protocol"}),
    ],
)
def test_faulty_barriers_fail_for_the_right_reason(barrier, reasons):
    assert failed(check_barrier, barrier) == reasons


def test_a_failure_gives_the_point_and_the_likely_mistake():
    with pytest.raises(AssertionError, match=r"at \[1\.0+e\+00, 1\.0+e\+00\].*sign is flipped"):
        check_barrier(orthant(lambda x: 1 / x))


def test_a_detour_through_float64_shows_on_mpmath():
    barrier = orthant(lambda x: -1 / x.astype(float))
    assert failed(check_barrier, barrier, MpmathBackend(40)) == {"precision"}


def test_faulty_backends():
    class Short(MpmathBackend):
        def log(self, values):
            return self.array(np.log(np.asarray(values, dtype=float)))

    class Trusting(NumpyBackend):
        def definite_inverse(self, matrices):
            return np.linalg.inv(matrices)

    assert failed(check_backend, Short(40)) == {"elementary functions"}
    assert failed(check_backend, Trusting()) == {"real factorisations", "complex factorisations"}


@attrs.define
class Explicit:
    matrix: np.ndarray
    update: object

    def apply(self, residual):
        return self.matrix @ residual

    def learn(self, probes):
        return self.update(self, probes.directions[0], probes.products[0])

    def after_step(self, growth):
        return self


def in_place(state, v, p):
    state.matrix += np.outer(v, v) / 100
    return state


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (in_place, "purity"),
        (lambda s, v, p: Explicit(s.matrix - np.outer(v, v), s.update), "positive definiteness"),
        (lambda s, v, p: Explicit(s.matrix + np.outer(p, p), s.update), "learning"),
        (lambda s, v, p: None, "protocol"),
    ],
)
def test_faulty_preconditioners(update, reason):
    assert failed(check_preconditioner, lambda d, _: Explicit(np.diag(1 / d), update)) == {reason}


def test_the_command(capsys):
    assert [main(["check", name]) for name in ("logdet", "mpmath", "excentricity")] == [0, 0, 0]
    assert "ok      dual cone" in capsys.readouterr().out
    assert main(["check", "nothing"]) == 2
    assert "logdet" in capsys.readouterr().err

"""Backends on float32 and longdouble keep to their type."""

from fractions import Fraction

import attrs
import numpy as np
import pytest

import gradipm
from gradipm.registry import installed
from gradipm.testing import check_backend
from gradipm_backends import Float32Backend, FloatBackend, NumpyBackend

BARRIERS = {
    name: plugin.example()
    for name, plugin in installed().of_kind("barrier").items()
    if name != "entropic"
} | {"long cone": gradipm.barrier("second-order", 60)}


class Extended(FloatBackend):
    dtype = np.longdouble


class Strict(Float32Backend):
    """Fails on whatever was widened before it came here."""

    def __getattribute__(self, name):
        member = super().__getattribute__(name)
        if name not in ("sqrt", "log", "complex", "cholesky", "definite_inverse", "eigh", "factor"):
            return member
        return lambda *values: assert_narrow(values) or member(*values)


def assert_narrow(value):
    if isinstance(value, tuple):
        for part in value:
            assert_narrow(part)
    elif isinstance(value, np.ndarray | np.inexact):
        assert value.dtype in (np.float32, np.complex64)


@pytest.mark.parametrize("backend", [Float32Backend(), Extended()])
def test_it_conforms(backend):
    for seed in range(5):
        check_backend(backend, seed=seed)


@pytest.mark.parametrize("backend", [Float32Backend(), Extended()])
def test_numbers_are_rounded_to_the_nearest(backend):
    for top, bottom in np.random.default_rng(0).integers(-(10**18), 10**18, (200, 2)).tolist():
        found = backend.number(exact := Fraction(top, bottom))
        near = found, np.nextafter(found, -np.inf), np.nextafter(found, np.inf)
        errors = [abs(Fraction(*value.as_integer_ratio()) - exact) for value in near]
        assert errors[0] == min(errors)
        assert backend.number(backend.to_json(found)) == found


@pytest.mark.slow
@pytest.mark.parametrize("gradient_only", [False, True])
@pytest.mark.parametrize(
    ("name", "schedule"),
    # The adaptive schedule refuses an epigraph.
    [(name, "blocks") for name in BARRIERS]
    + [(name, "adaptive") for name in BARRIERS if name != "epigraph"],
)
def test_nothing_widens_float32(name, schedule, gradient_only):
    barrier, wide = BARRIERS[name], NumpyBackend()
    s = barrier.interior_point(wide)
    G = np.random.default_rng(0).standard_normal((len(s), 3))
    cost, inside = -barrier.gradient(s, wide) @ G, gradipm.Constraint(barrier, G, s)
    problem = gradipm.Problem(cost, inside, lower=-5, upper=5, A=[[1, 1, 1]], b=[0])
    options = {"schedule": schedule, "gradient_only": gradient_only}
    result = gradipm.solve(problem, backend=Strict(), tol=1e-3, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(gradipm.solve(problem).objective, rel=5e-3, abs=5e-3)
    for record in (result, *result.history):
        assert_narrow(attrs.astuple(record, recurse=False))


def test_what_float32_cannot_do_is_refused():
    problem = gradipm.Problem([1], lower=0)
    with pytest.raises(gradipm.InputError, match="give a tol of about 1e-3"):
        gradipm.solve(problem, backend="float32")
    with pytest.raises(gradipm.InputError, match="too large for float32"):
        gradipm.solve(gradipm.Problem([1e39], lower=0), backend="float32", tol=1e-3)
    assert gradipm.solve(problem, digits=5, tol=1e-3).x.dtype == np.float64
    with pytest.raises(gradipm.InputError, match=r"Half\.dtype must be"):
        type("Half", (FloatBackend,), {"dtype": np.float16})()

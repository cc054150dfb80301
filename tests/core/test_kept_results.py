"""A result is the same after a copy, a pickle, another process or a file."""

import copy
import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
import pytest
from support import EXAMPLES, ROOT

import gradipm
from gradipm import Constraint, InputError, Problem

STORED = ROOT / "tests" / "stored" / "solution-1.json"
LINEAR = Problem(["0.1", "1/3"], A=[[1, 7]], b=[1], lower=0)
MANY = {"backend": "mpmath", "digits": 40, "tol": 1e-12}


def in_cones():
    names = "hermitian-logdet", "logdet", "quantum-entropy"
    cones = [gradipm.barrier(name, 2) for name in names]
    points = [cone.interior_point(gradipm.choices.named_backend(None)) for cone in cones]
    rng = np.random.default_rng(0)
    pairs = zip(cones, points, strict=True)
    rows = [Constraint(cone, rng.standard_normal((len(s), 2)), s) for cone, s in pairs]
    return Problem(["1/3", 1], rows, lower=-9, upper=9)


PROBLEMS = {
    "optimal": in_cones(),
    "infeasible": Problem([1, 1], A=[["1/3", 7]], b=[-1], lower=0),
    "unbounded": Problem([-1, 0], A=[["1/3", -7]], b=[1], lower=0),
}


def assert_same(found, expected, skipped=()):
    if attrs.has(type(expected)):
        for field in attrs.fields(type(expected)):
            if field.name not in ("problem", "_trail", "_rates", *skipped):
                assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, tuple):
        assert isinstance(found, tuple)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        assert np.array_equal(found, expected)
        if isinstance(expected, np.ndarray):
            assert found.dtype == expected.dtype


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("backend", ["float32", "numpy", "mpmath", "flint"])
@pytest.mark.parametrize("status", PROBLEMS)
def test_every_field_survives(status, backend, tmp_path):
    if backend == "flint":
        pytest.importorskip("flint")
    result = gradipm.solve(PROBLEMS[status], backend=backend, tol=1e-3)
    assert result.status == status
    for copier in (pickled, copy.deepcopy, copy.copy):
        for part in (result, result.history[-1], result.certificate):
            assert_same(copier(part), part)
    gradipm.save_result(result, path := tmp_path / "result.json")
    assert_same(gradipm.load_result(path), result, ["history", "backend"])
    loaded = gradipm.load_result(path, result.problem, backend=backend)
    assert_same(loaded, result, ["history"])
    assert type(loaded.x[0]) is type(result.x[0])


@pytest.mark.slow
def test_a_process_pool_returns_every_digit():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = pool.submit(gradipm.solve, LINEAR, **MANY).result()
    assert_same(found, gradipm.solve(LINEAR, **MANY), ["seconds", "history"])


@pytest.mark.parametrize("schedule", ["adaptive", "blocks"])
@pytest.mark.parametrize("backend", ["numpy", "mpmath", "flint"])
def test_a_pickle_starts_as_warm_as_the_original(schedule, backend):
    if backend == "flint":
        pytest.importorskip("flint")
    options = {"schedule": schedule, "backend": backend, "tol": 1e-12}
    cold = gradipm.solve(LINEAR, **options)
    own, other = (gradipm.solve(LINEAR, warm_start=r, **options) for r in (cold, pickled(cold)))
    assert own.gradient_calls == other.gradient_calls < cold.gradient_calls


def test_a_lambda_is_left_out_of_a_pickle_but_not_of_a_copy():
    ball = gradipm.FunctionBarrier(lambda s: 2 * s / (1 - s @ s) if s @ s < 1 else None, [0, 0], 2)
    result = gradipm.minimize([3, 4], ball, **MANY)
    assert_same(found := pickled(result), result)
    assert gradipm.minimize([3, 4], ball, warm_start=found, **MANY).status == "optimal"
    assert gradipm.solve(copy.deepcopy(result).problem).status == "optimal"
    with pytest.raises(InputError, match="constraint 0 could not be pickled"):
        gradipm.solve(found.problem)


def test_a_file_of_version_1_opens_whole_and_starts_a_solve(tmp_path):
    loaded = gradipm.load_result(STORED)
    gradipm.save_result(loaded, tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again.items() >= json.loads(STORED.read_text()).items()
    assert loaded.values["CAKE"] == pytest.approx(6)
    for options in ({"schedule": "adaptive"}, {"schedule": "blocks"}, MANY):
        warm = gradipm.solve(gradipm.read(EXAMPLES / "bakery.mps"), warm_start=loaded, **options)
        assert float(warm.objective) == pytest.approx(32)
    with pytest.raises(InputError, match="does not hold its problem"):
        gradipm.solve(loaded.problem)
    with pytest.raises(InputError, match="warm_start has 3 variables"):
        gradipm.solve(LINEAR, warm_start=loaded)
    with pytest.raises(InputError, match="3 variables, but the problem has 2"):
        gradipm.load_result(STORED, LINEAR)


def test_an_older_file_with_many_digits_and_matrices(tmp_path):
    result = gradipm.solve(PROBLEMS["optimal"], **MANY)
    gradipm.save_result(result, path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    newer = "bits", "in_parts", "slacks"
    path.write_text(json.dumps({k: v for k, v in document.items() if k not in newer}))
    loaded = gradipm.load_result(path)
    assert [type(dual) for dual in loaded.duals] == [np.ndarray, np.ndarray, tuple]
    assert (result.backend.array(loaded.x) == result.x).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"x": [1, "one", 3]}, r"x\[1\] must be a real number"),
        ({"x": [1, True, 3]}, r"x\[1\] must be a number"),
        ({"x": [1.0]}, "x has 1 entries, not 3"),
        ({"duals": [{"real": [[1]]}]}, r"duals\[0\].imaginary is missing"),
        ({"status": "infeasible"}, "certificate is missing"),
        ({"status": []}, "status must be one of"),
        ({"objective": None}, "objective is null"),
        ({"row_duals": 3}, "row_duals must be a JSON object"),
        ({"variable_names": ["a"]}, "variable_names has 1 entries"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(change, message, tmp_path):
    (path := tmp_path / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=f"bad.json: .*{message}"):
        gradipm.load_result(path)


def test_waiting_for_a_backend_uses_no_time(monkeypatch):
    from gradipm.engine import budget
    from gradipm_backends import NumpyBackend

    events, make = [], budget.Budget.__init__

    class Queued(NumpyBackend):
        def activate(self, variables):
            events.append("turn")
            return super().activate(variables)

    monkeypatch.setattr(budget.Budget, "__init__", lambda *a: events.append("clock") or make(*a))
    gradipm.solve(LINEAR, backend=Queued(), time_limit=100)
    assert events[:2] == ["turn", "clock"]

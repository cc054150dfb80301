import json
import signal
import subprocess
import sys

import attrs
import numpy as np
import pytest
from support import EXAMPLES, assert_optimal, ball, symmetric

import gradipm
from gradipm import Constraint, Problem
from gradipm_barriers import LogDet


@pytest.fixture
def max_cut():
    weights = symmetric(np.random.default_rng(0), 20)
    return Problem(
        np.ones(20), Constraint.from_matrices(LogDet(20), weights, map(np.diag, np.eye(20)))
    )


@pytest.mark.parametrize("limit", [0, 1, 40, 150])
def test_call_limit(max_cut, limit):
    result = gradipm.solve(max_cut, call_limit=limit, gradient_only=True)
    assert (result.status, result.stop_reason) == ("unknown", "call_limit")
    assert result.gradient_calls == limit
    assert result.x.shape == (20,)


def test_time_limit(max_cut):
    assert gradipm.solve(max_cut, time_limit=0).stop_reason == "time_limit"


def test_callback_stops_at_the_iterate_that_it_saw(max_cut):
    result = gradipm.solve(max_cut, callback=lambda step: step.gap < 1e-3)
    assert result.stop_reason == "callback"
    assert result.objective == pytest.approx(result.history[-1].objective)
    assert result.objective == pytest.approx(gradipm.solve(max_cut).objective, rel=3e-3)


def test_keyboard_interrupt_inside_a_barrier():
    calls = iter(range(60))

    def gradient(x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return ball().function(x)

    result = gradipm.minimize([3, 4], gradipm.FunctionBarrier(gradient, [0, 0], 1), tol=1e-12)
    assert result.stop_reason == "interrupted"
    assert -5 < result.objective < -4


def test_ctrl_c_still_writes_the_output(tmp_path):
    target = tmp_path / "out.json"
    command = ["-m", "gradipm", "solve", EXAMPLES / "pentagon.dat-s", "--output", target]
    with subprocess.Popen(
        [sys.executable, *command, "--backend", "mpmath", "--tol", "1e-3000"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        for _ in range(3):
            process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    saved = json.loads(target.read_text())
    assert (process.returncode, saved["stop_reason"], len(saved["x"])) == (130, "interrupted", 6)


@pytest.mark.parametrize("size", [0, 1e-2, 10])
@pytest.mark.parametrize("changed", ["c", "h"])
def test_warm_start(max_cut, changed, size):
    earlier, (constraint,) = gradipm.solve(max_cut), max_cut.constraints
    generator = np.random.default_rng(1)
    if changed == "c":
        problem = attrs.evolve(max_cut, c=max_cut.c * (1 + size * generator.random(20)))
    else:
        h = constraint.h * (1 + size * generator.random(len(constraint.h)))
        problem = attrs.evolve(max_cut, constraints=attrs.evolve(constraint, h=h))
    cold = gradipm.solve(problem, gradient_only=True)
    warm = gradipm.solve(problem, gradient_only=True, warm_start=earlier)
    assert_optimal(warm, cold.objective)
    assert warm.gradient_calls < cold.gradient_calls or size > 1


def test_warm_start_into_an_infeasible_problem():
    problem = Problem([1, 1], A=[[1, 2]], b=[1], lower=0)
    result = gradipm.solve(attrs.evolve(problem, b=[-1]), warm_start=gradipm.solve(problem))
    assert result.status == "infeasible"


def test_warm_start_of_another_shape_is_refused(max_cut):
    with pytest.raises(gradipm.InputError, match="another shape"):
        gradipm.solve(max_cut, warm_start=gradipm.minimize([3, 4], ball()))

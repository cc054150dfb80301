"""A solve leaves the process, the user's files and the terminal as it found them."""

import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from pickle import PicklingError
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl
from support import EXAMPLES, FLINT, ball

import gradipm
from gradipm.abilities.backends import faster_way
from gradipm.cli import main
from gradipm_backends import MpmathBackend
from gradipm_backends.threads import is_bundled
from gradipm_barriers import Epigraph

BAKERY = str(EXAMPLES / "bakery.mps")


def test_overlapping_solves_restore_the_threads_of_blas():
    def counts():
        pools = threadpoolctl.threadpool_info()
        return [own["num_threads"] for own in pools if own["user_api"] == "blas"]

    def solve(started, may_end):
        gradipm.solve(problem, callback=lambda _: started.set() or may_end.wait(60))

    problem, (first, second, ended) = gradipm.read(BAKERY), (threading.Event() for _ in range(3))
    original = threadpoolctl.threadpool_limits(2, "blas")
    before = counts()
    with ThreadPoolExecutor(2) as pool:
        one = pool.submit(solve, first, second)
        assert first.wait(60)
        other = pool.submit(solve, second, ended)
        one.result()
        ended.set()
        other.result()
    after = counts()
    original.restore_original_limits()
    assert after == before
    assert 2 in before


def test_a_library_is_told_by_its_folder_not_by_a_word_in_its_path(tmp_path):
    home = tmp_path / "scipy-env"
    package = SimpleNamespace(__file__=home / "scipy" / "__init__.py")
    assert is_bundled(home / "scipy.libs" / "blas.so", package)
    assert not is_bundled(home / "numpy.libs" / "libscipy_openblas.so", package)


def test_the_users_functions_run_under_the_users_warning_filters():
    seen = []

    def watched(function):
        return lambda x: seen.append(list(warnings.filters)) or function(x)

    value = watched(lambda x: -np.log(1 - x @ x))
    barrier = gradipm.FunctionBarrier.from_value(
        value, np.zeros(2), nu=1, autodiff=lambda _: lambda x: 2 * x / (1 - x @ x)
    )
    with ThreadPoolExecutor(2) as pool:
        assert gradipm.minimize([1, 2], barrier, executor=pool).status == "optimal"
    epigraph = Epigraph(watched(lambda x: x @ x), lambda x: 2 * x, np.zeros(2))
    assert gradipm.minimize([1, 1, 1], epigraph).status == "optimal"
    assert seen
    assert all(filters == warnings.filters for filters in seen)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no timers")
def test_the_command_keeps_its_callers_timer_and_handlers():
    handlers = [signal.getsignal(own) for own in (signal.SIGALRM, signal.SIGINT)]
    signal.setitimer(signal.ITIMER_REAL, 1000)
    try:
        assert main(["solve", BAKERY, "-q", "--time-limit", "60"]) == 0
    finally:
        left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    assert left > 100
    assert handlers == [signal.getsignal(own) for own in (signal.SIGALRM, signal.SIGINT)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="no such device")
def test_output_to_stdout_is_appended_to_a_log(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as out:
        command = [
            sys.executable,
            "-m",
            "gradipm",
            "solve",
            BAKERY,
            "-q",
            "--output",
            "/dev/stdout",
        ]
        subprocess.run(command, stdout=out, check=True)
    text = log.read_text()
    assert text.startswith("earlier\n")
    assert '"duals"' in text
    assert "optimal (converged)" in text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cbf", "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\n\x1b[2JF 1\n"),
        ("a.mps", "NAME\nROWS\n N c\nCOLUMNS\n M 'MARKER' \x1b[2JX\n x c 1\nENDATA\n"),
        ("\x1b[2J.mps", "nothing\n"),
    ],
)
def test_no_escape_code_reaches_the_terminal(tmp_path, capsys, name, text):
    (tmp_path / name).write_text(text)
    assert main(["solve", str(tmp_path / name)]) == 2
    printed = capsys.readouterr().err
    assert "\x1b" not in printed
    assert r"\x1b[2J" in printed


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (BrokenExecutor("ended abruptly"), "A worker died"),
        (RuntimeError("cannot schedule new futures after shutdown"), "after shutdown$"),
        (PicklingError("a lambda"), "able to pickle"),
    ],
)
def test_the_advice_fits_the_executors_failure(error, advice):
    class Failing(Executor):
        def submit(self, *_):
            raise error

    with pytest.raises(gradipm.InputError, match=advice):
        gradipm.minimize(np.ones(30), ball(30), executor=Failing())


@pytest.mark.skipif(not FLINT, reason="needs the flint extra")
def test_only_mpmath_is_advised_to_use_flint():
    from gradipm_backends.flint.backend import FlintBackend

    assert "flint" in faster_way(MpmathBackend(30))
    assert faster_way(FlintBackend(30)) is None


@pytest.mark.slow
def test_json_written_to_stdout_stays_one_object(tmp_path):
    with (path := tmp_path / "a.json").open("w") as out:
        command = [sys.executable, "-m", "gradipm", "solve", BAKERY, "--json", "--output", path]
        subprocess.run(command, stdout=out, check=True)
    assert gradipm.load_result(path).status == "optimal"


@pytest.mark.parametrize("other", ["a.svg", "b.svg"])
def test_a_plot_overwrites_neither_the_problem_nor_the_solution(tmp_path, capsys, other):
    pytest.importorskip("matplotlib")
    (tmp_path / "a.svg").write_bytes((EXAMPLES / "bakery.mps").read_bytes())
    problem, output, plot = (str(tmp_path / name) for name in ("a.svg", "b.svg", other))
    assert main(["solve", problem, "--format", "mps", "--output", output, "--plot", plot]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.filterwarnings("error")
def test_a_function_may_warn_outside_its_domain():
    def entropy(x):
        if x <= 0:
            warnings.warn("outside", RuntimeWarning, stacklevel=1)
        return x * np.log(x)

    result = gradipm.minimize([1, 5], Epigraph(entropy, lambda x: np.log(x) + 1, 1.0))
    assert result.objective == pytest.approx(-np.exp(-6), abs=1e-6)

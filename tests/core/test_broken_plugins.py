import os
import subprocess
import sys

import pytest
from support import EXAMPLES

HOOK = "import gradipm\n@gradipm.hookimpl\ndef gradipm_{}():\n    return {}\n"
FLIPPED = "gradipm.FunctionBarrier(lambda x: 1 / x if x[0] > 0 else None, [1], 1)"
PLUGINS = {
    "crashes": ("import no_such_module", "failed to load: ModuleNotFoundError"),
    "exits": ("raise SystemExit(3)", "failed to load: SystemExit"),
    "silent": ("def gradipm_barriers(): pass", "failed to load: .*hookimpl missing"),
    "misspelt": (HOOK.format("barrier", "{}"), "failed to load: .*gradipm_barrier"),
    "listy": (HOOK.format("barriers", "[1]"), "failed to load: .*must return a mapping"),
    "wrong": (HOOK.format("barriers", "{'odd': 7}"), "offers 7 as the barrier 'odd'"),
    "aaa_thief": (
        HOOK.format("backends", "{'numpy': gradipm.BackendPlugin(print)}"),
        "offers the backend 'numpy', a name already used by gradipm",
    ),
}


@pytest.fixture(scope="module")
def gradipm_command(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    flipped = HOOK.format(
        "barriers", f"{{'flipped': gradipm.BarrierPlugin(print, lambda: {FLIPPED})}}"
    )
    for name, (code, _) in {**PLUGINS, "mistaken": (flipped, "")}.items():
        (site / f"{name}.py").write_text(code)
        (info := site / f"{name}-1.2.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[gradipm]\n{name} = {name}\n")
    environment = {**os.environ, "PYTHONPATH": str(site)}
    return lambda *arguments: subprocess.run(
        [sys.executable, "-m", "gradipm", *arguments],
        env=environment,
        capture_output=True,
        text=True,
    )


@pytest.mark.slow
def test_each_is_reported_by_name(gradipm_command):
    listed = pytest.LineMatcher(gradipm_command("plugins").stdout.splitlines())
    listed.re_match_lines([r"barrier +flipped +mistaken +1\.2"])
    listed.re_match_lines_random(
        [rf" +plugin '{name}' of {name} 1\.2 {reason}" for name, (_, reason) in PLUGINS.items()]
    )


@pytest.mark.slow
def test_none_harms_a_solve(gradipm_command):
    solved = gradipm_command("solve", "-q", EXAMPLES / "pentagon.dat-s")
    assert (solved.returncode, solved.stderr) == (0, "")


@pytest.mark.slow
def test_check_fails_a_mistaken_barrier(gradipm_command):
    checked = gradipm_command("check", "flipped")
    assert checked.returncode == 1
    assert "FAILED  convexity" in checked.stdout

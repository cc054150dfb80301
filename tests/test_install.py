"""Installs the project outside the checkout, as its users do. Needs a package index."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import EXAMPLES, ROOT

pytestmark = [pytest.mark.install, pytest.mark.slow]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with a git repository of the working tree, its wheel, and a clean environment."""
    home = tmp_path_factory.mktemp("install")
    source = home / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    run("git", "init", "--quiet", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-mt", cwd=source)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", home, source, cwd=home)
    run(sys.executable, "-m", "venv", "env", cwd=home)
    return home


def install(home, *what):
    run(home / "env/bin/pip", "uninstall", "--yes", "gradipm", cwd=home)
    run(home / "env/bin/pip", "install", "--no-compile", *what, cwd=home)


def test_the_wheel_holds_typed_packages_only(home):
    names = zipfile.ZipFile(next(home.glob("*.whl"))).namelist()
    packages = {name.split("/")[0] for name in names if "dist-info" not in name}
    assert {"gradipm", "gradipm_barriers", "gradipm_backends", "gradipm_formats"} <= packages
    assert all(name.startswith("gradipm") and f"{name}/py.typed" in names for name in packages)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_solves_a_file(home, origin):
    install(home, next(home.glob("*.whl")) if origin == "wheel" else f"git+file://{home}/source")
    out = run(home / "env/bin/gradipm", "solve", EXAMPLES / "pentagon.dat-s", "--json", cwd=home)
    assert json.loads(out)["objective"] == pytest.approx(5**0.5, abs=1e-6)


def test_the_example_plugin_is_found_by_its_entry_point(home):
    install(home, next(home.glob("*.whl")), home / "source/plugins/example")
    listed = [
        line.split() for line in run(home / "env/bin/gradipm", "plugins", cwd=home).splitlines()
    ]
    assert ["barrier", "conditioned", "gradipm-spectral", "0.1.0"] in listed
    assert "ok      self-concordance" in run(
        home / "env/bin/gradipm", "check", "conditioned", cwd=home
    )
    script = """
import gradipm
cone = gradipm.barrier("conditioned", 2, 10)
inside = gradipm.Constraint(cone, [[1], [0], [0], [0]], [0, 4, 1, 4])
print(gradipm.solve(gradipm.Problem([1], inside)).objective)
"""
    assert float(run(home / "env/bin/python", "-c", script, cwd=home)) == pytest.approx(0.5)

"""Runs the pages under docs/examples, and holds their prose to what their code computes."""

import re
import sys
import tomllib
from importlib.metadata import EntryPoint
from math import comb

import numpy as np
import pytest
from support import EXAMPLES

from gradipm.registry import discover

NAMES = [
    "hyperbolicity-cone",
    "optimal-design",
    "proved-bound",
    "precision-study",
    "membership-set",
]
PAGES = [EXAMPLES / f"{name}.md" for name in NAMES]


def text_of(name):
    return (EXAMPLES / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language="python"):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text_of(name))


def assert_says(name, *phrases):
    prose = " ".join(re.sub(r"(?s)```.*?```", "", text_of(name)).split())
    for phrase in phrases:
        assert phrase in prose


@pytest.fixture
def run(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib").use("agg")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.chdir(tmp_path)

    def run_page(name, needs=()):
        for package in needs:
            pytest.importorskip(package)
        names = {"__name__": "__main__"}
        exec(compile("\n".join(blocks(name)), f"<{name}>", "exec"), names)
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return names

    yield run_page
    pyplot.close("all")


@pytest.mark.slow
def test_hyperbolicity_cone(run):
    names = run("hyperbolicity-cone")
    assert names["result"].gradient_calls < 400
    assert_says(
        "hyperbolicity-cone",
        f"`e_{names['k']}` has {comb(names['n'], names['k']):,} terms",
        f"a vector of {names['n']} entries",
        f"least distance is {names['distance']:.5f},",
        "fewer than 400 gradient calls",
    )


def test_the_hyperbolicity_cone_loads_as_a_plugin(tmp_path, monkeypatch):
    [project] = map(tomllib.loads, blocks("hyperbolicity-cone", "toml"))
    [(name, module)] = project["project"]["entry-points"]["gradipm"].items()
    (tmp_path / f"{module}.py").write_text(blocks("hyperbolicity-cone")[0])
    monkeypatch.syspath_prepend(tmp_path)
    registry = discover([EntryPoint(name, module, "gradipm")])
    sys.modules.pop(module, None)
    plugin = registry.find("barrier", "elementary")
    assert (plugin.create(40, 8).nu, plugin.example().nu) == (8, 3)


@pytest.mark.slow
def test_optimal_design(run):
    names = run("optimal-design", needs=["cvxpy"])
    F = names["F"]
    assert_says(
        "optimal-design",
        f"{len(F)} candidate points",
        f"only {names['chosen'].sum()} of the points",
        f"total variance is {names['problem'].value:.3f}.",
        f"give {np.linalg.inv(F.T @ F / len(F)).trace():.3f}.",
    )


@pytest.mark.slow
def test_proved_bound(run):
    names = run("proved-bound", needs=["flint", "gmpy2"])
    bounds = names["bounds"]
    assert_says(
        "proved-bound",
        f"reach {names['krawtchouk'](32, 0) / 1e18:.1f}e18",
        f"distance 12 has more than {bounds[12]:,} words",
        *(f"| {d} | {size:,} | {bounds[d]:,} |" for d, size in names["known"].items()),
    )


@pytest.mark.slow
def test_precision_study(run):
    names = run("precision-study", needs=["flint", "gmpy2"])
    plain, middle, last = names["results"].values()
    errors = [float(abs(error).max()) for error in names["errors"].values()]
    assert plain.status != "optimal"
    assert "digits" in plain.advice
    assert errors[0] > 1e-12 > errors[1] > 2 * errors[2]
    on_interval = (3 - 8**0.5) ** 20 / 4
    assert_says(
        "precision-study",
        "| not `optimal` | above 1e-12 |",
        f"| {middle.backend.digits} | `{middle.status}` | below 1e-12 |",
        f"| {last.backend.digits} | `{last.status}` | {errors[2]:.11e} |",
        f"or {on_interval:.2e}. Ours is {1 - errors[2] / on_interval:.0%} smaller",
    )


@pytest.mark.slow
def test_membership_set(run):
    names = run("membership-set")
    periods = names["periods"]
    constant = (names["most_heat"] / names["temperatures"](np.ones(periods)).max()) ** 0.5
    assert 0.5e6 < names["queries"] < 2e6
    assert_says(
        "membership-set",
        "about a million plans",
        f"a charge of {names['charge']:.2f},",
        f"constant current delivers {periods * constant:.2f}.",
        f"finds a charge of {-names['exact'].fun:.3f}.",
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_page_shows_a_small_picture_and_its_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", text_of(page.stem))
    links = re.findall(r"\]\((.+?)\)", prose)
    assert f"pictures/{page.stem}.png" in links
    assert (EXAMPLES / "pictures" / f"{page.stem}.png").stat().st_size < 60_000
    for path, _, anchor in (link.partition("#") for link in links):
        target = EXAMPLES / path
        assert target.exists(), path
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]

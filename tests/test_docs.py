import re

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The code of the examples has a test of its own.
MANUAL = [page for page in PAGES if page.parent.name != "examples"]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def python_blocks(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text())


def anchors(page):
    """As a code host makes them. `make docs` checks those of the site."""
    headings = re.findall("(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(python_blocks, MANUAL)), ids=name_of)
def test_the_python_runs_and_its_assertions_hold(page, monkeypatch):
    for optional in re.findall(r"(?m)^import (cvxpy|autograd|jax)\b", page.read_text()):
        pytest.importorskip(optional)
    monkeypatch.chdir(ROOT)
    exec("\n".join(python_blocks(page)), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text())
    for path, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.+?)\)", prose)
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors(target), path


@pytest.mark.parametrize("name", ["barrier.py", "__init__.py"])
def test_the_tutorial_shows_the_example_as_it_is(name):
    source = (ROOT / "plugins/example/src/gradipm_spectral" / name).read_text()
    assert source in (ROOT / "docs/writing-a-barrier.md").read_text()

import re

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text())


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_the_python_runs_and_its_assertions_hold(page, monkeypatch):
    for optional in re.findall(r"(?m)^import (cvxpy|autograd)\b", page.read_text()):
        pytest.importorskip(optional)
    monkeypatch.chdir(ROOT)
    exec("\n".join(python_blocks(page)), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text())
    for path, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.+?)\)", prose)
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["barrier.py", "__init__.py"])
def test_the_tutorial_shows_the_example_as_it_is(name):
    source = (ROOT / "plugins/example/src/gradipm_spectral" / name).read_text()
    assert source in (ROOT / "docs/writing-a-barrier.md").read_text()

import ast
import graphlib
import importlib
import subprocess
import sys
from collections import Counter
from importlib.metadata import version

import pytest
from support import ROOT

import gradipm

SOURCES = {
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("core", "barriers", "linalg_backends", "plugins", "plugins/example/src")
    for root in [ROOT / folder]
    for path in root.glob("gradipm*/**/*.py")
}
# A place may import from itself and from earlier lines, never from its neighbours in a line.
LAYERS = [
    "errors",
    "limits",
    "exact",
    "sparse",
    "protocols",
    "layout",
    "abilities",
    "copies matrix_form",
    "function_barrier problem",
    "result",
    "report engine.budget engine.vectors engine.krylov engine.matrices",
    "engine.data preconditioners",
    "engine.claims",
    "engine.verify engine.presolve",
    "engine.schedule engine.curvature engine.monitor",
    "engine.advice",
    "engine.learned engine.blocks engine.digits engine.conclusion",
    "engine.driver hooks options",
    "registry",
    "choices reading",
    "solutions theory variables writing",
    "methods",
    "solving",
    "proofs studies testing",
    "cli",
    "__main__",
]
LAYER_OF = {place: depth for depth, line in enumerate(LAYERS) for place in line.split()}


def imports(module):
    """(module, name) for each import, those for type checkers and inside functions too."""
    for node in ast.walk(ast.parse(SOURCES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in SOURCES else (node.module, alias.name)


GRAPH = {module: {to for to, _ in imports(module) if to in SOURCES} for module in SOURCES}
CORE = [module for module in SOURCES if module.startswith("gradipm.")]


def place(module):
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[0] == "engine" else 1])


def test_there_is_no_import_circle():
    order = list(graphlib.TopologicalSorter(GRAPH).static_order())
    assert order.index("gradipm.result") < order.index("gradipm.engine.driver")


def test_imports_run_one_way():
    wrong = [
        (module, to)
        for module in CORE
        for to in GRAPH[module] - {"gradipm"}
        if place(to) != place(module) and LAYER_OF[place(to)] >= LAYER_OF[place(module)]
    ]
    assert not wrong


def test_the_verifier_knows_nothing_of_presolve_or_of_a_schedule():
    reached = {module for module in CORE if place(module) == "engine.verify"}
    while more := {to for module in reached for to in GRAPH[module]} - reached - {"gradipm"}:
        reached |= more
    in_engine = {own for own in map(place, reached) if own.startswith("engine.")}
    assert in_engine == {
        f"engine.{own}" for own in ["verify", "data", "claims", "budget", "vectors"]
    }


def test_the_checker_of_proofs_imports_no_engine_code():
    reached = {module for module in CORE if module.startswith("gradipm.proofs.checker")}
    reached |= {"gradipm.proofs.dossier", "gradipm.proofs.files"}
    while more := {to for module in reached for to in GRAPH[module]} - reached - {"gradipm"}:
        reached |= more
    assert "gradipm.problem" in reached
    assert not [own for own in reached if ".engine" in own or ".search" in own]


def test_only_the_verifier_makes_a_verdict():
    def verdicts(module):
        nodes = ast.walk(ast.parse(SOURCES[module].read_text()))
        returned = (node for node in nodes if isinstance(node, ast.Return | ast.Assign | ast.Call))
        return any(
            isinstance(own, ast.Attribute) and own.attr == "OPTIMAL"
            for node in returned
            for own in ast.walk(node)
        )

    makers = {module for module in CORE if module.startswith("gradipm.engine") and verdicts(module)}
    assert makers == {"gradipm.engine.verify.evidence"}


def test_no_module_of_gradipm_imports_the_other_packages():
    assert not {to for module in CORE for to in GRAPH[module] if to.startswith("gradipm_")}


@pytest.mark.slow
def test_importing_gradipm_loads_none_of_them():
    code = "import sys, gradipm.cli; print([m for m in sys.modules if m.startswith('gradipm_')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("module", [name for name in SOURCES if name.startswith("gradipm_")])
def test_plugins_import_public_names_only(module):
    for to, name in imports(module):
        if to in SOURCES and to.split(".")[0] != module.split(".")[0]:
            public = importlib.import_module(to).__all__
            assert name is None or name in public


def test_no_folder_is_crowded():
    assert max(Counter(path.parent for path in SOURCES.values()).values()) < 20


def test_the_version():
    assert gradipm.__version__ == version("gradipm")


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in SOURCES.values())
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert sorted(names) == sorted(set(names))

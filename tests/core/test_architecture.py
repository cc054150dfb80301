import ast
import subprocess
import sys

from support import ROOT


def test_no_module_of_gradipm_imports_the_other_packages():
    imported = set()
    for path in (ROOT / "core" / "gradipm").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module or "")
    assert "gradipm.protocols" in imported
    assert not {name for name in imported if name.startswith("gradipm_")}


def test_importing_gradipm_loads_none_of_them():
    code = "import sys, gradipm.cli; print([m for m in sys.modules if m.startswith('gradipm_')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

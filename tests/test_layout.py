"""What import-linter cannot see of the layout."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import meanfield

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text("utf-8"))
    for package in ("abm", "meanfield", "ecotone")
    for path in (ROOT / package).rglob("*.py")
}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{each.name}" for each in node.names)
            yield from (member if member in FILES else node.module for member in members)


def test_no_module_imports_itself_by_any_way_late_and_type_only_ones_included():
    imports = {name: set(imported(tree)) & FILES.keys() for name, tree in FILES.items()}
    graphlib.TopologicalSorter(imports).prepare()
    imports["abm.errors"].add("ecotone")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports).prepare()


def test_ecotone_uses_only_the_public_names_of_meanfield():
    used = set()
    for tree in (tree for name, tree in FILES.items() if name.startswith("ecotone")):
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "meanfield":
                used.add(node.attr)
            elif isinstance(node, ast.Attribute) and re.fullmatch(r".*\b(system|flow)\._\w+", ast.unparse(node)):
                used.add(ast.unparse(node))
            elif isinstance(node, ast.ImportFrom) and node.module == "meanfield":
                used |= {each.name for each in node.names}
    assert "equilibria" in used
    assert used <= set(meanfield.__all__)


def test_equations_are_analyzed_without_loading_numba():
    script = (
        "import ecotone, sys\n"
        "for name in ('levins', 'competition', 'frailejon'): ecotone.analyze(name)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

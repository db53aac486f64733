"""No module needs itself to load, but through the one door from a result to its presentation."""

import ast
import graphlib
import tomllib

from tests.support import ROOT

FILES = [path for folder in ("altcore", "pages") for path in (ROOT / folder).rglob("*.py")]
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in FILES}


def imported(node):
    """Those inside functions too, but not those that only a type checker reads."""
    if isinstance(node, ast.ImportFrom):
        yield from (node.module, *(f"{node.module}.{name.name}" for name in node.names))
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_imports_form_no_cycle():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    needs = {name: set(imported(ast.parse(path.read_bytes()))) & set(MODULES) for name, path in MODULES.items()}
    for door in settings["tool"]["importlinter"]["contracts"][0]["ignored_imports"]:
        result, presenter = door.split(" -> ")
        needs[result].remove(presenter)
    assert set(graphlib.TopologicalSorter(needs).static_order()) == set(MODULES)

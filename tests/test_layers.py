"""Imports point one way."""

import ast
from pathlib import Path

import relalgebra

PACKAGE = Path(relalgebra.__file__).parent
LAYERS = [
    ["collection", "errors", "extras", "progress", "sampling", "tables"],
    ["algebra", "estimate"],
    ["laws", "dft", "drbd", "rules", "strategies"],
    ["engine"],
    ["model", "numeric", "importance", "assignment", "distributions"],
    ["formats"],
    ["render"],
    ["networks"],
    ["cli", "__main__"],
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
# An object shows itself by asking `render`, at the moment it is shown.
DISPLAY = {"__repr__", "_repr_html_", "_repr_latex_", "_formula"}
PEERS = {"stormpy", "repyability"}


def imports(node):
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.FunctionDef) and node.name in DISPLAY):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_no_module_imports_from_a_later_layer_or_a_peer():
    wrong = []
    for path in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        own = RANK[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for name in imports(ast.parse(path.read_text(encoding="utf-8"))):
            package, part = [*name.split("."), ""][:2]
            if package in PEERS or (package == "relalgebra" and RANK.get(part, 0) > own):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert wrong == []

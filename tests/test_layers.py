"""Imports point one way, those inside functions and those for type checking included."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import relalgebra

PACKAGE = Path(relalgebra.__file__).parent
# In each folder, a sub-folder or file imports only from those before it. "*" is every other file.
LAYERS = {
    "": "stored errors _utils algebra estimate laws maintenance distributions engine * "
    "formats render networks cli __main__",
    "algebra": "* printing semantics prover rewriting",
    "engine": "limits circuit modular markov statespace bdd plan numeric symbolic cutsets measures "
    "simulation",
    "formats": "common galileo storm_json openpsa tables *",
    "networks/datacenter": "graphs analysis simulation *",
}
# The package's front loads names on first use; `upward` serves an object's display or rewrite.
LAZY = {("relalgebra",), ("relalgebra", "_utils", "upward")}
PEERS = {"stormpy", "repyability", "graphillion"}


def module_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


MODULES = {module_of(path): path for path in sorted(PACKAGE.rglob("*.py"))}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            home = tuple(node.module.split("."))
            for alias in node.names:
                yield (*home, alias.name) if (*home, alias.name) in MODULES else home


@pytest.fixture(scope="module")
def edges():
    return [(own, other) for own, path in MODULES.items() for other in imports(path)]


@pytest.fixture(scope="module")
def siblings(edges):
    """Each import as (folder, importer, imported), in the folder where the two paths part."""
    found = set()
    for own, other in edges:
        if own not in LAZY and other in MODULES:
            pairs = enumerate(zip(own, other, strict=False))
            if depth := next((at for at, (a, b) in pairs if a != b), None):
                found.add(("/".join(own[1:depth]), own[depth], other[depth]))
    return found


def test_imports_follow_the_order_of_the_pipeline(siblings):
    def rank(folder, name):
        order = LAYERS[folder].split()
        return order.index(name if name in order else "*")

    upward = [(f, a, b) for f, a, b in siblings if f in LAYERS and rank(f, a) < rank(f, b)]
    assert upward == []


def test_no_files_or_folders_form_a_circle(edges, siblings):
    among_siblings, among_files = TopologicalSorter(), TopologicalSorter()
    for folder, own, other in siblings:
        among_siblings.add((folder, own), (folder, other))
    for own, other in edges:
        if own not in LAZY:
            among_files.add(own, other)
    assert list(among_siblings.static_order()) and list(among_files.static_order())


def test_no_peer_is_imported(edges):
    assert [own for own, other in edges if other[0] in PEERS] == []


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("__init__.py")), ids=lambda p: p.parent.name)
def test_a_folder_is_small_and_says_what_it_is_for(path):
    assert ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
    assert len(list(path.parent.glob("*.py"))) <= 16

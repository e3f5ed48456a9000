"""Every public function, class and method explains itself in NumPy's style."""

import inspect
from importlib import import_module

import pytest

MODULES = ["", ".dft", ".drbd", ".rules", ".strategies", ".formats", ".safety"]
MODULES += [".networks.sen", ".networks.torus", ".networks.datacenter"]


def public():
    found = {"Numeric": import_module("relalgebra.numeric").Numeric}
    for module in (import_module(f"relalgebra{suffix}") for suffix in MODULES):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, thing in list(found.items()):
        if inspect.isclass(thing) and not hasattr(thing, "is_Atom"):
            methods = inspect.getmembers(thing, inspect.isfunction)
            found |= {f"{name}.{own}": method for own, method in methods if own[0] != "_"}
    return {name: x for name, x in found.items() if inspect.isclass(x) or inspect.isfunction(x)}


PUBLIC = public()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_its_sections(name):
    thing = PUBLIC[name]
    text = inspect.getdoc(thing) or ""
    assert "\nExamples\n---" in text
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        described = text.partition("\nParameters\n---")[2]
        assert [p for p in signature.parameters if p != "self" and p not in described] == []
        assert "\nReturns\n---" in text or signature.return_annotation in (None, "None")

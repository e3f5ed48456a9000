"""What is exported stays, so a change to `public_names.txt` is made on purpose.

`python tests/test_public_names.py` rewrites that file.
"""

import inspect
from importlib import import_module
from pathlib import Path

import sympy as sp

ROOT = Path(__file__).parent.parent
PINNED = Path(__file__).with_name("public_names.txt")
RELEASED = PINNED.with_name("released_names.txt")
MODULES = ["", ".dft", ".drbd", ".rules", ".strategies", ".formats", ".safety"]
MODULES += [".networks.sen", ".networks.torus", ".networks.datacenter"]
RETURNED = [("relalgebra.numeric", "Numeric"), ("relalgebra.importance", "ImportanceTable")]


def described(name, thing):
    if inspect.isclass(thing) and issubclass(thing, sp.Basic | BaseException):
        return name
    if not (inspect.isclass(thing) or inspect.isfunction(thing)):
        return name
    parameters = inspect.signature(thing).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def members(name, thing):
    if inspect.isclass(thing) and not issubclass(thing, sp.Basic):
        own = [base for base in thing.__mro__ if base.__module__.startswith("relalgebra")]
        for member in sorted({m for base in own for m in vars(base) if not m.startswith("_")}):
            yield described(f"{name}.{member}", getattr(thing, member))


def surface():
    for module in (import_module(f"relalgebra{suffix}") for suffix in MODULES):
        for name in sorted(module.__all__):
            yield described(f"{module.__name__}.{name}", getattr(module, name))
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for module, name in RETURNED:
        yield from members(name, getattr(import_module(module), name))


def test_names_and_signatures_are_the_pinned_ones():
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()


def test_every_released_call_still_works():
    """A released parameter keeps its name, place and default, and a new one has a default."""

    def parameters(line):
        positional, _, keywords = line.partition("(")[2].removesuffix(")").partition("*, ")
        return [[p for p in part.split(", ") if p] for part in (positional, keywords)]

    today = {line.partition("(")[0]: line for line in surface()}
    for line in RELEASED.read_text("utf-8").splitlines():
        (old, old_keywords), (new, keywords) = map(
            parameters, (line, today[line.partition("(")[0]])
        )
        new = [
            b if "=" in a else b.partition("=")[0] for a, b in zip(old, new, strict=False)
        ] + new[len(old) :]
        assert new[: len(old)] == old and set(old_keywords) <= set(keywords), line
        assert all("=" in p or "*" in p for p in {*new, *keywords} - {*old, *old_keywords}), line


def test_the_reference_mentions_every_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    modules = (import_module(f"relalgebra{suffix}") for suffix in MODULES)
    assert [name for module in modules for name in module.__all__ if name not in reference] == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()), "utf-8")

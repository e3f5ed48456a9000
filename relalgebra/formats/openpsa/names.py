"""Public and private names in Open-PSA."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from relalgebra.errors import did_you_mean
from relalgebra.formats.common.source import FileError
from relalgebra.formats.common.tree import Tree
from relalgebra.formats.common.xml_document import Node

CONSTANTS = ("constant", "bool", "true", "false")  # the last two are XFTA's
TRUE_NAME = "original-name"  # the attribute that keeps a name which the format cannot spell
SHARE = "share-of-tested-group"  # the attribute of an event whose law is a `Share`
MEMBER_LABEL = "label-of-"  # starts an attribute of a group, whose members can have no <label>


class Scope(NamedTuple):
    """The fault tree or component around a definition."""

    prefix: str = ""  # its path, with a closing dot
    private: bool = False


class Definition(NamedTuple):
    key: str  # the name if it is public, else the whole path
    node: Node
    scope: Scope


def attribute(tree: Tree, node: Node, name: str) -> str:
    value = node.get(name, "").strip()
    if not value:
        raise tree.error(node, f"<{node.tag}> needs the attribute {name}")
    return value


def is_private(node: Node, scope: Scope) -> bool:
    role = node.get("role")
    return scope.private if role is None else role.strip() == "private"


def content(node: Node) -> list[Node]:
    """A definition's children, without those that only describe it."""
    return [child for child in node if child.tag not in ("label", "attributes")]


def label_in(node: Node) -> str:
    return " ".join(node.findtext("label", "").split())


def sole(tree: Tree, node: Node, what: str = "expression") -> Node:
    """The one expression or formula inside `node`."""
    children = content(node)
    if len(children) != 1:
        raise tree.error(node, f"<{node.tag}> takes one {what}, not {len(children)}")
    return children[0]


def truth_of(tree: Tree, node: Node) -> bool:
    text = node.tag if node.tag in ("true", "false") else attribute(tree, node, "value").lower()
    if text not in ("true", "false", "1", "0"):
        raise tree.error(node, f"<{node.tag}> is true or false, not {text!r}")
    return text in ("true", "1")


def unsupported(tree: Tree, node: Node, remedy: str) -> FileError:
    return tree.error(node, f"<{node.tag.rpartition('}')[2]}> is not supported; {remedy}")


class Namespace:
    """The events, or the parameters, of a file."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.definitions: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def define(self, node: Node, scope: Scope) -> Definition:
        name = attribute(self.tree, node, "name")
        path = scope.prefix + name
        new = Definition(path if is_private(node, scope) else name, node, scope)
        for first in self.definitions.setdefault(new.key, new), self._by_path.setdefault(path, new):
            if first is not new:
                raise self.tree.defined_twice(name, first.node, node)
        return new

    def lookup(self, name: str, scope: Scope, kind: str = "") -> Definition | None:
        """What a name means. One of the wanted kind comes before a nearer one of another."""
        nearest = self._by_path.get(scope.prefix + name) or self.definitions.get(name)
        if nearest and nearest.node.tag.endswith(kind):
            return nearest
        meanings = [found for found in self._meanings(name, scope.prefix) if found]
        return min(meanings, key=lambda found: not found.node.tag.endswith(kind), default=None)

    def _meanings(self, name: str, prefix: str) -> Iterator[Definition | None]:
        """A neighbour, a public name, a whole path, then the neighbours of each outer container."""
        yield self._by_path.get(prefix + name)
        yield self.definitions.get(name)
        yield self._by_path.get(name)
        while prefix := prefix[: prefix.rfind(".", 0, -1) + 1]:
            yield self._by_path.get(prefix + name)

    def find(self, reference: Node, scope: Scope, kind: str) -> Definition:
        """The definition that a reference means, which must be of that kind."""
        name = attribute(self.tree, reference, "name")
        found = self.lookup(name, scope, kind.removeprefix("event"))
        if found is None:
            hint = did_you_mean(name, self.definitions) or (
                "; if another file defines it, add that with --with FILE, or load a list of paths"
            )
            raise self.tree.error(reference, f"the {kind} {name!r} is not defined{hint}")
        if kind != "event" and not found.node.tag.endswith(kind):
            actual = found.node.tag.removeprefix("define-")
            raise self.tree.error(
                reference, f"{found.key!r} is used as a {kind}, but is a {actual}"
            )
        return found

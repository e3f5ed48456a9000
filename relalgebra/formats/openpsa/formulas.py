"""The Boolean formulas of Open-PSA, as gates."""

from __future__ import annotations

from collections.abc import Sequence

from relalgebra.algebra.symbols import ALWAYS, NEVER
from relalgebra.formats.common.tree import Element, Key, Tree
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa.names import (
    CONSTANTS,
    Namespace,
    Scope,
    attribute,
    truth_of,
    unsupported,
)

_REFERENCES = frozenset({"event", "gate", "basic-event", "house-event"})
_INPUT_COUNTS = {"not": 1, "null": 1, "imply": 2, "constant": 0, "bool": 0, "true": 0, "false": 0}
_NEGATED = {"nand": "and", "nor": "or"}
_CONNECTIVES = {"and", "or", "xor", "iff", "atleast", "cardinality", *_INPUT_COUNTS, *_NEGATED}


class Formulas:
    """Adds gates to a tree, without recursion. A nested formula is a gate with a number."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.events = Namespace(tree)
        self.undefined_are_events = False
        self._pending: list[tuple[Key, Node, Scope]] = []
        self._keys: dict[Node, Key] = {}
        self._unnamed = 0

    def define(self, gates: list[tuple[Key, Node, Scope]]) -> None:
        self._pending += gates
        for gate, node, scope in self._pending:  # grows by the formulas nested in these
            self.tree.elements[gate] = self._formula(node, scope)
        self._pending.clear()

    def key_of(self, node: Node, scope: Scope) -> Key:
        """The element for a formula outside any gate."""
        if node not in self._keys:
            self._keys[node] = self._input(node, scope)
            self.define([])
        return self._keys[node]

    def gate(self, node: Node, kind: str, inputs: Sequence[Key], value: object = None) -> Key:
        self._unnamed += 1
        self.tree.elements[self._unnamed] = Element(kind, inputs, value, node)
        return self._unnamed

    def _input(self, node: Node, scope: Scope) -> Key:
        if node.tag not in _REFERENCES:
            self._unnamed += 1
            self._pending.append((self._unnamed, node, scope))
            return self._unnamed
        kind = node.get("type", node.tag).strip()
        if self.undefined_are_events and kind in ("event", "basic-event"):
            name = attribute(self.tree, node, "name")
            if not self.events.lookup(name, scope):
                self.tree.assume_event(name, node)
                return name
        return self.events.find(node, scope, kind).key

    def _formula(self, node: Node, scope: Scope) -> Element:
        tag, tree = node.tag, self.tree
        if tag in _REFERENCES:
            return Element("or", [self._input(node, scope)], None, node)
        if tag not in _CONNECTIVES:
            known = ", ".join(sorted(_CONNECTIVES - {"bool", "true", "false"}))
            raise unsupported(tree, node, f"the connectives are {known}")
        inputs = [self._input(child, scope) for child in node]
        if len(inputs) != _INPUT_COUNTS.get(tag, len(inputs) or 1):
            wanted = _INPUT_COUNTS.get(tag, "at least 1")
            raise tree.error(node, f"<{tag}> takes {wanted} input(s), not {len(inputs)}")
        if tag in ("and", "or", "not", "xor", "null"):
            return Element("or" if tag == "null" else tag, inputs, None, node)
        if tag in CONSTANTS:
            return Element("constant", (), ALWAYS if truth_of(tree, node) else NEVER, node)
        if tag == "iff":  # it is associative, so each further input negates the parity
            parity = self.gate(node, "xor", inputs)
            return Element("or" if len(inputs) % 2 else "not", [parity], None, node)
        if tag in _NEGATED:
            return Element("not", [self.gate(node, _NEGATED[tag], inputs)], None, node)
        if tag == "imply":
            return Element("or", [self.gate(node, "not", inputs[:1]), inputs[1]], None, node)
        return self._counting(node, inputs)

    def _counting(self, node: Node, inputs: list[Key]) -> Element:
        least = self._count(node, "min", 0, len(inputs))
        most = len(inputs)
        if node.tag == "cardinality":
            most = self._count(node, "max", least, len(inputs))
        conditions = [self.gate(node, "vote", inputs, least)] if least else []
        if most < len(inputs):
            conditions.append(self.gate(node, "not", [self.gate(node, "vote", inputs, most + 1)]))
        if not conditions:  # always true, but its inputs are not top gates
            return Element("or", [self.gate(node, "constant", (), ALWAYS), *inputs], None, node)
        return Element("and", conditions, None, node)

    def _count(self, node: Node, name: str, least: int, most: int) -> int:
        text = attribute(self.tree, node, name).removeprefix("+")
        if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= most):
            cause = f"<{node.tag}> over {most} inputs needs a {name} from {least} to {most}"
            raise self.tree.error(node, f"{cause}, not {text}")
        return int(text)

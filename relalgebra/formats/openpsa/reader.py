"""Reading the Open-PSA Model Exchange Format: its containers, and the order of the work."""

from __future__ import annotations

from relalgebra.algebra.symbols import ALWAYS, NEVER
from relalgebra.distributions.share import Share
from relalgebra.formats.common.source import FileError, Source
from relalgebra.formats.common.tree import Element, Key, Settings, Tree
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa import event_trees
from relalgebra.formats.openpsa.common_cause import Group
from relalgebra.formats.openpsa.documents import Documents
from relalgebra.formats.openpsa.expressions import Expressions
from relalgebra.formats.openpsa.formulas import Formulas
from relalgebra.formats.openpsa.initiators import EVENT_REFERENCES
from relalgebra.formats.openpsa.names import (
    CONSTANTS,
    SHARE,
    TRUE_NAME,
    Definition,
    Scope,
    attribute,
    content,
    is_private,
    label_in,
    sole,
    truth_of,
    unsupported,
)
from relalgebra.formats.openpsa.sequences import add_sequences
from relalgebra.laws import Fixed

_EVENTS = frozenset({"define-gate", "define-basic-event", "define-house-event"})
_TESTS = ("test-initiating-event", "test-functional-event")
_REMEDIES = {
    "define-alignment": "leave it out, and analyse each phase with its own house events",
    **dict.fromkeys(
        ["define-extern-library", "define-extern-function"],
        "a file never runs code, so write the values out",
    ),
}


def read(sources: list[Source], data_follows: bool, settings: Settings) -> Tree:
    """The elements of a model. If `data_follows`, or it has none, undefined events have no law."""
    documents = Documents(sources)
    _Reader(documents.tree, settings).read(documents.roots, data_follows)
    return documents.tree


class _Reader:
    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.tree = tree
        self.formulas, self.values = Formulas(tree), Expressions(tree, settings)
        self.events = self.formulas.events
        self.groups: list[Group] = []
        self.substitutions: list[tuple[Node, Scope]] = []
        self.event_tree_layer: list[Node] = []

    def read(self, roots: list[Node], data_follows: bool) -> None:
        tree, definitions = self.tree, self.events.definitions
        self._collect(roots)
        parameters = self.values.parameters.definitions
        tree.parameters.update(parameters)
        described = parameters | definitions
        tree.labels |= {
            key: text for key, node, _ in described.values() if (text := label_in(node))
        }
        gates = [gate for each in definitions.values() if (gate := self._define(each))]
        self.formulas.undefined_are_events = data_follows or not (self.groups or tree.has_data())
        self.formulas.define(gates)
        for group in self.groups:
            group.expand(self.values)
        tree.conditions = [self._substitution(*each) for each in self.substitutions]
        used = {key for element in tree.elements.values() for key in element.inputs}
        tree.top_candidates = [key for key, _, _ in gates if key not in used]
        if self.event_tree_layer:
            self._event_trees(roots)
        if len(tree.top_candidates) == 1 and not tree.sequences:
            tree.top = tree.top_candidates[0]

    def _collect(self, roots: list[Node]) -> None:
        containers = [(root, Scope()) for root in roots]
        for container, scope in containers:
            for node in content(container):
                if node.tag in _EVENTS:
                    self.events.define(node, scope)
                elif node.tag == "define-parameter":
                    self.values.parameters.define(node, scope)
                elif node.tag == "define-CCF-group":
                    self.groups.append(Group(self.formulas, node, scope))
                elif node.tag == "define-substitution":
                    self.substitutions.append((node, scope))
                elif node.tag in event_trees.DEFINITIONS:
                    self.event_tree_layer.append(node)
                elif node.tag == "model-data":
                    containers.append((node, Scope()))
                elif node.tag in ("define-fault-tree", "define-component"):
                    prefix = f"{scope.prefix}{attribute(self.tree, node, 'name')}."
                    containers.append((node, Scope(prefix, is_private(node, scope))))
                else:
                    remedy = _REMEDIES.get(node.tag, f"it has no place in <{container.tag}>")
                    raise unsupported(self.tree, node, remedy)

    def _define(self, definition: Definition) -> tuple[Key, Node, Scope] | None:
        """Add a basic or house event to the tree. For a gate, return its formula instead."""
        key, node, scope = definition
        tree, body = self.tree, content(node)
        if len(body) < len(node):
            for note in node.iterfind(f"attributes/attribute[@name='{TRUE_NAME}'][@value]"):
                tree.true_names[key] = note.attrib["value"]
        if len(body) > 1 or (node.tag == "define-gate" and not body):
            raise tree.error(node, f"{key!r} takes one formula or value, not {len(body)}")
        if node.tag == "define-gate":
            return key, body[0], scope
        if node.tag == "define-basic-event":
            tree.elements[key] = self._event_or_frequency(definition)
        elif node.tag == "define-house-event":
            if body and body[0].tag not in CONSTANTS:
                raise unsupported(tree, body[0], "a house event takes a <constant>")
            holds = bool(body) and truth_of(tree, body[0])
            tree.elements[key] = Element("constant", (), ALWAYS if holds else NEVER, node)
        return None

    def _event_or_frequency(self, definition: Definition) -> Element:
        """The number in an event that an initiating event names may be above 1."""
        try:
            return _basic_event(definition, self.values)
        except FileError:
            initiators = (x for x in self.event_tree_layer if x.tag == "define-initiating-event")
            names = {
                part.get("name") for x in initiators for part in x if part.tag in EVENT_REFERENCES
            }
            if definition.key not in names:
                raise
            return Element("event", place=definition.node)

    def _substitution(self, node: Node, scope: Scope) -> Key:
        """The condition that the hypothesis implies the target."""
        tree, formulas = self.tree, self.formulas
        if node.find("source") is not None:
            raise tree.error(
                node,
                "a <define-substitution> with a <source> is not supported: it edits a list of cut "
                "sets, and has no exact probability; write the exchange into the gates",
            )
        if [part.tag for part in content(node)] != ["hypothesis", "target"] or not len(node[-1]):
            raise tree.error(node, "a substitution takes a <hypothesis> and a <target>")
        hypothesis, target = content(node)
        holds = formulas.key_of(sole(tree, hypothesis, "formula"), scope)
        added = formulas.gate(node, "and", [formulas.key_of(part, scope) for part in target])
        return formulas.gate(node, "or", [formulas.gate(node, "not", [holds]), added])

    def _event_trees(self, roots: list[Node]) -> None:
        trees = event_trees.EventTrees(self.formulas, self.values, self.event_tree_layer)

        def nodes(*tags: str) -> list[Node]:
            return [node for root in roots for tag in tags for node in root.iter(tag)]

        for test in nodes(*_TESTS):
            try:
                trees.find(test)
            except FileError as error:
                message = f"<{test.tag}> is never true, since {error.cause}"
                self.values.warn_once(message, test, message)
        laws_vary = nodes("set-basic-event", "set-parameter", *_TESTS)
        add_sequences(trees, self._event_at if laws_vary else None)

    def _event_at(self, key: Key, values: Expressions) -> Element | None:
        definition = self.events.definitions.get(str(key))
        if definition is None or isinstance(key, int):
            return None
        if definition.node.tag == "define-basic-event":
            return _basic_event(definition, values)
        for group in (group for group in self.groups if definition in group.members):
            if group.parts(values) != group.parts(self.values):
                cause = f"the values of the group {group.name!r} cannot change along an event tree"
                raise self.tree.error(group.node, cause)
        return None


def _basic_event(definition: Definition, values: Expressions) -> Element:
    key, node, scope = definition
    if not content(node) and node not in values.context.settings:
        return Element("event", place=node)
    event = values.events(node, lambda each: {key: each.behaviour(*each.body(node, scope))})[key]
    is_share = len(node) > 1 and node.find(f"attributes/attribute[@name='{SHARE}']") is not None
    if is_share and type(event.value) is Fixed:
        return event._replace(value=Share(event.value.q))
    return event

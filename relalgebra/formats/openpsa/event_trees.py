"""Walking event trees: the paths from each initiating event to each sequence.

An event tree is a program. Its instructions run along every path, collect formulas and factors, and
set house events, gates, basic events and parameters for what is collected after them (or before).
The cost is the total length of the paths, which named branches and rules can make exponential in
the size of the file; hence the limits.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from relalgebra._utils.traversal import depth_first
from relalgebra.errors import did_you_mean
from relalgebra.formats.common.values import MAX_NESTING
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa.expressions import Context, Expressions
from relalgebra.formats.openpsa.formulas import Formulas
from relalgebra.formats.openpsa.names import CONSTANTS, Scope, attribute, content, sole, unsupported

MAX_PATHS = 10_000
MAX_PATH_LENGTH = 1000  # in what it collects and sets, and in the branches and trees it enters
MAX_STEPS = 500_000

# The kinds of definition that have their own names, in the model and in an event tree.
DEFINITIONS = {
    f"define-{kind}"
    for kind in (
        *("event-tree", "rule", "initiating-event", "initiating-event-group"),
        *("consequence", "consequence-group"),
    )
}
_INSIDE = {"define-functional-event", "define-sequence", "define-branch"}
_SETTINGS = {"set-gate", "set-house-event", "set-basic-event", "set-parameter"}


class Collected(NamedTuple):
    instruction: Node
    context: Context


Path = tuple[Collected, ...]


class _Walker(NamedTuple):
    event_tree: Node
    context: Context
    collected: Path = ()
    entered: tuple[Node, ...] = ()  # the named branches and event trees on the way
    link: Node | None = None


class EventTrees:
    def __init__(self, formulas: Formulas, values: Expressions, definitions: list[Node]) -> None:
        self.tree, self.formulas, self.values = formulas.tree, formulas, values
        self._defined: dict[tuple[Node | None, str], dict[str, Node]] = {}
        self._paths = self._steps = 0
        for node in definitions:
            self._define(None, node)
            for part in content(node) if node.tag == "define-event-tree" else ():
                if part.tag in _INSIDE:
                    self._define(node, part)
                elif part.tag != "initial-state":
                    raise unsupported(self.tree, part, "it has no place in an event tree")

    def _define(self, home: Node | None, node: Node) -> None:
        name, kind = attribute(self.tree, node, "name"), node.tag.removeprefix("define-")
        first = self._defined.setdefault((home, kind), {}).setdefault(name, node)
        if first is not node:
            raise self.tree.defined_twice(name, first, node)
        if home is not None:
            self._defined.setdefault((None, kind), {}).setdefault(name, node)

    def all(self, kind: str) -> Mapping[str, Node]:
        return self._defined.get((None, kind), {})

    def find(self, reference: Node, kind: str = "", home: Node | None = None) -> Node:
        """The definition that a reference names, by `name` or by an attribute called `kind`."""
        name = attribute(self.tree, reference, kind or "name")
        kind = kind or reference.tag.removeprefix("test-")
        known = self._defined.get((home, kind), {})
        if name not in known and kind == "sequence":  # another tree may end in it too
            known = dict(self.all(kind))
        if name not in known and reference.tag == "test-initiating-event":
            known = known | dict(self.all("initiating-event-group"))
        if name not in known:
            cause = f"the {kind.replace('-', ' ')} {name!r} is not defined"
            raise self.tree.error(reference, cause + did_you_mean(name, known))
        return known[name]

    def members(self, group: Node) -> list[Node]:
        """All the definitions in a group and its sub-groups, itself included."""
        return depth_first(
            [group],
            lambda node: [self.find(m) for m in content(node) if node.tag.endswith("group")],
        )

    def walk(self) -> Iterator[tuple[str, dict[str, list[Path]]]]:
        """For each initiating event, the paths to each sequence."""
        groups = {
            group: self.members(group) for group in self.all("initiating-event-group").values()
        }
        entered: set[Node] = set()
        for name, node in self.all("initiating-event").items():
            owners = [node, *(group for group, members in groups.items() if node in members)]
            trees = {self.find(o, "event-tree") for o in owners if "event-tree" in o.attrib}
            if len(trees) > 1:
                raise self.tree.error(
                    node, f"the initiating event {name!r} has several event trees"
                )
            entered |= trees
            initiators = frozenset(attribute(self.tree, owner, "name") for owner in owners)
            yield from ((name, self._sequences(tree, initiators)) for tree in trees)
        holders = (*self.all("event-tree").values(), *self.all("rule").values())
        entered.update(self.find(link) for node in holders for link in node.iter("event-tree"))
        for name, node in self.all("event-tree").items():
            if node not in entered:
                yield name, self._sequences(node, frozenset())

    def _sequences(self, event_tree: Node, initiators: frozenset[str]) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        pending = [self._start(event_tree, _Walker(event_tree, Context(initiators)))]
        while pending:
            branch, walker = pending.pop()
            *instructions, end = content(branch) or [branch]
            walker = self._run(instructions, walker)
            if walker.link is not None:
                raise self.tree.error(walker.link, "only a sequence can link to an event tree")
            self._count(end, walker)
            if end.tag == "fork":
                pending += reversed(list(self._forked(end, walker)))
            elif end.tag == "branch":
                target = self.find(end, home=walker.event_tree)
                pending.append((target, self._entering(target, walker)))
            elif end.tag == "sequence":
                sequence = self.find(end, home=walker.event_tree)
                walker = self._run(content(sequence), walker)
                if walker.link is not None:
                    pending.append(self._start(self.find(walker.link), walker))
                else:
                    self._paths += 1
                    found.setdefault(attribute(self.tree, end, "name"), []).append(walker.collected)
            else:
                raise self.tree.error(end, "a branch must end in a fork, a sequence or a branch")
        return {name: found[name] for name in self.all("sequence") if name in found}

    def _start(self, event_tree: Node, walker: _Walker) -> tuple[Node, _Walker]:
        states = event_tree.findall("initial-state")
        if len(states) != 1:
            raise self.tree.error(event_tree, "an event tree needs one <initial-state>")
        context = walker.context._replace(states={})
        walker = walker._replace(event_tree=event_tree, context=context, link=None)
        return states[0], self._entering(event_tree, walker)

    def _entering(self, definition: Node, walker: _Walker) -> _Walker:
        if definition in walker.entered:
            kind, name = definition.tag.removeprefix("define-"), definition.get("name")
            raise self.tree.error(definition, f"the {kind} {name!r} leads back to itself")
        return walker._replace(entered=(*walker.entered, definition))

    def _forked(self, fork: Node, walker: _Walker) -> Iterator[tuple[Node, _Walker]]:
        tree, context = self.tree, walker.context
        name = attribute(tree, self.find(fork, "functional-event", walker.event_tree), "name")
        if name in context.states:
            raise tree.error(fork, f"a path forks twice on the functional event {name!r}")
        states = [attribute(tree, path, "state") for path in fork if path.tag == "path"]
        if not 0 < len(set(states)) == len(fork):
            raise tree.error(fork, "a <fork> takes paths, each with a state of its own")
        for path, state in zip(fork, states, strict=True):
            forked = context._replace(states={**context.states, name: state})
            yield path, walker._replace(context=forked)

    def _count(self, node: Node, walker: _Walker) -> None:
        self._steps += 1
        context = walker.context
        parts = (walker.collected, walker.entered, context.states, context.settings)
        for size, limit, what in [
            (self._paths + 1, MAX_PATHS, "paths to sequences"),
            (max(map(len, parts)), MAX_PATH_LENGTH, "steps on one path"),
            (self._steps, MAX_STEPS, "instructions and forks over all paths"),
        ]:
            if size > limit:
                raise self.tree.error(
                    node, f"the event trees are over the limit of {limit:,} {what}"
                )

    def _run(self, instructions: Iterable[Node], walker: _Walker, depth: int = 0) -> _Walker:
        for node in instructions:
            self._count(node, walker)
            if depth > MAX_NESTING:
                cause = f"instructions are nested over the limit of {MAX_NESTING} levels"
                raise self.tree.error(node, f"{cause}; does a rule use itself?")
            if node.tag in ("collect-formula", "collect-expression"):
                if node.tag == "collect-formula":
                    self.formulas.key_of(sole(self.tree, node, "formula"), Scope())
                collected = (*walker.collected, Collected(node, walker.context))
                walker = walker._replace(collected=collected)
            elif node.tag in _SETTINGS:
                walker = self._set(node, walker)
            elif node.tag == "event-tree":
                if walker.link is not None:
                    raise self.tree.error(node, "a sequence can link to one event tree only")
                walker = walker._replace(link=node)
            else:
                walker = self._run(self._nested(node, walker.context), walker, depth + 1)
        return walker

    def _nested(self, node: Node, context: Context) -> list[Node]:
        """The instructions that a block, a rule or a condition stands for."""
        if node.tag == "block":
            return list(node)
        if node.tag == "rule":
            return content(self.find(node))
        if node.tag != "if":
            raise unsupported(
                self.tree, node, "it is no instruction, and a branch has only one end"
            )
        if len(node) not in (2, 3):
            raise self.tree.error(node, "<if> takes a condition and one or two instructions")
        return node[1:2] if self.values.under(context).constant(node[0], Scope()) else node[2:]

    def _set(self, node: Node, walker: _Walker) -> _Walker:
        tree, kind = self.tree, node.tag.removeprefix("set-")
        names = self.values.parameters if kind == "parameter" else self.formulas.events
        target, value = names.find(node, Scope(), kind).node, sole(tree, node, "value")
        if not target.tag.startswith("define-"):
            raise unsupported(tree, node, "the event is a member of a common-cause group")
        if kind == "house-event" and value.tag not in CONSTANTS:
            raise unsupported(tree, value, "a house event takes a <constant>")
        if kind in ("gate", "house-event"):
            self.formulas.key_of(value, Scope())
        direction = node.get("direction", "forward").strip()
        if direction not in ("forward", "backward", "both"):
            raise tree.error(node, f"a direction is forward, backward or both, not {direction!r}")

        def changed(context: Context) -> Context:
            return context._replace(settings={**context.settings, target: value})

        if direction != "forward":
            self._steps += len(walker.collected)
            collected = tuple(Collected(each, changed(at)) for each, at in walker.collected)
            walker = walker._replace(collected=collected)
        return (
            walker if direction == "backward" else walker._replace(context=changed(walker.context))
        )

"""A sequence of an event tree as a top event.

A path is the And of its formulas, each read with the house events and gates that were set at that
point, and a sequence is the Or of its paths. A success branch is a negation like any other, so the
result is exact. Collected expressions weigh their paths: the sequence then has the probability
sum(weight * P(formulas)), which fixed events make an ordinary tree again. With its initiating
events, the top is the Or, over these, of the And of each with what follows it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import ALWAYS, t
from relalgebra.distributions.share import Share
from relalgebra.errors import ModelError
from relalgebra.formats.common.tree import Element, Key, Tree, listed, unused_name
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa import overlaps
from relalgebra.formats.openpsa.built_ins import Behaviour, with_probability
from relalgebra.formats.openpsa.event_trees import Collected, EventTrees, Path
from relalgebra.formats.openpsa.expressions import Context, Expressions
from relalgebra.formats.openpsa.initiators import Initiator
from relalgebra.formats.openpsa.names import Scope, attribute, label_in, sole
from relalgebra.formats.openpsa.operations import OPERATIONS, applied
from relalgebra.laws import Fixed

MAX_SET_GATES = 1_000_000  # gates times the different settings under which a sequence reads them
_ROUNDING = sp.Rational(1, 10**6)  # by which the typed factors of a fork may pass a sum of 1

# The basic event of that key at a point on a path, or None if it is no basic event.
EventAt = Callable[[Key, Expressions], Element | None]


class _End(NamedTuple):
    initiator: str
    name: str
    definition: Node
    paths: list[Path]


def add_sequences(trees: EventTrees, event_at: EventAt | None) -> None:
    """Offer each sequence and consequence as a top event. `event_at` is None if no law varies."""
    tree, reached = trees.tree, dict(trees.walk())
    sequences = [
        _End(initiator, name, trees.all("sequence")[name], paths)
        for initiator, ends in reached.items()
        for name, paths in ends.items()
    ]
    by_name: dict[str, list[_End]] = {}
    consequences = _consequences(trees, reached)
    for end in (*sequences, *consequences):
        by_name.setdefault(end.name, []).append(end)
    for name, node in trees.all("sequence").items():
        cause = f"no path ends in the sequence {name!r}, or it links to another event tree"
        if name not in tree.elements:
            tree.derived_tops[name] = partial(_refuse, tree, node, cause)
    labels = {}
    for name, ends in by_name.items():
        for end in reversed(ends):
            label = name if len(ends) == 1 else f"{end.initiator}.{name}"
            build = partial(_sequence, trees, event_at, label, [end])
            tree.derived_tops[label] = tree.derived_tops[f"{end.initiator}.{name}"] = build
            labels[end.initiator, name] = label
        if len(ends) > 1:
            tree.derived_tops[name] = partial(_sequence, trees, event_at, name, ends)
            tree.joint_tops.add(name)
    tree.sequences = [labels[end.initiator, end.name] for end in sequences]
    tree.consequences = list(dict.fromkeys(end.name for end in consequences))
    tree.initiators = {name: Initiator(trees, name).has_frequency for name in reached}
    tree.check_sequences = partial(_warn_of_overlaps, trees, reached)


def _warn_of_overlaps(trees: EventTrees, reached: dict[str, dict[str, list[Path]]]) -> None:
    for initiator, sequences in reached.items():
        place = Initiator(trees, initiator).node
        builder = _Builder(trees, initiator, place)
        ways = [
            overlaps.Way(
                name,
                frozenset(overlaps.literal(builder.tree, key) for key in builder.formulas_of(path)),
                frozenset(each.instruction for each in _factors(path)),
            )
            for name, paths in sequences.items()
            for path in paths
        ]
        if found := overlaps.described(builder.tree, ways):
            trees.tree.warn(
                place,
                f"sequences of {initiator!r} overlap, so their sum would count some cases twice: "
                f"{found}. A consequence group counts each case once",
            )


def _factors(path: Path) -> Path:
    return tuple(each for each in path if each.instruction.tag != "collect-formula")


def _as_fixed(event: Element) -> Element:
    if not isinstance(event.value, Share):
        return event
    uncertain = event.uncertain and Fixed(*event.uncertain.parameters)
    return event._replace(value=Fixed(event.value.q), uncertain=uncertain)


def _refuse(tree: Tree, place: Node, cause: str, initiators: bool) -> Tree:
    raise tree.error(place, cause)


def _consequences(trees: EventTrees, reached: dict[str, dict[str, list[Path]]]) -> list[_End]:
    """A consequence names a sequence; a group joins those that follow one initiating event."""
    ends = []
    for name, node in (*trees.all("consequence").items(), *trees.all("consequence-group").items()):
        joined: dict[str, dict[str, list[Path]]] = {}
        for member in (m for m in trees.members(node) if m.tag == "define-consequence"):
            parts = [member.find(tag) for tag in ("initiating-event", "sequence")]
            names = [attribute(trees.tree, trees.find(p), "name") for p in parts if p is not None]
            if len(names) != 2:
                raise trees.tree.error(
                    member, "a consequence names an initiating event and a sequence"
                )
            joined.setdefault(names[0], {})[names[1]] = reached.get(names[0], {}).get(names[1], [])
        for initiator, sequences in joined.items():
            ends.append(
                _End(initiator, name, node, [p for each in sequences.values() for p in each])
            )
    return ends


def _sequence(
    trees: EventTrees, event_at: EventAt | None, label: str, ends: list[_End], initiators: bool
) -> Tree:
    """`ends` has what follows each initiating event."""
    builder = _Builder(trees, label, ends[0].definition)
    starts = [Initiator(trees, end.initiator) for end in ends]
    if initiators:
        branches = [
            builder.initiated(start, builder.branches(end, event_at))
            for start, end in zip(starts, ends, strict=True)
        ]
        return builder.finished(branches, "frequency")
    remedy = "--initiators, or initiators=True in Python"
    if len(ends) > 1:
        raise trees.tree.error(
            builder.place,
            f"{label!r} follows several initiating events; for how often it happens, give "
            f"{remedy}, or choose among {listed(f'{end.initiator}.{label}' for end in ends)}",
        )
    if starts[0].has_frequency:
        message = (
            f"a sequence's probability is given {starts[0].name!r}; its frequency is not in it, "
            f"unless you give {remedy}"
        )
        trees.values.warn_once("frequency", starts[0].node, message)
    return builder.finished(builder.branches(ends[0], event_at), "probability")


class _Builder:
    """Adds a sequence's gates, which have numbers below 0, to a copy of the file's tree."""

    def __init__(self, trees: EventTrees, label: str, place: Node) -> None:
        self.formulas, self.values, self.label, self.place = (
            trees.formulas,
            trees.values,
            label,
            place,
        )
        self.elements = dict(trees.tree.elements)
        self.tree = replace(trees.tree, elements=self.elements, derived_tops={}, sequences=[])
        self.tree.labels = dict(self.tree.labels)
        self.keys = {each.node: each.key for each in self.formulas.events.definitions.values()}
        self.variants: dict[frozenset[tuple[Key, Key]], dict[Key, Key]] = {}
        self.collected: dict[int, tuple[Key, Context]] = {}
        self.events_set: dict[Key, Element] = {}

    def _add(self, kind: str, inputs: Sequence[Key], value: object = None) -> Key:
        key = -len(self.elements)
        self.elements[key] = Element(kind, inputs, value, self.place)
        return key

    def formulas_of(self, path: Path) -> tuple[Key, ...]:
        return tuple(
            self._formula(each) for each in path if each.instruction.tag == "collect-formula"
        )

    def _formula(self, collected: Collected) -> Key:
        if id(collected) not in self.collected:  # paths share what they collect before they part
            key = self.formulas.key_of(sole(self.tree, collected.instruction), Scope())
            replacements: dict[Key, Key] = {
                self.keys[target]: self.formulas.key_of(value, Scope())
                for target, value in collected.context.settings.items()
                if target.tag in ("define-gate", "define-house-event")
            }
            key = self._variant(key, replacements) if replacements else key
            self.collected[id(collected)] = key, collected.context
        return self.collected[id(collected)][0]

    def _variant(self, top: Key, replacements: dict[Key, Key]) -> Key:
        """A copy of the gates above those that are replaced."""
        variants = self.variants.setdefault(frozenset(replacements.items()), {})

        def below(key: Key) -> Sequence[Key]:
            if key in variants:
                return ()
            return [replacements[key]] if key in replacements else self.elements[key].inputs

        for key in (key for key in depth_first([top], below) if key not in variants):
            kind, old, value, place = self.elements[key][:4]
            if not all(name in variants for name in below(key)):
                raise self.tree.error(place, "with the gates that a path sets, gates form a cycle")
            new = [variants[name] for name in below(key)]
            if key in replacements:
                variants[key] = new[0]
            else:
                variants[key] = key if new == list(old) else self._add(kind, new, value)
        if sum(map(len, self.variants.values())) > MAX_SET_GATES:
            cause = f"is over the limit of {MAX_SET_GATES:,} gates under all that its paths set"
            raise self.tree.error(self.place, f"the sequence {self.label!r} {cause}")
        return variants[top]

    def branches(self, end: _End, event_at: EventAt | None) -> list[Key]:
        """The And of each path to an end. Paths that collect the same formulas share one."""
        self.collected.clear()
        paths: dict[tuple[Key, ...], list[Path]] = {}
        for path in end.paths:
            paths.setdefault(self.formulas_of(path), []).append(_factors(path))
        if event_at is not None and (own := self._set_events(event_at, end.initiator)):
            paths = {tuple(self._variant(k, own) for k in keys): x for keys, x in paths.items()}
        inputs = [list(formulas) or [self._add("constant", (), ALWAYS)] for formulas in paths]
        if any(factors for group in paths.values() for factors in group):
            for formulas, weight in zip(inputs, self._weights(paths), strict=True):
                formulas.append(weight)
        return [self._add("and", formulas) for formulas in inputs]

    def _set_events(self, event_at: EventAt, initiator: str) -> dict[Key, Key]:
        """Give each basic event the law that it has where it is collected.

        One that had another law after an earlier initiator gets a stand-in, which is returned.
        """
        found: dict[Key, Element] = {}
        for top, context in self.collected.values():
            values = self.values.under(context)
            for key in self._below([top]):
                event = event_at(key, values)
                if event is not None and found.setdefault(key, event) != event:
                    raise self.tree.error(
                        event.place,
                        f"the sequence {self.label!r} collects {key!r} with two different "
                        'probabilities; use two events, or set it with direction="both"',
                    )
        stand_ins: dict[Key, Key] = {}
        for key, event in found.items():
            if self.events_set.setdefault(key, event) != event:
                stand_ins[key] = unused_name(f"{key}-{initiator}", self.elements)
                self._label(stand_ins[key], self.tree.labels.get(key, ""))
            self.elements[stand_ins.get(key, key)] = event
        return stand_ins

    def _below(self, keys: list[Key]) -> list[Key]:
        return depth_first(keys, lambda key: self.elements[key].inputs)

    def _label(self, key: Key, label: str) -> None:
        if label:
            self.tree.labels[key] = label

    def initiated(self, initiator: Initiator, branches: list[Key]) -> Key:
        source = initiator.source()
        if source is not None and source.key in self._below(branches):
            raise self.tree.error(
                initiator.node,
                f"{source.key!r} is the frequency of {initiator.name!r}, and {self.label!r} also "
                "collects it, so it would count twice; take it out of the event tree",
            )
        is_same = source is not None and source.key == initiator.name
        key = initiator.name if is_same else unused_name(initiator.name, self.elements)
        self.elements[key] = initiator.event(key)
        self._label(key, label_in(initiator.node))
        return self._add("and", [key, self._add("or", branches)])

    def finished(self, branches: list[Key], value: str) -> Tree:
        self.tree.top = unused_name(self.label, self.elements)
        self.elements[self.tree.top] = Element("or", branches, None, self.place)
        self._label(self.tree.top, label_in(self.place))
        self.tree.sequence_value = value
        if value == "frequency":  # an initiating event looks at a share for one instant only
            self.elements |= {key: _as_fixed(event) for key, event in self.elements.items()}
        return self.tree

    def _weights(self, paths: dict[tuple[Key, ...], list[Path]]) -> list[Key]:
        """An element for each list of formulas, with the probability that is its weight.

        Where the formulas do not exclude one another, these elements do, so that the terms add up.
        """
        overlapping = not all(self._exclusive(*pair) for pair in combinations(paths, 2))
        build = partial(self._behaviours, list(paths.values()), overlapping)
        try:
            events = self.values.events(self.place, build)
        except ModelError as error:
            cause = f"the expressions that the sequence {self.label!r} collects: {error}"
            raise self.tree.error(self.place, cause) from None
        weights: list[Key] = []
        none_so_far: list[Key] = []
        for name, event in events.items():
            name = unused_name(name, self.elements)
            self.elements[name] = event
            weights.append(self._add("and", [*none_so_far, name]))
            if overlapping:
                none_so_far = [self._add("and", [*none_so_far, self._add("not", [name])])]
        return weights

    def _exclusive(self, one: Sequence[Key], other: Sequence[Key]) -> bool:
        def negated(keys: Sequence[Key]) -> set[Key]:
            return {
                self.elements[key].inputs[0] for key in keys if self.elements[key].kind == "not"
            }

        return not (negated(one).isdisjoint(other) and negated(other).isdisjoint(one))

    def _behaviours(
        self, groups: list[list[Path]], overlapping: bool, values: Expressions
    ) -> dict[str, Behaviour]:
        def factor(collected: Collected) -> sp.Expr:
            node = sole(self.tree, collected.instruction)
            value = values.under(collected.context).operand(node, Scope())
            if value.is_negative:
                raise self.tree.error(node, f"a factor cannot be negative: {float(value):g}")
            return value

        add, multiply = OPERATIONS["add"][2], OPERATIONS["mul"][2]
        behaviours, left = {}, sp.S.One
        for index, group in enumerate(groups, 1):
            weight = applied(add, *(applied(multiply, sp.S.One, *map(factor, p)) for p in group))
            if overlapping and len(groups) > 1 and weight.has(t):
                raise ModelError("they change with time, on paths whose formulas can hold together")
            if (weight - left - _ROUNDING).is_positive:
                total = float(1 - left + weight) if weight.is_number else "more than 1"
                raise ModelError(
                    f"they come to {total}, which is no probability; leave out frequencies"
                )
            weight = min(weight, left) if weight.is_number and left.is_number else weight
            name = f"{self.label}-factor{index if len(groups) > 1 else ''}"
            behaviours[name] = with_probability(weight / left if left else left)
            left -= weight if overlapping else 0
        return behaviours

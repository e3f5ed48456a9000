"""Splitting a graph into independent modules, in linear time (Dutuit and Rauzy's dates).

A depth-first walk notes when it first and last meets each node. A gate is a module if all that lies
below it is only met between entering and leaving that gate, since nothing else then reads it. The
inputs of an And or Or are also regrouped, so that those which share nothing become modules too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.modular.circuit import cut_out
from relalgebra.engine.modular.parts import Gate, GeneralModule, Leaf, Part
from relalgebra.laws import Fixed

Kind = TypeVar("Kind", bound=Part)


@dataclass
class Modules:
    """The modules of a graph, by their top nodes, inputs first."""

    graph: g.Graph
    top: int
    parts: dict[int, Part] = field(default_factory=dict)
    # The inputs of a gate, and the events of a general module.
    members: dict[int, Sequence[int]] = field(default_factory=dict)

    @property
    def root(self) -> Part:
        return self.parts[self.top]


class Catalogue:
    """Makes each distinct part once."""

    def __init__(self) -> None:
        self.known: dict[tuple[object, ...], Part] = {}
        self.serial: dict[Part, int] = {}

    def part(self, kind: Callable[..., Kind], *arguments: object) -> Kind:
        key = (kind, *arguments)
        part = self.known.get(key)
        if part is None:
            part = self.known[key] = kind(*arguments)
            self.serial[part] = len(self.serial)
        return cast(Kind, part)

    def gate(self, k: int, inputs: Iterable[Part]) -> Part:
        counts = Counter(inputs)
        distinct = tuple(sorted(counts, key=self.serial.__getitem__))
        return self.part(Gate, k, distinct, tuple([counts[part] for part in distinct]))


def decompose(
    graph: g.Graph, top: int, part_of: Callable[[int], Part], catalogue: Catalogue
) -> Modules:
    """Find the modules, regrouping gates in place. `part_of(node)` is an event on its own."""
    modules = Modules(graph, top)
    if top <= g.NEVER:
        modules.parts[top] = catalogue.part(Leaf, Fixed(int(top == g.ALWAYS)))
        return modules
    _coalesce(graph, top)
    builder = _Builder(modules, part_of, catalogue)
    independent, cyclic = _independent(graph, top)
    for node in independent:
        builder.add(node, node in cyclic)
    return modules


def _coalesce(graph: g.Graph, top: int) -> None:
    """Merge each And or Or into its only parent, if that is the same gate."""
    ops, inputs = graph.ops, graph.inputs
    order = g.inputs_first(inputs, [top])
    parents = Counter([child for node in order for child in inputs[node]] + [top])
    merged = set()
    for node in reversed(order):
        op = ops[node]
        if op not in (g.MIN, g.MAX) or node in merged:
            continue
        flat, pending = [], list(reversed(inputs[node]))
        while pending:
            child = pending.pop()
            if ops[child] == op and parents[child] == 1:
                merged.add(child)
                pending.extend(reversed(inputs[child]))
            else:
                flat.append(child)
        inputs[node] = tuple(dict.fromkeys(flat))


def _independent(graph: g.Graph, top: int) -> tuple[list[int], set[int]]:
    """The nodes that share nothing below them with the rest, and the nodes on cycles."""
    inputs = graph.inputs
    first, last, left = {top: 0}, {top: 0}, {}
    stack, date = [(top, iter(inputs[top]))], 0
    while stack:
        for child in stack[-1][1]:
            last[child] = date = date + 1
            if child not in first:
                first[child] = date
                if inputs[child]:
                    stack.append((child, iter(inputs[child])))
                    break
        else:
            left[stack.pop()[0]] = date = date + 1
    for constant in (g.ALWAYS, g.NEVER):
        first[constant], last[constant] = date, 0
    found, cyclic = [], set()
    for group in g.in_order(inputs, [top]):
        node = group[0]
        children = inputs[node] if len(group) == 1 else [c for n in group for c in inputs[n]]
        if not children:
            found += [node] * (node > g.NEVER)
            continue
        earliest, latest = min([first[c] for c in children]), max([last[c] for c in children])
        if graph.is_cyclic(group):
            cyclic.update(group)
            found += [top] * (top in group)
        elif earliest > first[node] and latest < left[node]:
            found.append(node)
        for member in group:  # from here on, the dates cover all that lies below
            first[member], last[member] = min(first[member], earliest), max(last[member], latest)
    return found, cyclic


class _Builder:
    def __init__(
        self, modules: Modules, part_of: Callable[[int], Part], catalogue: Catalogue
    ) -> None:
        self.graph, self.parts, self.members = modules.graph, modules.parts, modules.members
        self.part_of, self.catalogue = part_of, catalogue

    def add(self, node: int, cyclic: bool) -> None:
        graph = self.graph
        op, inputs = graph.ops[node], graph.inputs[node]
        if not inputs:
            self.parts[node] = self.part_of(node)
        elif op in (g.MIN, g.MAX) and not cyclic:
            groups = self._unconnected(inputs)
            if len(groups) == 1 < len(inputs):
                self._general_module(node)
                return
            tops = [group[0] if len(group) == 1 else graph.fresh(op, group) for group in groups]
            for top in tops:
                if top not in self.parts:
                    self._general_module(top)
            graph.inputs[node] = tuple(tops)
            self._gate(node)
        elif op == g.VOTE and len(self.parts.keys() & inputs) == len(inputs):
            self._gate(node)
        else:
            self._general_module(node)

    def _unconnected(self, inputs: Sequence[int]) -> list[tuple[int, ...]]:
        """The inputs in groups that share nothing."""
        if all(child in self.parts for child in inputs):
            return [(child,) for child in inputs]
        group_of = g.overlapping(self.graph.inputs, inputs, self.parts)
        groups: dict[int, list[int]] = {}
        for child in inputs:
            groups.setdefault(group_of[child], []).append(child)
        return [tuple(group) for group in groups.values()]

    def _gate(self, node: int) -> None:
        inputs = self.members[node] = self.graph.inputs[node]
        k = g.threshold(self.graph, node)
        self.parts[node] = self.catalogue.gate(k, [self.parts[child] for child in inputs])

    def _general_module(self, top: int) -> None:
        graph, parts = self.graph, self.parts
        inner, users = self._inside(top)
        closed = self._merge_companions(users)
        events = {node: parts[node] for node in closed}
        events |= {node: self.part_of(node) for node in inner if graph.ops[node] == g.EVENT}
        kinds = {node: self.catalogue.serial[part] for node, part in events.items()}
        circuit, members = cut_out(graph, [top], kinds, closed)
        inputs = tuple(dict.fromkeys(events[node] for node in members))
        parts[top] = self.catalogue.part(GeneralModule, circuit, inputs)
        self.members[top] = members

    def _inside(self, top: int) -> tuple[list[int], dict[int, list[int]]]:
        """A module's own nodes, and those of them that use each module below."""
        inner, seen = [top], {top, g.ALWAYS, g.NEVER}
        users: dict[int, list[int]] = {}
        for node in inner:
            for child in self.graph.inputs[node]:
                if child in self.parts:
                    users.setdefault(child, []).append(node)
                elif child not in seen:
                    seen.add(child)
                    inner.append(child)
        return inner, users

    def _merge_companions(self, users: dict[int, list[int]]) -> set[int]:
        """Make one module of those that only appear together, in gates of one kind."""
        graph = self.graph
        companions: dict[tuple[int, ...], list[int]] = {}
        for module, parents in users.items():
            companions.setdefault(tuple(parents), []).append(module)
        merged: dict[int, int] = {}
        changed: set[int] = set()
        for gates, group in companions.items():
            op = graph.ops[gates[0]]
            if len(group) > 1 and op in (g.MIN, g.MAX) and all(graph.ops[n] == op for n in gates):
                node = graph.fresh(op, tuple(group))
                self._gate(node)
                merged.update(dict.fromkeys(group, node))
                changed.update(gates)
        for gate in changed:
            graph.inputs[gate] = tuple(dict.fromkeys(merged.get(c, c) for c in graph.inputs[gate]))
        return {merged.get(module, module) for module in users}

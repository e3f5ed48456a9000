"""Simplifying the flat graph, so that more of it falls into independent modules.

The laws decide what is constant or never waits. The graph is then rebuilt from its inputs up, which
folds constants, pulls a common trigger out of a gate, and unrolls cycles of dependencies. Each step
keeps the distribution of the top's failure time, and all but the unrolling are linear.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from relalgebra.algebra.semantics import graph as g
from relalgebra.laws import Law

MAX_UNROLLED = 200_000

LawOf = Callable[[Any], Law | None]


def reduced(
    graph: g.Graph, top: int, law_of: LawOf, *, keep_events: bool = False
) -> tuple[g.Graph, int]:
    """A new graph, and its top, with the same distribution of the top's failure time.

    `law_of(label)` is an event's law, if it has one. With `keep_events` the joint distribution
    with each event is kept too, and no event is taken for a constant.
    """
    graph = _specialised(graph, top, law_of, keep_events)
    first = _Rebuild(graph, law_of, keep_events, {})
    graph, top = first.run(top)
    covers = {} if keep_events or not first.has_spares else _covers(graph, top)
    if first.had_cycles or covers:
        graph, top = _Rebuild(graph, law_of, keep_events, covers).run(top)
    return graph, top


def _specialised(graph: g.Graph, top: int, law_of: LawOf, keep_events: bool) -> g.Graph:
    """A copy in which the laws have had their say, and each HOLD is labelled with its turn."""
    new = graph.copy()
    certain: dict[Law | None, int | None] = {}
    held = [node for node, op in enumerate(graph.ops) if op == g.HOLD]
    for node, op in enumerate(graph.ops):
        if op != g.EVENT:
            continue
        law, inputs = law_of(graph.labels[node]), graph.inputs[node]
        if law not in certain:
            certain[law] = None if keep_events else _certain_time(law)
        time = certain[law]
        if time is None and inputs and law is not None and law._timeless:
            time = new.fresh(g.EVENT, (), graph.labels[node])
        if time is not None:
            new.ops[node], new.inputs[node] = g.HOLD, (time, *inputs[1:])
            held += [node] * (len(inputs) > 1)
        elif inputs and law is not None and law.dormancy == 1 and graph.ops[inputs[0]] != g.LOAD:
            new.inputs[node] = (g.ALWAYS, *inputs[1:])
    if held:
        turn = turns_of(graph, top)
        for node in held:
            new.labels[node] = turn.get(node, 0)
    return new


def turns_of(graph: g.Graph, top: int) -> dict[int, int]:
    """A number for each node: of two that bar each other and are due at once, the lower fails."""
    order = (node for group in g.causal_order(graph, [top]) for node in group)
    return {node: position for position, node in enumerate(order)}


def _certain_time(law: Law | None) -> int | None:
    has_failed = None if law is None else law._certain
    if has_failed is None:
        return None
    return g.ALWAYS if has_failed else g.NEVER


def _covers(graph: g.Graph, top: int) -> dict[int, set[int]]:
    """For each spare, the triggers after which it no longer matters whether it is awake.

    Those are the inputs of Or gates that lie beside every path from the spare to the top.
    """
    ops, inputs = graph.ops, graph.inputs
    order = g.inputs_first(inputs, [top])
    spares = [node for node in order if ops[node] == g.EVENT and inputs[node]]
    wakes = {inputs[spare][0] for spare in spares}
    causes = {cause for wake in wakes if ops[wake] == g.MIN for cause in inputs[wake]}
    if not causes:
        return {}
    causes |= {node for node in order if ops[node] == g.MIN and causes.intersection(inputs[node])}
    unseen = Counter(child for node in order for child in inputs[node])
    covers: dict[int, set[int]] = {top: set()}
    for node in reversed(order):
        if unseen[node]:  # a parent on a cycle has yet to have its say
            covers[node] = set()
        own = causes.intersection(inputs[node] if ops[node] == g.MIN else ())
        beside = covers[node] | own if own else covers[node]  # unchanged sets are shared
        for child in inputs[node]:
            unseen[child] -= 1
            known = covers.get(child, beside)
            if known is not beside or child in beside:
                known = known & beside - {child}
            covers[child] = known
    return {spare: covers[spare] for spare in spares if covers[spare]}


class _Rebuild:
    """One pass over the graph, inputs first."""

    def __init__(
        self, old: g.Graph, law_of: LawOf, keep_events: bool, covers: dict[int, set[int]]
    ) -> None:
        self.old, self.law_of, self.keep_events, self.covers = old, law_of, keep_events, covers
        self.new = g.Graph()
        self.image = {g.ALWAYS: g.ALWAYS, g.NEVER: g.NEVER}
        self.had_cycles = self.has_spares = self.has_windows = False

    def run(self, top: int) -> tuple[g.Graph, int]:
        old, image = self.old, self.image
        for group in g.in_order(old.inputs, [top]):
            node = group[0]
            if old.is_cyclic(group):
                self._cycle(group)
            elif old.ops[node] == g.EVENT:
                image[node] = self._event(node)
            elif node > g.NEVER:
                image[node] = self._gate(node)
        return self.new, image[top]

    def _event(self, node: int) -> int:
        label = self.old.labels[node]
        inputs = self._guards(node) if self.old.inputs[node] else ()
        if inputs and not self.keep_events:
            law = self.law_of(label)
            never_woken = inputs[0] == g.NEVER and law is not None and law.dormancy == 0
            if never_woken or (g.ALWAYS, g.NEVER) in g.windows(inputs):
                return g.NEVER
        return self.new.fresh(g.EVENT, inputs, label)

    def _guards(self, node: int) -> tuple[int, ...]:
        """An event's inputs in the new graph."""
        new = self.new
        inputs = [self.image[child] for child in self.old.inputs[node]]
        wake, spans = inputs[0], g.open_windows(g.windows(inputs))
        if node in self.covers and new.ops[wake] == g.MIN and new.inputs[wake]:
            covering = (self.image[cover] for cover in self.covers[node] if cover in self.image)
            moot = {cause for cover in covering for cause in (cover, *self._causes(cover))}
            wake = new.min(cause for cause in new.inputs[wake] if cause not in moot)
        self.has_spares |= wake != g.ALWAYS
        self.has_windows |= bool(spans)
        edges = [edge for span in spans for edge in span]
        return (wake, *edges) if edges or wake != g.ALWAYS else ()

    def _gate(self, node: int) -> int:
        new, image = self.new, self.image
        op, label = self.old.ops[node], self.old.labels[node]
        inputs = [image[child] for child in self.old.inputs[node]]
        if op == g.MIN:
            return new.min(inputs)
        if op == g.MAX and self.has_windows:
            inputs = self._not_implied(inputs)
        if op in (g.MAX, g.VOTE) and (factored := self._factored(op, inputs, label)) is not None:
            return factored
        size = len(new)
        result = new.add(op, inputs, label)
        if result >= size and new.ops[result] == g.HOLD:
            new.labels[result] = label
        return result

    def _causes(self, node: int) -> Sequence[int]:
        return (self.new.ops[node] == g.MIN and self.new.inputs[node]) or (node,)

    def _factored(self, op: int, inputs: list[int], label: int) -> int | None:
        """The gate with the causes that fail all its inputs pulled out, if there are any."""
        common = set(self._causes(inputs[0]))
        for child in inputs[1:]:
            common.intersection_update(self._causes(child))
            if not common:
                return None
        new = self.new
        rests = [new.min(c for c in self._causes(child) if c not in common) for child in inputs]
        return new.min([*sorted(common), new.add(op, rests, label)])

    def _not_implied(self, inputs: list[int]) -> list[int]:
        """Without the inputs for which a later one has to wait anyway."""
        new = self.new
        awaited = {
            end
            for child in inputs
            if new.ops[child] == g.EVENT
            for start, end in g.windows(new.inputs[child])
            if start == g.ALWAYS and end < child
        }
        return [child for child in inputs if child not in awaited]

    def _cycle(self, group: list[int]) -> None:
        old, new, image = self.old, self.new, self.image
        self.had_cycles = True
        events = [node for node in group if old.ops[node] == g.EVENT]
        for node in events:
            image[node] = new.fresh(g.EVENT, (), old.labels[node])
        edges = {
            node: [child for child in old.inputs[node] if child not in image]
            for node in group
            if node not in image
        }
        for stage in g.in_order(edges, edges):
            if not old.is_cyclic(stage):
                image[stage[0]] = self._gate(stage[0])
            elif not self._unrolled(stage):
                for node in stage:
                    image[node] = new.fresh(old.ops[node], (), old.labels[node])
                for node in stage:
                    new.inputs[image[node]] = tuple(image[child] for child in old.inputs[node])
        for node in events:
            new.inputs[image[node]] = self._guards(node)

    def _unrolled(self, stage: list[int]) -> bool:
        """Replace a cycle of static gates by its least fixed point."""
        old, image = self.old, self.image
        ops = {old.ops[node] for node in stage}
        position = {node: index for index, node in enumerate(stage)}
        if ops == {g.MIN}:
            outside = (image[c] for node in stage for c in old.inputs[node] if c not in position)
            image.update(dict.fromkeys(stage, self.new.min(outside)))
            return True
        feedback = {c for n in stage for c in old.inputs[n] if position.get(c, -1) >= position[n]}
        rounds = len(feedback) + 1  # each round but the last adds a failed feedback node
        if not ops <= {g.MIN, g.MAX, g.VOTE} or rounds * len(stage) > MAX_UNROLLED:
            return False
        image.update(dict.fromkeys(stage, g.NEVER))
        for _ in range(rounds):
            for node in stage:
                image[node] = self._gate(node)
        return True

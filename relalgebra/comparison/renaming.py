"""Guessing which event of one model is which of another, when their names say nothing.

Each node of the two flat graphs gets a colour from its operator or law, which is refined by its
neighbours' colours until no more nodes are told apart. A walk that takes the inputs of And, Or and
votes by colour then meets like events in like order. The guess is only ever used for a proof.
"""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.prover.possibility import never_tie
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.evaluate import restricted_events
from relalgebra.algebra.semantics.lowering import Coin, lower
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.subjects import coupled_events, has_distribution, is_repairable
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.algebra.terms import Copies, walk
from relalgebra.model import Model

_UNORDERED = (g.MIN, g.MAX, g.VOTE, g.EQ)


def with_names_of(a: Model, b: Model, budget: Budget) -> Model | None:
    """`b` with its events named as in `a`; None if none fit, or its measures could change."""
    nodes = walk(*a._structure.roots, *b._structure.roots)
    if any(isinstance(node, Mode | Copies) for node in nodes):
        return None
    ours, theirs = _events_in_order(a, budget), _events_in_order(b, budget)
    if ours == theirs or _laws(a, ours) != _laws(b, theirs):
        return None
    new_names = dict(zip(theirs, ours, strict=True))
    symbols = {name_of(x): x for x in (*walk(*b._structure.roots), *b.laws) if x.is_Symbol}
    for name in sorted(symbols.keys() - new_names.keys()):  # those that the top does not reach
        new_names[name] = name
    if len(set(new_names.values())) < len(new_names) or _breaks_ties_anew(b, new_names):
        return None
    # By way of new events, since one that exists keeps its own law.
    between = {symbols[name]: sp.Dummy() for name in new_names}
    final = {between[symbols[name]]: Event(new) for name, new in new_names.items()}
    return b.subs(between).subs(final)


def _laws(model: Model, names: list[str]) -> list[object]:
    """An event without a law stands for an unknown function, which is known by its name."""
    laws = {name_of(event): law for event, law in model.laws.items() if has_distribution(law)}
    return [laws.get(name, name) for name in names]


def _breaks_ties_anew(model: Model, new_names: dict[str, str]) -> bool:
    """Of two that are due for one spare or crew, or under one restriction, names say who wins."""
    structure = model._structure
    lowered = lower(structure, may_tie=lambda _: False)
    held_and_struck = structure.dependencies and structure.restrictions
    if never_tie(model) and not (lowered.contested or held_and_struck or is_repairable(model)):
        return False
    gates = filter(is_spare_gate, walk(*structure.roots))
    sharing = [gate for gate in gates if any(x in lowered.first_asked for x in gate.inputs)]
    rivals = [*(x for x in walk(*sharing) if x.is_Symbol), *restricted_events(structure)]
    in_order = sorted(coupled_events(model).union(map(name_of, rivals)), key=natural_key)
    return any(x >= y for x, y in pairwise(natural_key(new_names[name]) for name in in_order))


def _events_in_order(model: Model, budget: Budget) -> list[str]:
    lowered = lower(model._structure, may_tie=lambda _: False)  # no precedence by name
    graph = lowered.graph
    nodes = g.inputs_first(graph.inputs, [lowered.top])
    colours = _refined(graph, {node: _colour(model, graph, node) for node in nodes}, budget)

    def inputs(node: int) -> list[int]:
        if graph.ops[node] in _UNORDERED:
            return sorted(graph.inputs[node], key=colours.__getitem__)
        return list(graph.inputs[node])

    labels = (graph.labels[node] for node in walk(lowered.top, below=inputs))
    return [label for label in labels if isinstance(label, str)]


def _colour(model: Model, graph: g.Graph, node: int) -> int:
    label = graph.labels[node]
    if isinstance(label, str):
        items = [(x, x.inputs) for x in model._groups] + [(x, x.events) for x in model.maintenance]
        member_of = [
            type(item).__name__ for item, members in items if label in map(name_of, members)
        ]
        return hash((model.laws.get(Event(label), label), *sorted(member_of)))
    return hash((graph.ops[node], label.probability if isinstance(label, Coin) else label))


def _refined(graph: g.Graph, colours: dict[int, int], budget: Budget) -> dict[int, int]:
    while True:
        budget.left()
        around: dict[int, list[tuple[int, int]]] = {node: [] for node in colours}
        for node in colours:
            for place, child in enumerate(graph.inputs[node], 1):
                role = 1 if graph.ops[node] in _UNORDERED else place
                around[node].append((role, colours[child]))
                around[child].append((-2 - role, colours[node]))
        finer = {node: hash((colours[node], *sorted(around[node]))) for node in colours}
        if len(set(finer.values())) <= len(set(colours.values())):
            return finer
        colours = finer

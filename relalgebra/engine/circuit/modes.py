"""Giving `X.active` and `X.dormant` a joint law: they are one event, before or after it wakes."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.lowering import Lowered
from relalgebra.algebra.semantics.two_modes import plain_wsps
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.errors import ModelError, warn


def join_modes(lowered: Lowered, law_of: Callable[[str], object]) -> dict[str, tuple[str, str]]:
    """Rewrite the graph in place. Returns the two names of each spare that was given as two."""
    graph, nodes = lowered.graph, lowered.nodes
    spares: dict[str, dict[str, str]] = {}
    for term in nodes:
        if isinstance(term, Mode):
            spares.setdefault(term.event.name, {})[term.state] = term.name
    named = _plain_pairs(list(nodes), law_of)
    spares |= {name: {"active": name, "dormant": other} for name, (_, other) in named.items()}
    for name, labels in spares.items():
        modes = {state: graph.event(label) for state, label in labels.items()}
        whole = graph.fresh(g.EVENT, (), name) if name in named else graph.event(name)
        if not graph.inputs[whole] or graph.inputs[whole][0] == g.ALWAYS:
            wake = _waker(graph, name, set(modes.values()))
            graph.inputs[whole] = (wake, *graph.inputs[whole][1:])
        for state, node in modes.items():
            if graph.inputs[node]:
                raise ModelError(
                    f"{labels[state]} is itself a spare or restricted; write Spare(primary, {name})"
                )
            graph.ops[node] = g.GT if state == "active" else g.LE
            graph.inputs[node] = (whole, graph.inputs[whole][0])
    return named


def _plain_pairs(
    terms: list[sp.Expr], law_of: Callable[[str], object]
) -> dict[str, tuple[str, str]]:
    """`Wsp(Y, Xa, Xd)` over plain events with no laws, used nowhere else, means one spare."""
    pairs = {}
    for gate, paired in plain_wsps(terms, lambda name: law_of(name) is not None).items():
        _, active, dormant = gate.inputs
        if paired:
            pairs[name_of(active)] = (name_of(active), name_of(dormant))
        else:
            warn(
                f"in {gate}, {active} and {dormant} count as independent events; for one spare "
                "that waits and then takes over, write Spare(primary, spare)"
            )
    return pairs


def _waker(graph: g.Graph, name: str, modes: set[int]) -> int:
    """The one failure with which a spare's modes are compared."""

    def is_mode(node: int) -> bool:
        return node in modes or (
            graph.ops[node] == g.MIN and not modes.isdisjoint(graph.inputs[node])
        )

    rivals = {
        other
        for op, inputs in zip(graph.ops, graph.inputs, strict=True)
        if op in g.COMPARISONS
        for mode, other in (inputs, inputs[::-1])
        if is_mode(mode) and not is_mode(other)
    }
    if len(rivals) != 1:
        raise ModelError(
            f"the model does not say when the spare {name} takes over, so its modes have no law; "
            f"write Spare(primary, {name}), or Wsp(primary, {name}.active, {name}.dormant)"
        )
    return rivals.pop()

"""Inputs whose state is certain, such as the flags that switch parts of a plant model on and off.

For a probability they are folded away. Importance keeps them, and asks what would happen if one of
them were otherwise, but never if two were. So the diagram need only be right where at most one
departs from its state. It may then read the first that departs and take the rest as constants,
which makes n + 1 cases of the 2^n that the whole function has.
"""

from __future__ import annotations

from collections.abc import Mapping

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.modular.parts import Gate, Leaf, Part
from relalgebra.engine.modular.preprocessing import _certain_time

_DEEPEST = 4  # gates within gates; to miss a certain input only costs time


def certain_state(part: Part, depth: int = _DEEPEST) -> bool | None:
    """True if the part has always failed, False if it never does, and None if either may be."""
    if isinstance(part, Leaf):
        time = _certain_time(part.law)
        return None if time is None else time == g.ALWAYS
    if not isinstance(part, Gate) or not depth:
        return None
    inputs: dict[bool | None, int] = {True: 0, False: 0, None: 0}
    for child, count in zip(part.inputs, part.counts, strict=True):
        inputs[certain_state(child, depth - 1)] += count
    if inputs[True] >= part.k:
        return True
    return False if inputs[True] + inputs[None] < part.k else None


def with_one_departure(graph: g.Graph, top: int, states: Mapping[int, bool]) -> tuple[g.Graph, int]:
    """The circuit in which only the first input to depart from its state in `states` does."""
    graph, image, none_before = graph.copy(), {}, g.ALWAYS
    for node, failed in states.items():
        departs = graph.negation(node) if failed else node
        is_first = graph.max([none_before, departs])
        image[node] = graph.negation(is_first) if failed else is_first
        none_before = graph.max([none_before, graph.negation(departs)])
    for node in g.inputs_first(graph.inputs, [top]):
        if inputs := [image.get(child, child) for child in graph.inputs[node]]:
            image[node] = graph.add(graph.ops[node], inputs, graph.labels[node])
    return graph, image.get(top, top)

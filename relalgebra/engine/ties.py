"""Warnings for models whose answer rests on how simultaneous failures are read."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from operator import or_

import sympy as sp

from relalgebra.algebra import graph as g
from relalgebra.algebra.lowering import Lowered
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.terms import Kind, Term
from relalgebra.engine.system import System
from relalgebra.errors import warn

ORDERED = frozenset({Kind.PAND, Kind.EXCLUSIVE_PAND, Kind.POR, Kind.EXCLUSIVE_POR})


def warn_of_ties(system: System, names: Mapping[str, sp.Expr]) -> None:
    structure = system.structure
    if not structure.dependencies or not system.has(Kind.SPARE, *ORDERED):
        return
    lowered = system.flat.lowered

    def label(gate: sp.Expr) -> str:
        return repr(next((name for name, term in names.items() if term == gate), gate))

    for first, second in lowered.contested[:1]:
        warn(
            f"a tie: {label(first)} and {label(second)} can ask for a shared spare at the same "
            "instant; the inner gate gets it, or else the one whose primary's name sorts first"
        )
    tied = _tied_gates(structure, lowered)
    if tied:
        more = f" (and {len(tied) - 1} more)" * (len(tied) > 1)
        warn(
            f"a tie: a dependency can fail two inputs of {label(tied[0])}{more} at the same "
            "instant; they count as simultaneous, where Storm fails them one after another"
        )


def _tied_gates(structure: Structure, lowered: Lowered) -> list[Term]:
    """The order gates two of whose inputs have a common cause, for one through a dependency."""
    nodes = lowered.nodes
    if not all(root in nodes for root in structure.roots):  # copies were written out
        return []
    gates = [term for term in nodes if isinstance(term, Term) and term.kind in ORDERED]
    links = [d.inputs for d in structure.dependencies if isinstance(d, Pdep) or d.kind is Kind.FDEP]
    if not gates or not links:
        return []
    edges = g.instant_inputs(lowered.graph)
    triggers = g.below(edges, [nodes[link[0]] for link in links])
    events = [node for node in triggers if lowered.graph.ops[node] == g.EVENT]
    causes = {node: 1 << bit for bit, node in enumerate(events)}  # as sets of bits
    for group in g.in_order(edges, nodes.values()):
        found = reduce(or_, (causes.get(c, 0) for node in group for c in (node, *edges[node])))
        causes.update(dict.fromkeys(group, found))
    indirect = dict.fromkeys(nodes, 0)
    for trigger, *dependents in links:
        for dependent in dependents:
            indirect[dependent] |= causes[nodes[trigger]]
    for term in nodes:
        for arg in term.inputs if isinstance(term, Term) else ():
            indirect[term] |= indirect.get(arg, 0)
    tied = []
    for gate in gates:
        once = twice = through = 0
        for arg in gate.inputs:
            twice |= once & causes[nodes[arg]]
            once |= causes[nodes[arg]]
            through |= indirect[arg]
        tied += [gate] * bool(twice & through)
    return tied

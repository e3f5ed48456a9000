"""Taking a common trigger out of a spare gate, and out of a model's dependencies.

Whether that is right depends on what waits, is shared or is dependent elsewhere. So these
functions only propose steps, and `simplify` keeps those that the prover confirms.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Container, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.gates import Fdep
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.rewriting.catalogue import CATALOGUE
from relalgebra.algebra.rewriting.derivations import Link
from relalgebra.algebra.rewriting.matching import IN_BOTH_ALGEBRAS, kind_of
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.terms import Term, inputs_of, replace, walk

FDEP_DEFINITION = CATALOGUE["dft.fdep-definition"]

# By operator, the law by which a trigger of all its inputs is a trigger of the gate.
_FACTORING = {
    "DFT": {
        Kind.MAX: "and-factoring",
        Kind.MIN: "or-idempotent",
        Kind.VOTE: "vote-or-factoring",
        Kind.SPARE: "spare-factoring",
    },
    "DRBD": {
        Kind.MAX: "or-factoring",
        Kind.MIN: "and-idempotent",
        Kind.KOFN: "kofn-and-factoring",
        Kind.SPARE: "spare-factoring",
    },
}


class Proposal(NamedTuple):
    """Steps from a structure's top, and the dependencies that they make needless."""

    links: list[Link]
    absorbed: Collection[Term] = ()

    def result(self, old: Structure) -> Structure:
        kept = tuple(item for item in old.dependencies if item not in self.absorbed)
        return Structure(self.links[-1].term, kept, old.restrictions)


def proposals(structure: Structure, fixed: Container[sp.Expr]) -> Iterator[Proposal]:
    """Ways to take out a common trigger, the boldest first. `fixed` terms are left alone."""
    yield from out_of_spares(structure, fixed)
    yield from _out_of_dependencies(structure, fixed)


def out_of_spares(structure: Structure, fixed: Container[sp.Expr]) -> Iterator[Proposal]:
    nodes = walk(structure.top, below=in_scope)
    gates = [x for x in nodes if is_spare_gate(x) and x not in fixed and _factored(x) is not None]
    for chosen in [gates] * (len(gates) > 1) + [[gate] for gate in gates]:
        if _own_their_spares(structure, chosen):
            factored = replace(structure.top, {gate: _factored(gate) for gate in chosen})
            yield Proposal([Link(_factoring(chosen[0]), factored)])


def _out_of_dependencies(structure: Structure, fixed: Container[sp.Expr]) -> Iterator[Proposal]:
    by_trigger: dict[sp.Expr, list[Term]] = {}
    for item in _fdeps(structure):
        by_trigger.setdefault(item.inputs[0], []).append(item)
    if not by_trigger:
        return
    nodes = walk(structure.top, below=in_scope)
    observed = set(walk(*structure.observed[1:]))
    uses = Counter(arg for node in nodes for arg in in_scope(node))
    for trigger, items in by_trigger.items():
        dependents = {item.inputs[1] for item in items}
        if len(dependents) < 2 or any(x in fixed or x in observed for x in dependents):
            continue
        if gates := _only_over(dependents, nodes, uses):
            yield Proposal(list(_out_of_tree(structure.top, trigger, dependents, gates)), items)


def _fdeps(structure: Structure) -> list[Term]:
    return [item for item in structure.dependencies if isinstance(item, Fdep)]


def _factoring(gate: Term) -> Rule:
    return CATALOGUE[f"{gate.algebra.lower()}.{_FACTORING[gate.algebra][gate.kind]}"]


def _earliest(gate: Term) -> type[Term]:
    return IN_BOTH_ALGEBRAS[gate.algebra][Kind.MIN]


def _causes(term: sp.Expr) -> list[sp.Expr]:
    """The terms of which `term` is the earliest."""

    def below(node: sp.Expr) -> tuple[sp.Expr, ...]:
        return node.inputs if kind_of(node) in (Kind.MIN, Kind.FDEP) else ()

    return [node for node in walk(term, below=below) if not below(node)]


def _factored(gate: Term) -> sp.Expr | None:
    """The spare gate with what fails all of its inputs in front of it."""
    causes = [_causes(arg) for arg in gate.inputs]
    common = [cause for cause in causes[0] if all(cause in others for others in causes[1:])]
    rests = [[cause for cause in own if cause not in common] for own in causes]
    if not common or not all(rests):
        return None
    earliest = _earliest(gate)
    return earliest(*common, gate.with_inputs([earliest(*rest) for rest in rests]))


def _own_their_spares(structure: Structure, gates: list[Term]) -> bool:
    """The trigger will no longer wake the spares, so nothing else may depend on their ageing."""
    closed = set(gates)
    outside = walk(*structure.roots, below=lambda node: () if node in closed else inputs_of(node))
    return owners(walk(*gates)).keys().isdisjoint(outside)


def _only_over(
    dependents: set[sp.Expr], nodes: list[sp.Expr], uses: Counter[sp.Expr]
) -> list[Term]:
    """The gates, inputs first, of one sub-tree that has all the dependents and nothing else."""
    covered = set(dependents)
    gates = []
    for node in nodes:
        factors = in_scope(node) and node.kind in _FACTORING[node.algebra]
        if factors and node not in dependents and covered.issuperset(node.inputs):
            covered.add(node)
            gates.append(node)
    if not gates:
        return []
    inside = Counter(arg for gate in gates for arg in gate.inputs)
    private = all(0 < inside[term] == uses[term] for term in covered - {gates[-1]})
    return gates if private else []


def _out_of_tree(
    top: sp.Expr, trigger: sp.Expr, dependents: set[sp.Expr], gates: list[Term]
) -> Iterator[Link]:
    """Write the trigger beside each dependent, and move it up from gate to gate."""
    struck = {dependent: Fdep(trigger, dependent) for dependent in dependents}
    yield Link(FDEP_DEFINITION, replace(top, struck))
    for gate in gates:
        struck[gate] = _earliest(gate)(trigger, gate)
        yield Link(_factoring(gate), replace(top, struck))


def with_triggers_in_tree(structure: Structure) -> Structure:
    """The structure with each Fdep written at its dependents. Those in a cycle stay as they are."""
    items = _fdeps(structure)
    triggers: dict[sp.Expr, list[sp.Expr]] = {}
    for item in items:
        triggers.setdefault(item.inputs[1], []).append(item.inputs[0])
    needs = {
        node: [*in_scope(node), *triggers.get(node, ())]
        for node in walk(*structure.roots, below=in_scope)
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError:
        return structure
    new: dict[sp.Expr, sp.Expr] = {}
    for node in order:
        term = node.with_inputs([new[arg] for arg in node.inputs]) if in_scope(node) else node
        for trigger in triggers.get(node, ()):
            term = Fdep(new[trigger], term)
        new[node] = term
    others = tuple(item for item in structure.dependencies if item not in items)
    return Structure(structure.top, others, structure.restrictions).mapped(new.__getitem__)

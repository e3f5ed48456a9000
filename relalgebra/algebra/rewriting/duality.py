"""From a fault tree to the block diagram of the same system, and back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce

import sympy as sp

from relalgebra.algebra import blocks, gates
from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.prover.equivalence import equivalent
from relalgebra.algebra.rewriting.context import awake_triggers, dependents
from relalgebra.algebra.rewriting.matching import kind_of
from relalgebra.algebra.semantics.spares import is_spare_gate, spares_of
from relalgebra.algebra.semantics.two_modes import paired_wsps, spares_named
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.subjects import SameSubject, is_model, is_repairable, laws_by_name, like
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import Copies, Term, inputs_of, walk
from relalgebra.errors import ModelError

Table = dict[Kind, Callable[..., sp.Expr]]


def _other_k(k: sp.Expr, inputs: Sequence[sp.Expr]) -> sp.Expr:
    counts = [x.count for x in inputs if isinstance(x, Copies)]
    return sp.Add(len(inputs) - len(counts), *counts) - k + 1


def _in_turn(later: type[Term]) -> Callable[..., sp.Expr]:
    return lambda *inputs: reduce(lambda done, x: later(x, done), inputs)


def _first(x: sp.Expr, *others: sp.Expr) -> sp.Expr:
    return blocks.Simultaneous(x, blocks.And(x, *others))


def _gates(after: Callable[..., sp.Expr]) -> Table:
    return {
        Kind.MAX: gates.And,
        Kind.MIN: gates.Or,
        Kind.KOFN: lambda k, *inputs: gates.Vote(_other_k(k, inputs), *inputs),
        Kind.AFTER: after,
        Kind.INCLUSIVE_AFTER: lambda x, y: gates.Pand(y, x),
        Kind.SIMULTANEOUS: gates.Simultaneous,
        Kind.SPARE: gates.Spare,
        Kind.STRICT_WSP: lambda y, xa, xd: gates.Or(after(xa, y), after(y, xd)),
    }


_TO_BLOCKS: Table = {
    Kind.MAX: blocks.Or,
    Kind.MIN: blocks.And,
    Kind.FDEP: blocks.And,
    Kind.VOTE: lambda k, *inputs: blocks.KofN(_other_k(k, inputs), *inputs),
    Kind.PAND: _in_turn(blocks.InclusiveAfter),
    Kind.EXCLUSIVE_PAND: _in_turn(blocks.After),
    Kind.POR: _first,
    Kind.INCLUSIVE_BEFORE: _first,
    Kind.SIMULTANEOUS: blocks.Simultaneous,
    Kind.SPARE: blocks.Spare,
    # Not `blocks.Wsp`, which differs when inputs tie.
    Kind.WSP: lambda y, xa, xd: blocks.And(
        blocks.InclusiveAfter(xa, y), blocks.InclusiveAfter(y, xd)
    ),
}
_TO_GATES = _gates(lambda x, y: gates.And(x, gates.Before(y, x)))
# Dependencies and shared spares can form cycles, in which a strict Before has no meaning.
_TO_GATES_IN_CYCLES = _gates(lambda x, y: gates.ExclusivePand(y, x))
_RULE_OF = {
    Kind.MAX: "and",
    Kind.MIN: "or",
    Kind.FDEP: "fdep",
    Kind.VOTE: "vote",
    Kind.KOFN: "vote",
    Kind.PAND: "pand",
    Kind.INCLUSIVE_AFTER: "pand",
    Kind.EXCLUSIVE_PAND: "exclusive-pand",
    Kind.AFTER: "after",
    Kind.POR: "por",
    Kind.INCLUSIVE_BEFORE: "inclusive-before",
    Kind.SIMULTANEOUS: "simultaneous",
    Kind.SPARE: "spare",
    Kind.WSP: "wsp",
}


def dual(term: SameSubject) -> SameSubject:
    """Return the block diagram of a fault tree, or the fault tree of a block diagram.

    Both fail at the same time, ties included, and have the same measures. Each run proves the
    translation of every shape of gate that it meets, at a cost linear in the term.

    A gate is carried across as it is where the other algebra has no form for it: `Before`,
    `ExclusivePor`, `Not`, `Xor`, an `Fdep` that keeps its trigger awake, a `Wsp` whose two plain
    events are one spare, and under repair every gate that depends on the order of failures.

    Parameters
    ----------
    term : term or Model

    Returns
    -------
    term or Model
        A model keeps its laws, dependencies, restrictions, maintenance and names.

    Raises
    ------
    RelalgebraError
        If two gates would get one form, and only one of them is a spare or a dependent.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024.

    Examples
    --------
    >>> ra.dual(dft.Or(A, dft.Pand(B, C)))
    DRBD[A·(C ⊵ B)]
    """
    structure = structure_of(term)
    nodes = walk(*structure.roots)
    carried = awake_triggers(nodes) | paired_wsps(structure, laws_by_name(term))
    # The block form of a Por does not show which failure wakes the modes of a spare.
    priority = (Kind.POR, Kind.INCLUSIVE_BEFORE)
    carried.update(n for n in nodes if kind_of(n) in priority and any(map(spares_named, n.inputs)))
    if is_repairable(term):
        carried.update(node for node in nodes if kind_of(node) not in (*STATIC, Kind.SPARE, None))
    table = _table(structure, nodes, carried)
    new: dict[sp.Expr, sp.Expr] = {}
    shapes = set()
    for node in walk(*structure.roots, *term.names.values()) if is_model(term) else nodes:
        inputs = [new[arg] for arg in inputs_of(node)]
        if not inputs:
            new[node] = node
        elif node.kind in table and node not in carried:
            new[node] = table[node.kind](*node.counts, *inputs)
            shapes.add(_shape(node))
        else:
            new[node] = node.with_inputs(inputs)
    for shape in shapes:
        _prove(table, *shape)
    _require_told_apart(structure, nodes, new)
    return like(term, structure.mapped(new.__getitem__), new.get)


def translated(term: sp.Expr, operator: type[Term]) -> tuple[str, sp.Expr] | None:
    """The name of a rule, and the term with the gates of one operator in the other algebra."""
    table = _TO_BLOCKS if operator.algebra == "DFT" else _TO_GATES
    if operator.kind not in table or operator.kind not in _RULE_OF:
        return None
    new: dict[sp.Expr, sp.Expr] = {}
    for node in walk(term):
        inputs = [new[arg] for arg in inputs_of(node)]
        if type(node) is operator:
            new[node] = table[node.kind](*node.counts, *inputs)
        else:
            new[node] = node.with_inputs(inputs) if inputs else node
    return f"dual.{_RULE_OF[operator.kind]}", new[term]


def _table(structure: Structure, nodes: list[sp.Expr], carried: set[sp.Expr]) -> Table:
    """The topmost operator that has a form in both algebras says which one this is in."""
    for node in reversed(walk(structure.top) if structure.roots[1:] else nodes):
        if isinstance(node, Term) and node not in carried:
            if node.algebra == "DFT" and node.kind in _TO_BLOCKS:
                break
            if node.algebra == "DRBD":
                spares = Counter(
                    s for gate in filter(is_spare_gate, nodes) for s in spares_of(gate)
                )
                cyclic = structure.dependencies or max(spares.values(), default=0) > 1
                return _TO_GATES_IN_CYCLES if cyclic else _TO_GATES
    return _TO_BLOCKS


def _shape(gate: Term) -> tuple[type[Term], tuple[sp.Expr, ...], int, int]:
    """The operator, its k, and how many of its inputs are copies and how many are not."""
    copied = sum(isinstance(arg, Copies) for arg in gate.inputs)
    counts = gate.counts
    if copied or not all(k.is_Integer for k in counts):  # too many to list: two stand for them
        counts = (sp.Integer(2),) * len(counts)
    single = len(gate.inputs) - copied
    # A Por sees its other inputs only through their earliest, so a few stand for any number.
    return type(gate), counts, copied, min(single, 8) if gate.kind is Kind.POR else single


def _prove(
    table: Table, operator: type[Term], counts: tuple[sp.Expr, ...], copied: int, single: int
) -> None:
    inputs = [Event(f"x{i}") for i in range(single)]
    inputs += [Copies(Event(f"c{i}"), 2) for i in range(copied)]
    gate = operator(*counts, *inputs)
    verdict = equivalent(gate, table[operator.kind](*counts, *inputs))
    if not verdict:
        raise AssertionError(f"the dual of {gate!r} is wrong ({verdict}); please report this")


def _require_told_apart(
    structure: Structure, nodes: list[sp.Expr], new: dict[sp.Expr, sp.Expr]
) -> None:
    """Spares and dependents are known by their form, so two must not come to share one."""
    parts = {part for gate in filter(is_spare_gate, nodes) for part in (gate, *gate.inputs)}
    acted_on = {term for term in dependents(structure) if isinstance(term, Term)}
    forms = Counter(new[part] for part in parts)
    clashes = [part for part in parts if forms[new[part]] > 1]
    if acted_on:
        forms = Counter(new[node] for node in nodes)
        for node in filter(inputs_of, nodes):
            forms.update(_helpers(new[node], {new[arg] for arg in node.inputs}))
        clashes += [term for term in acted_on if forms[new[term]] > 1]
    if clashes:
        raise ModelError(
            f"{min(clashes, key=repr)!r} is a spare, primary or dependent, and its dual is also "
            "that of another gate, which would share that role; write the two alike, or with "
            "events of their own"
        )


def _helpers(gate: sp.Expr, inputs: set[sp.Expr]) -> list[sp.Expr]:
    """The gates that a translation has put between its top and its inputs."""
    between = walk(gate, below=lambda node: () if node in inputs else inputs_of(node))
    return [node for node in between[:-1] if node not in inputs]

"""What the rest of a structure means for rewriting one part of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable

import sympy as sp

from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.semantics.spares import is_spare_gate, spares_of
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import NEVER, Event, Mode, name_of, original_names
from relalgebra.algebra.terms import Copies, Term, inputs_of, walk

_IN_SERVICE, _SEVERAL = "in service", "several"
_MAY_TIE = 1

Seat = str | tuple[sp.Expr, int]  # one of the two above, or a spare gate and a place in it


def component_namer(nodes: Iterable[sp.Expr]) -> Callable[[sp.Symbol], str]:
    """A function that gives one name to all symbols that may mean the same component."""
    copied = any(isinstance(node, Copies) for node in nodes)

    def component(symbol: sp.Symbol) -> str:
        name = name_of(symbol.event if isinstance(symbol, Mode) else symbol)
        return [name, *(original for original, _ in original_names(name) if copied)][-1]

    return component


def dependents(structure: Structure) -> set[sp.Expr]:
    """What a dependency acts on."""
    acting = (item for item in structure.dependencies if not is_spare_gate(item))
    return {dependent for item in acting for dependent in item.inputs[1:]}


def surviving_names(old: Structure, new: Structure) -> Callable[[sp.Expr], sp.Expr | None]:
    """What a named gate becomes: the top stays the top, and any other stays as it is or is gone."""
    kept = set(walk(*new.roots))
    return lambda gate: new.top if gate == old.top else gate if gate in kept else None


def pinned_gates(structure: Structure, nodes: list[sp.Expr]) -> set[sp.Expr]:
    """The gates that must stay as they are, and must stay. `nodes` is a walk of the roots.

    These are the gates on which a dependency acts, and the spare gates whose presence or inner
    form decides what is dormant elsewhere, or who gets a spare.
    """
    pinned = {term for term in dependents(structure) if isinstance(term, Term)}
    if pinned:
        pinned.update(node for node in nodes if isinstance(node, Copies))
    gates = list(filter(is_spare_gate, nodes))
    if not gates:
        return pinned
    seats = _seats(structure, nodes)
    component = component_namer(nodes)
    by_component: dict[str, set[Seat]] = {}
    for node in nodes:
        if isinstance(node, sp.Symbol):
            by_component.setdefault(component(node), set()).add(seats[node])
    constants = Counter(arg for gate in gates for arg in gate.inputs if arg.is_Number)
    contested: set[sp.Expr] = set()
    for node in nodes:
        if isinstance(node, sp.Symbol):
            found = by_component[component(node)]
            shared = len(found) > 1 or _SEVERAL in found
        else:
            shared = seats[node] == _SEVERAL and isinstance(node, Term)
        if shared or not contested.isdisjoint(inputs_of(node)):
            contested.add(node)
    return pinned | {
        gate for gate in gates if gate in contested or any(constants[x] > 1 for x in gate.inputs)
    }


def gates_over(events: set[sp.Symbol], nodes: list[sp.Expr]) -> set[sp.Expr]:
    """The gates that have one of the events as an input, and the dynamic gates above them."""
    above, found = set(events), set()
    for node in nodes:
        if not above.isdisjoint(inputs_of(node)):
            above.add(node)
            if node.kind not in STATIC or not events.isdisjoint(node.inputs):
                found.add(node)
    return found


def _seats(structure: Structure, nodes: list[sp.Expr]) -> dict[sp.Expr, Seat]:
    """For each sub-term, the one place as a spare that it lies in, if there is just one."""
    seats: dict[sp.Expr, Seat] = dict.fromkeys(structure.roots, _IN_SERVICE)
    for node in reversed(nodes):
        own = seats[node]
        for place, arg in enumerate(inputs_of(node)):
            seat = own
            if node.kind is Kind.SPARE and place and own != _SEVERAL:
                seat = (node, place)
            elif node.kind is Kind.FDEP and not place and own != _IN_SERVICE:
                seat = _SEVERAL  # the trigger stays awake
            seats[arg] = seat if seats.setdefault(arg, seat) == seat else _SEVERAL
    return seats


def gates_with_perfect_spare(nodes: Iterable[sp.Expr]) -> int:
    """NEVER is one spare, which two gates would have to share."""
    return sum(NEVER in gate.inputs for gate in filter(is_spare_gate, nodes))


def awake_triggers(nodes: list[sp.Expr]) -> set[sp.Expr]:
    """The Fdep gates that differ from a plain Or, because a spare gate does not own the trigger."""
    gates = list(filter(is_spare_gate, nodes))
    spares = set(walk(*(spare for gate in gates for spare in spares_of(gate))))
    component = component_namer(nodes)
    dormant = {component(node) for node in spares if isinstance(node, sp.Symbol)}
    found, holding = set(), set()
    for node in walk(*gates):
        if isinstance(node, sp.Symbol) and component(node) in dormant:
            holding.add(node)
        elif isinstance(node, Term) and not holding.isdisjoint(node.inputs):
            holding.add(node)
            if node.kind is Kind.FDEP and node.inputs[0] in holding:
                found.add(node)
    return found


class Ties:
    """Tells when terms cannot fail together, given that only the `tying` basic events do."""

    def __init__(self, structure: Structure, tying: Iterable[str]) -> None:
        held = [arg for restriction in structure.restrictions for arg in restriction.inputs]
        self.component = component_namer(walk(*structure.roots))
        self.support = dict.fromkeys(dependents(structure), _MAY_TIE)
        acted_on = walk(*self.support, *held)
        self.forced = {self.component(node) for node in acted_on if isinstance(node, sp.Symbol)}
        self.forced.update(self.component(Event(name)) for name in tying)
        self.bits: dict[str, int] = {}

    def ruled_out(self, terms: Iterable[sp.Expr]) -> bool:
        """A term fails when one of its own events does, so different events are enough."""
        seen = _MAY_TIE
        for term in terms:
            for node in walk(term, below=lambda x: () if x in self.support else inputs_of(x)):
                if node not in self.support:
                    self.support[node] = self._support(node)
            if seen & self.support[term]:
                return False
            seen |= self.support[term]
        return True

    def _support(self, node: sp.Expr) -> int:
        if isinstance(node, sp.Symbol):
            name = self.component(node)
            if name in self.forced:
                return _MAY_TIE
            # At most one of a spare's two modes is finite, so each has a bit of its own.
            single = isinstance(node, Mode) and name == node.event.name
            modes = 0b11 if not single else 0b01 if node.state == "active" else 0b10
            return modes << 1 + 2 * self.bits.setdefault(name, len(self.bits))
        if isinstance(node, Copies) or node.is_Number:
            return 0 if node is NEVER else _MAY_TIE
        support = 0
        for arg in node.inputs:
            support |= self.support[arg]
        return support

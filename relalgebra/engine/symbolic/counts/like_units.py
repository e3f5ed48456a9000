"""Which gates over `copies` are a birth-death chain."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from relalgebra.algebra.groups import LoadSharing, members
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import in_scope, standby_events
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.birth_death import BirthDeath
from relalgebra.laws import Exponential, Law


def has_symbolic_count(gate: sp.Expr) -> bool:
    inputs = gate.inputs if isinstance(gate, Term) and not isinstance(gate, Copies) else ()
    return any(isinstance(own, Copies) and not own.count.is_Integer for own in inputs)


def event_names(gate: sp.Expr) -> list[str]:
    return [name_of(node) for node in walk(gate) if node.is_Symbol]


def modules_among(
    system: System, wanted: Callable[[sp.Expr], bool]
) -> tuple[Structure, dict[Event, Term]]:
    """The structure with an event for each wanted gate that shares nothing, and those gates."""
    names = {name_of(node) for node in system.terms if node.is_Symbol}
    maintained = {name_of(event) for item in system.maintenance for event in item.events}
    listed = members(group for group in system.groups if group.counted is None)
    singled_out = {*((system._given.keys() | maintained) - names), *map(name_of, listed)}
    structure, gates = standby_events(system.structure, singled_out, wanted)
    outermost = set(walk(*structure.roots))
    return structure, {event: gate for event, gate in gates.items() if event in outermost}


def with_stand_ins(
    system: System, structure: Structure, gates: dict[Event, Term], laws: Mapping[str, Law]
) -> System:
    """The system with this structure and further laws, less what only bore on the gates."""
    left = {name_of(node) for node in walk(*structure.roots) if node.is_Symbol}
    gone = {name for gate in gates.values() for name in event_names(gate)} - left
    groups = tuple(group for group in system.groups if name_of(group.events[0]) not in gone)
    items = (item._among(lambda name: name not in gone) for item in system.maintenance)
    kept = {name: law for name, law in system._given.items() if name not in gone}
    terms = walk(*structure.roots, *members(groups))
    return System(structure, {**kept, **laws}, terms, groups, tuple(filter(None, items)))


def load_on(gate: Term, system: System) -> LoadSharing | None:
    shared = (load for load in system.loads if load.counted is not None)
    return next((load for load in shared if load.counted in gate.inputs), None)


def like_units(gate: Term, system: System) -> BirthDeath | None:
    """None unless it is a vote or a spare gate over events of one constant rate and one repair."""
    events = [own.body if isinstance(own, Copies) else own for own in gate.inputs]
    counts = [own.count if isinstance(own, Copies) else sp.S.One for own in gate.inputs]
    if not all(event.is_Symbol for event in events):
        return None
    names, components = list(map(name_of, events)), system.components
    laws = [law for name in names if isinstance(law := components[name].law, Exponential)]
    if len(laws) < len(names):
        return None
    if len({(law.rate, law.repair or None) for law in laws}) > 1:
        return None
    if isinstance(laws[0].repair, Law) or laws[0].repair is sp.oo:
        return None
    crew, *other_crews = {components.crew(name) for name in names}
    if other_crews or any(components[name].checks for name in names):
        return None
    if crew is not None and set(map(name_of, crew.events)) != set(names):
        return None
    if crew is not None and gate not in walk(*system.structure.roots, below=in_scope):
        return None  # the crew serves every copy of the gate
    load = load_on(gate, system)
    if any(group.counted in gate.inputs and group is not load for group in system.groups):
        return None
    common = {
        "units": sp.Add(*counts),
        "rate": laws[0].rate,
        "repair": laws[0].repair or None,
        "crew": None if crew is None else crew.size,
        "taken": frozenset(symbol.name for symbol in system.parameters),
    }
    if is_spare_gate(gate):
        dormancy, *others = {law.dormancy for law in laws[1:]} or [sp.S.One]
        if others or load is not None:
            return None
        waiting = sp.Add(*counts[1:])
        return BirthDeath(fatal=waiting + 1, waiting=waiting, dormancy=dormancy, **common)
    if len(events) > 1:
        return None
    fatal = {Kind.MAX: counts[0], Kind.MIN: sp.S.One}.get(gate.kind) or gate.counts[0]
    if gate.kind is Kind.KOFN:
        fatal = sp.expand(counts[0] - fatal + 1)
    return BirthDeath(fatal=fatal, load=None if load is None else load.factors[0], **common)

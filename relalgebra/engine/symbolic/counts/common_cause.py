"""A common cause of a symbolic number of copies, as an event in series with their gate."""

from __future__ import annotations

import sympy as sp

from relalgebra.algebra.gates import And, Or
from relalgebra.algebra.groups import CommonCause, members
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.engine.circuit.common_cause import common_law, share_of
from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError
from relalgebra.maintenance import Maintenance, ProofTest


def with_causes_in_series(system: System) -> System:
    """The system itself if it has no such group."""
    for group in system.groups:
        if isinstance(group, CommonCause) and group.counted is not None:
            system = _in_series(system, group)
    return system


def _in_series(system: System, group: CommonCause) -> System:
    copies, name, (share,) = group.counted, name_of(group.events[0]), group.factors
    cause, nodes = Event(f"[{name}]"), walk(*system.structure.roots)
    gate, *others = (node for node in nodes if copies in inputs_of(node))
    is_shared = others or sum(group.events[0] in inputs_of(node) for node in nodes) > 1
    if is_shared or copies in owners(nodes) or cause.name in system.laws:
        raise _needs_a_number(group, "they are spares, or stand in more than one place")
    is_loaded = any(load.counted == copies for load in system.loads)
    if system.components.crew(name) or (is_loaded and system.components.is_restored(name)):
        raise _needs_a_number(group, "they are repaired and share a crew or a load")
    law = common_law(group, system.laws)
    laws = {name: share_of(system.laws[name], 1 - share), cause.name: share_of(law, share)}
    structure = system.structure.replaced({gate: _struck(gate, group, cause)})
    groups = tuple(other for other in system.groups if other is not group)
    maintenance = tuple(_finding(item, group, cause) for item in system.maintenance)
    terms = walk(*structure.roots, *members(groups))
    return System(structure, {**system._given, **laws}, terms, groups, maintenance)


def _struck(gate: Term, group: CommonCause, cause: Event) -> sp.Expr:
    """The gate, where the cause fails all the copies."""
    if not is_spare_gate(gate) and (len(gate.inputs) == 1 or gate.kind is Kind.MIN):
        return Or(cause, gate)
    if gate.kind is not Kind.MAX:
        raise _needs_a_number(group, "they have spares, or vote with other inputs")
    all_failed = Or(cause, And(group.counted))
    return gate.with_inputs([all_failed if own == group.counted else own for own in gate.inputs])


def _finding(item: Maintenance, group: CommonCause, cause: Event) -> Maintenance:
    """A test of the members finds their common cause too."""
    if name_of(group.events[0]) not in map(name_of, item.events):
        return item
    assert isinstance(item, ProofTest)
    plain = {name: getattr(item, name) for name in ("interval", "first", "detection")}
    if any(isinstance(x, tuple) for x in plain.values()) or item != ProofTest(
        *item.events, **plain
    ):
        raise _needs_a_number(group, "their tests are staggered, or do more than find failures")
    return ProofTest(*item.events, cause, **plain)


def _needs_a_number(group: CommonCause, why: str) -> ModelError:
    count = group.inputs[0].count
    return ModelError(
        f"{group} has no formula in {count}, since {why}; put in a number for {count} with subs"
    )
